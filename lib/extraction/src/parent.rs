//! Starts a parser for one file, and listens to it for a bounded time.

use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::net::Shutdown;
use std::os::fd::OwnedFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::path::PathBuf;
use std::process::{Child, Command, Stdio};
use std::sync::OnceLock;
use std::time::{Duration, Instant};
use std::{env, thread};

use rustix::process::Signal;

use crate::{Piece, REQUEST, Unread, wire};

static IS_OWN_PARSER: OnceLock<()> = OnceLock::new();

/// What one file may cost.
#[derive(Clone, Copy, Debug)]
pub struct Limits {
    /// Of a processor's time, so that a busy machine reads as much as an idle one.
    pub seconds: u64,
    /// By the clock, for a parser that waits for ever.
    pub patience: Duration,
    /// Bytes of address space.
    pub memory: u64,
    /// Bytes of all the pieces.
    pub room: u64,
}

/// What came of a file.
#[derive(Debug)]
pub struct Parsed {
    /// If the parser failed, the last says how.
    pub pieces: Vec<Piece>,
    /// What is left of [`Limits::room`].
    pub room: u64,
}

pub(crate) fn use_this_program() {
    IS_OWN_PARSER.get_or_init(|| ());
}

/// Parses a file in a child process: this program if it called [`crate::serve_if_asked`], or else
/// the `hushdex` on `PATH`.
pub fn parse(file: &[u8], limits: &Limits) -> Parsed {
    let mut parsed = Parsed { pieces: Vec::new(), room: limits.room };
    let failure = match start(REQUEST, [limits.seconds, limits.memory]) {
        Ok((mut child, socket)) => {
            let socket = Timed { socket, deadline: Instant::now() + limits.patience };
            let failure = converse(socket, file, &mut parsed, &mut child).err();
            let _ = child.kill().and_then(|()| child.wait());
            failure
        }
        Err(_) => Some(Unread::NoParser),
    };
    parsed.pieces.extend(failure.map(Piece::Unread));
    parsed
}

pub(crate) fn start(request: &str, numbers: [u64; 2]) -> io::Result<(Child, UnixStream)> {
    let on_path = || {
        let mut folders = env::split_paths(&env::var_os("PATH")?).collect::<Vec<_>>();
        folders.retain(|folder| folder.is_absolute());
        folders.iter().map(|folder| folder.join("hushdex")).find(|path| path.is_file())
    };
    let program: PathBuf = match IS_OWN_PARSER.get() {
        // Unlike the program's path, this link outlives an upgrade.
        Some(()) if cfg!(target_os = "linux") => "/proc/self/exe".into(),
        Some(()) => env::current_exe()?,
        None => on_path().ok_or(ErrorKind::NotFound)?,
    };
    let (ours, theirs) = UnixStream::pair()?;
    let child = Command::new(program)
        .arg(request)
        .args(numbers.map(|number| number.to_string()))
        // The environment may lead to keys, and a panic's message may quote the file.
        .env_clear()
        .stderr(Stdio::null())
        .stdin(OwnedFd::from(theirs.try_clone()?))
        .stdout(OwnedFd::from(theirs))
        .spawn()?;
    Ok((child, ours))
}

fn converse(
    mut socket: Timed,
    file: &[u8],
    parsed: &mut Parsed,
    child: &mut Child,
) -> Result<(), Unread> {
    greet(&mut socket)?;
    let mut exchange = || {
        socket.write_all(file)?;
        socket.socket.shutdown(Shutdown::Write)?;
        let mut input = BufReader::with_capacity(64 << 10, &mut socket);
        while let Some(piece) = wire::read(&mut input, &mut parsed.room)? {
            parsed.pieces.push(piece);
        }
        Ok(())
    };
    exchange().map_err(|error| failure(&error, child, socket.deadline))
}

pub(crate) fn greet(socket: &mut impl Read) -> Result<(), Unread> {
    let mut greeting = [0; wire::GREETING.len()];
    let is_parser = socket.read_exact(&mut greeting).is_ok() && greeting == *wire::GREETING;
    if is_parser { Ok(()) } else { Err(Unread::NoParser) }
}

/// Why a conversation with a child has ended in this error.
pub(crate) fn failure(error: &io::Error, child: &mut Child, deadline: Instant) -> Unread {
    match error.kind() {
        ErrorKind::WouldBlock | ErrorKind::TimedOut => Unread::OutOfTime,
        ErrorKind::FileTooLarge => Unread::TooLarge,
        ErrorKind::InvalidData => Unread::Damaged,
        _ => cause_of_death(child, deadline),
    }
}

/// The end of time, memory or stack comes as a signal, and that of time as SIGKILL. A panic is an exit.
fn cause_of_death(child: &mut Child, deadline: Instant) -> Unread {
    loop {
        match child.try_wait() {
            Ok(None) if Instant::now() < deadline => thread::sleep(Duration::from_millis(1)),
            Ok(Some(status)) if status.signal().is_none() => return Unread::Damaged,
            Ok(Some(status)) if status.signal() != Some(Signal::KILL.as_raw()) => {
                return Unread::TooLarge;
            }
            _ => return Unread::OutOfTime,
        }
    }
}

/// A socket on which all reads and writes together end by a deadline.
pub(crate) struct Timed {
    pub socket: UnixStream,
    pub deadline: Instant,
}

impl Timed {
    fn left(&self) -> io::Result<Option<Duration>> {
        let left = self.deadline.saturating_duration_since(Instant::now());
        if left.is_zero() { Err(ErrorKind::TimedOut.into()) } else { Ok(Some(left)) }
    }
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // macOS refuses this once the child has gone, and then no read can wait.
        let _ = self.socket.set_read_timeout(self.left()?);
        self.socket.read(buffer)
    }
}

impl Write for Timed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.socket.set_write_timeout(self.left()?)?;
        self.socket.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
