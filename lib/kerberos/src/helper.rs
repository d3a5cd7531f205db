//! A context in a child process. It ends when its input does.
//!
//! ```text
//! request  verb (1) | length (4) | bytes        the first has the parties, with a zero between them
//! reply    0 or 1 for a flag, or 2 + a fault (1) | length (4) | bytes or words
//! ```

use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};

use crate::library::Session;
use crate::{Context, Error, Fault, Parties, Result};

const NAME: &str = "hushdex-kerberos";
const FAULTS: [Fault; 6] = {
    use Fault::*;
    [NoLibrary, NoTicket, Expired, UnknownService, NoKdc, Other]
};

const START: u8 = 0;
const STEP: u8 = 1;
const SIGN: u8 = 2;
const ENCRYPT: u8 = 3;
const UNWRAP: u8 = 4;

pub struct Helper {
    program: PathBuf,
    child: Child,
}

impl Helper {
    /// Runs `program`, or else the one beside this one.
    pub fn start(program: Option<PathBuf>, parties: &Parties) -> Result<Self> {
        let beside = || std::env::current_exe().unwrap_or_default().with_file_name(NAME);
        let program = program.unwrap_or_else(beside);
        let child = Command::new(&program).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn();
        let mut helper = Self { child: child.map_err(|error| broken(&program, error))?, program };
        let Parties { service, keytab, user } = parties;
        helper.ask(START, format!("{service}\0{keytab}\0{user}").as_bytes())?;
        Ok(helper)
    }

    fn ask(&mut self, verb: u8, bytes: &[u8]) -> Result<(Vec<u8>, bool)> {
        let Child { stdin: Some(to), stdout: Some(from), .. } = &mut self.child else {
            unreachable!("both are piped")
        };
        let reply = send(to, verb, bytes).and_then(|()| receive(from));
        match reply.map_err(|error| broken(&self.program, error))? {
            (flag @ 0..2, bytes) => Ok((bytes, flag == 1)),
            (fault, words) => {
                let fault = FAULTS.get(usize::from(fault - 2)).unwrap_or(&Fault::Other);
                Err(fault.saying(String::from_utf8_lossy(&words)))
            }
        }
    }
}

fn broken(program: &Path, error: io::Error) -> Error {
    Fault::NoLibrary.saying(format_args!(
        "{} does not run here: {error}. Build {NAME} on this machine with `cargo install`, \
         and name it in HUSHDEX_KERBEROS_HELPER",
        program.display()
    ))
}

impl Context for Helper {
    fn step(&mut self, token: &[u8]) -> Result<(Vec<u8>, bool)> {
        self.ask(STEP, token)
    }

    fn wrap(&mut self, message: &[u8], encrypt: bool) -> Result<Vec<u8>> {
        Ok(self.ask(if encrypt { ENCRYPT } else { SIGN }, message)?.0)
    }

    fn unwrap(&mut self, token: &[u8]) -> Result<(Vec<u8>, bool)> {
        self.ask(UNWRAP, token)
    }
}

impl Drop for Helper {
    fn drop(&mut self) {
        // Waiting closes its input first.
        let _ = self.child.wait();
    }
}

/// The helper's side: answers standard input until it ends.
pub fn serve() -> io::Result<()> {
    let (mut from, mut to) = (io::stdin().lock(), io::stdout().lock());
    let mut session = None;
    while let Ok((verb, bytes)) = receive(&mut from) {
        let outcome = match (&mut session, verb) {
            (None, _) => {
                let text = String::from_utf8_lossy(&bytes);
                let mut fields = text.split('\0').map(str::to_owned);
                let [service, keytab, user] = [(); 3].map(|()| fields.next().unwrap_or_default());
                let started = Session::start(&Parties { service, keytab, user });
                started.map(|started| session = Some(started)).map(|()| Default::default())
            }
            (Some(session), STEP) => session.step(&bytes),
            (Some(session), UNWRAP) => session.unwrap(&bytes),
            (Some(session), _) => session.wrap(&bytes, verb == ENCRYPT).map(|token| (token, false)),
        };
        match outcome {
            Ok((bytes, flag)) => send(&mut to, flag.into(), &bytes)?,
            Err(Error { fault, words }) => send(&mut to, 2 + fault as u8, words.as_bytes())?,
        }
    }
    Ok(())
}

fn send(to: &mut impl Write, kind: u8, bytes: &[u8]) -> io::Result<()> {
    to.write_all(&[&[kind][..], &(bytes.len() as u32).to_be_bytes(), bytes].concat())?;
    to.flush()
}

fn receive(from: &mut impl Read) -> io::Result<(u8, Vec<u8>)> {
    let mut head = [0; 5];
    from.read_exact(&mut head)?;
    let [kind, len @ ..] = head;
    let (len, mut bytes) = (u32::from_be_bytes(len), Vec::new());
    if from.take(len.into()).read_to_end(&mut bytes)? < len as usize {
        return Err(io::ErrorKind::UnexpectedEof.into());
    }
    Ok((kind, bytes))
}
