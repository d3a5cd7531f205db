//! The bytes of one connection: TCP, perhaps in TLS, perhaps in SASL's wrapping.
//!
//! ```text
//! wrapped  length (4) | token, any number of times; calls and replies are cut anywhere
//! ```

use std::io::{self, BufReader, Cursor, Read, Write};
use std::net::{IpAddr, TcpStream, ToSocketAddrs};
use std::time::Duration;

use crate::security::{Layer, Tls, TlsStream};
use crate::{limits, use_built_in_name_services};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(5);
/// Room for a scan's batch. A longer frame gets its memory as it arrives.
const FIRST_ROOM: usize = 8 << 20;
/// With its overhead, a token of this much fits the 64 KiB that Java's SASL announces.
const WRAP_BYTES: usize = 65_000;

enum Socket {
    Plain(TcpStream),
    Tls(Box<TlsStream>),
}

pub struct Channel {
    socket: BufReader<Socket>,
    layer: Option<Box<dyn Layer>>,
    unwrapped: Cursor<Vec<u8>>,
}

pub fn host_of(address: &str) -> &str {
    address.rsplit_once(':').map_or(address, |(host, _)| host).trim_matches(['[', ']'])
}

impl Channel {
    /// A name that cannot be looked up fails as [`io::ErrorKind::NotFound`].
    pub fn open(address: &str, tls: Option<&Tls>, timeout: Duration) -> io::Result<Self> {
        use_built_in_name_services();
        let unknown = |error| io::Error::new(io::ErrorKind::NotFound, error);
        let mut last = Err(io::Error::other("the name has no address"));
        for resolved in address.to_socket_addrs().map_err(unknown)? {
            last = last
                .or_else(|_| TcpStream::connect_timeout(&resolved, CONNECT_TIMEOUT.min(timeout)));
        }
        // A timeout is to mean that a server is there, and silent.
        let stream = last.map_err(io::Error::other)?;
        stream.set_nodelay(true)?;
        let socket = match tls {
            Some(tls) => Socket::Tls(Box::new(tls.start(host_of(address), stream)?)),
            None => Socket::Plain(stream),
        };
        let socket = BufReader::with_capacity(64 << 10, socket);
        let channel = Self { socket, layer: None, unwrapped: Cursor::default() };
        channel.set_timeout(timeout).map(|()| channel)
    }

    fn tcp(&self) -> &TcpStream {
        match self.socket.get_ref() {
            Socket::Plain(stream) => stream,
            Socket::Tls(stream) => &stream.sock,
        }
    }

    pub fn peer(&self) -> io::Result<IpAddr> {
        Ok(self.tcp().peer_addr()?.ip())
    }

    pub fn set_timeout(&self, timeout: Duration) -> io::Result<()> {
        self.tcp().set_read_timeout(Some(timeout))?;
        self.tcp().set_write_timeout(Some(timeout))
    }

    /// From now on, every byte goes through `layer`.
    pub fn protect(&mut self, layer: Box<dyn Layer>) {
        self.layer = Some(layer);
    }

    pub fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        let Some(layer) = &mut self.layer else { return self.socket.get_mut().send(bytes) };
        let mut pieces = bytes.chunks(WRAP_BYTES);
        pieces.try_for_each(|piece| self.socket.get_mut().send(&framed(&layer.wrap(piece)?)))
    }
}

impl Read for Channel {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        let Some(layer) = &mut self.layer else { return self.socket.read(into) };
        if self.unwrapped.position() == self.unwrapped.get_ref().len() as u64 {
            // The server wraps a reply whole, whatever size it was told.
            let len = read_number(&mut self.socket)? as usize;
            let token = read_bytes(&mut self.socket, len, limits::REPLY_BYTES)?;
            self.unwrapped = Cursor::new(layer.unwrap(token)?);
        }
        self.unwrapped.read(into)
    }
}

impl Socket {
    fn send(&mut self, bytes: &[u8]) -> io::Result<()> {
        match self {
            Self::Plain(stream) => stream.write_all(bytes),
            Self::Tls(stream) => stream.write_all(bytes).and_then(|()| stream.flush()),
        }
    }
}

impl Read for Socket {
    fn read(&mut self, into: &mut [u8]) -> io::Result<usize> {
        match self {
            Self::Plain(stream) => stream.read(into),
            Self::Tls(stream) => stream.read(into),
        }
    }
}

/// Bytes after their length.
pub fn framed(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_be_bytes(), bytes].concat()
}

pub fn read_number(from: &mut impl Read) -> io::Result<u32> {
    let mut number = [0; 4];
    from.read_exact(&mut number).map(|()| u32::from_be_bytes(number))
}

/// More than `limit` fails as [`io::ErrorKind::InvalidData`]. Another protocol's first letters read as
/// such a length.
pub fn read_bytes(from: &mut impl Read, len: usize, limit: usize) -> io::Result<Vec<u8>> {
    if len > limit {
        return Err(io::ErrorKind::InvalidData.into());
    }
    let mut bytes = Vec::with_capacity(len.min(FIRST_ROOM));
    if from.take(len as u64).read_to_end(&mut bytes)? < len {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok(bytes)
}
