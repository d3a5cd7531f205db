//! One encrypted connection to an IMAP server, on which commands are sent and their replies awaited.
//!
//! There is no other kind of connection, so nothing but the word STARTTLS can be sent in the clear.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::Arc;
use std::time::{Duration, Instant};

use rustls::pki_types::ServerName;
use rustls::{ClientConfig, ClientConnection, StreamOwned};

use super::Address;
use super::reply::{self, Reply};

/// A command that lists nothing and fetches nothing may be answered with this many bytes.
pub(super) const SMALL_ANSWER: u64 = 1 << 20;
/// A server that sends less than this many bytes a second uses up its time.
const SLOWEST: f64 = 1000.0;

/// Why a command has failed.
#[derive(Debug, thiserror::Error)]
pub(super) enum Fault {
    /// The connection can still be used.
    #[error("the server said: {0}")]
    Refused(String),
    #[error(transparent)]
    Broken(#[from] io::Error),
    /// No new connection could be made, so there is no use in asking for anything else.
    #[error("{0}")]
    Final(String),
}

/// A part of a command.
pub(super) enum Word<'a> {
    /// This is sent as it is.
    Plain(&'a str),
    /// This is sent as one string, whatever bytes it has.
    String(&'a [u8]),
}

pub(super) struct Connection {
    stream: BufReader<StreamOwned<ClientConnection, Timed>>,
    last_tag: u64,
    /// Whether the server has logged the user in by itself.
    pub is_logged_in: bool,
}

impl Connection {
    pub fn open(address: &Address, tls: Arc<ClientConfig>, patience: Duration) -> io::Result<Self> {
        let host = address.host.trim_matches(['[', ']']);
        let mut socket = Err(io::Error::other("the host has no address"));
        for place in (host, address.port).to_socket_addrs()? {
            socket = socket.or_else(|_| TcpStream::connect_timeout(&place, patience / 4));
        }
        let socket = socket?;
        socket.set_nodelay(true)?;
        socket.set_write_timeout(Some(patience))?;
        let mut socket = Timed { socket, patience, left: patience };
        if address.has_starttls {
            ask_for_tls(&mut socket)?;
        }
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let tls = ClientConnection::new(tls, name).map_err(io::Error::other)?;
        let mut stream = BufReader::with_capacity(64 << 10, StreamOwned::new(tls, socket));
        let is_logged_in = !address.has_starttls && greeting(&mut stream)? == "PREAUTH";
        Ok(Self { stream, last_tag: 0, is_logged_in })
    }

    /// Runs one command. `visit` gets each reply before the last, whose bytes are taken from `room`.
    pub fn run(
        &mut self,
        command: &[Word<'_>],
        room: &mut u64,
        mut visit: impl FnMut(Reply),
    ) -> Result<(), Fault> {
        self.send(command)?;
        loop {
            match self.next(room)? {
                Ok(reply) => visit(reply),
                Err(ending) => return ending,
            }
        }
    }

    /// Sends a command. One that has a string must be the only one under way.
    pub fn send(&mut self, command: &[Word<'_>]) -> Result<(), Fault> {
        self.last_tag += 1;
        let mut line = zeroize::Zeroizing::new(format!("h{}", self.last_tag).into_bytes());
        for word in command {
            line.push(b' ');
            match *word {
                Word::Plain(word) => line.extend(word.bytes()),
                Word::String(bytes) if bytes.iter().all(|byte| (b' '..=b'~').contains(byte)) => {
                    line.push(b'"');
                    for &byte in bytes {
                        line.extend(
                            b"\"\\".contains(&byte).then_some(b'\\').into_iter().chain([byte]),
                        );
                    }
                    line.push(b'"');
                }
                Word::String(bytes) => {
                    line.extend(format!("{{{}}}", bytes.len()).bytes());
                    self.send_line(&line)?;
                    self.await_request()?;
                    *line = bytes.to_vec();
                }
            }
        }
        Ok(self.send_line(&line)?)
    }

    pub fn send_line(&mut self, line: &[u8]) -> io::Result<()> {
        let stream = self.stream.get_mut();
        stream.sock.left = stream.sock.patience;
        stream.write_all(&zeroize::Zeroizing::new([line, b"\r\n"].concat()))?;
        stream.flush()
    }

    /// Waits until the server asks for the rest of a command.
    pub fn await_request(&mut self) -> Result<(), Fault> {
        let mut room = SMALL_ANSWER;
        loop {
            match self.next(&mut room)? {
                Ok(Reply::Continue) => return Ok(()),
                Ok(_) => {}
                Err(ending) => {
                    return ending
                        .and(Err(Fault::Refused("OK, before it had the whole command".into())));
                }
            }
        }
    }

    /// Returns the next reply, or else how a command has ended.
    pub fn next(&mut self, room: &mut u64) -> io::Result<Result<Reply, Result<(), Fault>>> {
        Ok(match reply::read(&mut self.stream, room)? {
            Reply::Status { word, text, .. } if word == "BYE" => {
                return Err(io::Error::other(format!("the server hung up: {text}")));
            }
            Reply::Status { tag, word, .. } if tag != "*" && word == "OK" => Err(Ok(())),
            Reply::Status { tag, text, .. } if tag != "*" => Err(Err(Fault::Refused(text))),
            reply => Ok(reply),
        })
    }
}

/// Returns OK or PREAUTH.
fn greeting(input: &mut impl io::BufRead) -> io::Result<String> {
    match reply::read(input, &mut { SMALL_ANSWER })? {
        Reply::Status { word, .. } if word == "OK" || word == "PREAUTH" => Ok(word),
        Reply::Status { text, .. } => Err(io::Error::other(format!("the server said: {text}"))),
        _ => Err(io::Error::other("the server does not speak IMAP")),
    }
}

/// Anyone on the way could have written what comes before TLS, so none of it is kept.
fn ask_for_tls(socket: &mut Timed) -> io::Result<()> {
    let mut input = BufReader::new(socket);
    greeting(&mut input)?;
    input.get_mut().write_all(b"h0 STARTTLS\r\n")?;
    let mut room = SMALL_ANSWER;
    loop {
        match reply::read(&mut input, &mut room)? {
            Reply::Status { tag, word, .. } if tag == "h0" && word == "OK" => return Ok(()),
            Reply::Status { tag, .. } if tag == "h0" => {
                let problem = "the server refuses STARTTLS, and hushdex sends no password in the clear. Try imaps://";
                return Err(io::Error::new(ErrorKind::InvalidData, problem));
            }
            _ => {}
        }
    }
}

/// A socket that is given up when it has been silent for too long, or too slow for too long.
struct Timed {
    socket: TcpStream,
    patience: Duration,
    /// Waiting uses this up. Bytes that arrive add to it, and each command renews it.
    left: Duration,
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let late = || {
            let seconds = self.patience.as_secs();
            io::Error::new(
                ErrorKind::TimedOut,
                format!("the server sent next to nothing for {seconds} seconds"),
            )
        };
        self.socket.set_read_timeout(Some(self.left)).map_err(|_| late())?;
        let start = Instant::now();
        let len = self.socket.read(buffer).map_err(|error| match error.kind() {
            ErrorKind::WouldBlock | ErrorKind::TimedOut => late(),
            _ => error,
        })?;
        let earned = Duration::from_secs_f64(len as f64 / SLOWEST);
        self.left = self.patience.min((self.left + earned).saturating_sub(start.elapsed()));
        Ok(len)
    }
}

impl Write for Timed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
