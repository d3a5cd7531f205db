//! Logs in, opens folders for reading only, and logs in again when the connection is lost.

use std::io::{self, ErrorKind};
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::sleep;
use std::time::Duration;

use base64::prelude::{BASE64_STANDARD, Engine};
use rustls::ClientConfig;
use zeroize::Zeroizing;

use super::connection::{Connection, Fault, SMALL_ANSWER, Word};
use super::reply::{Reply, Value};
use super::{Address, tls};

/// A connection, or a command that can be repeated, is tried this often.
const ATTEMPTS: u32 = 3;
const PAUSE: Duration = Duration::from_millis(300);

/// How an account is reached.
pub struct Access {
    /// What proves who the user is.
    pub secret: Secret,
    /// A file of the certificates to trust, in place of the system's.
    pub ca: Option<PathBuf>,
    /// How long the server may be silent, or refuse every message.
    pub patience: Duration,
}

/// What proves who a user is.
pub enum Secret {
    /// The user's password.
    Password(Zeroizing<String>),
    /// This gives an OAuth token. It is asked at each login, since a token may expire during a long sync.
    Token(Box<dyn Fn() -> io::Result<Zeroizing<String>> + Send>),
}

/// An account's one session. Providers limit how many a user may have.
pub(super) struct Client {
    address: Address,
    pub access: Access,
    tls: Arc<ClientConfig>,
    session: Option<Session>,
}

pub(super) struct Session {
    pub connection: Connection,
    /// In upper case.
    capabilities: Vec<String>,
}

/// How many messages a folder has, and what the server says of their UIDs.
#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Counts {
    pub messages: u64,
    pub uid_next: u64,
    pub uid_validity: u64,
}

impl Client {
    pub fn new(address: Address, access: Access) -> io::Result<Self> {
        Ok(Self { tls: tls::settings(access.ca.as_deref())?, address, access, session: None })
    }

    /// Runs `work` once, after logging in if need be.
    pub fn once<T>(
        &mut self,
        work: impl FnOnce(&mut Session) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        let mut session = self.session.take().map_or_else(|| self.connect(), Ok)?;
        let outcome = work(&mut session);
        self.session = Some(session).filter(|_| !matches!(outcome, Err(Fault::Broken(_))));
        outcome
    }

    /// Runs `work` until it succeeds, a few times at most.
    pub fn retrying<T>(
        &mut self,
        mut work: impl FnMut(&mut Session) -> Result<T, Fault>,
    ) -> Result<T, Fault> {
        for attempt in 1..ATTEMPTS {
            match self.once(&mut work) {
                Err(Fault::Refused(_) | Fault::Broken(_)) => sleep(PAUSE * attempt),
                outcome => return outcome,
            }
        }
        self.once(work)
    }

    /// A login that is refused is not tried again, since that could lock the account.
    fn connect(&self) -> Result<Session, Fault> {
        let mut attempts = 1..ATTEMPTS;
        loop {
            let problem = match self.log_in() {
                Ok(session) => return Ok(session),
                Err(Fault::Broken(error)) => match (advice(&error), attempts.next()) {
                    (None, Some(attempt)) => {
                        sleep(PAUSE * attempt);
                        continue;
                    }
                    (advice, _) => format!("{error}{}", advice.unwrap_or_default()),
                },
                Err(Fault::Refused(text)) => format!("the server refused the login: {text}"),
                Err(Fault::Final(problem)) => problem,
            };
            return Err(Fault::Final(problem));
        }
    }

    fn log_in(&self) -> Result<Session, Fault> {
        let connection = Connection::open(&self.address, self.tls.clone(), self.access.patience)?;
        let mut session = Session { connection, capabilities: Vec::new() };
        session.ask_capabilities()?;
        let user = &self.address.user;
        match &self.access.secret {
            _ if session.connection.is_logged_in => {}
            Secret::Token(token) => {
                let token = token().map_err(|error| Fault::Final(error.to_string()))?;
                session.authenticate(
                    "XOAUTH2",
                    &["user=", user, "\x01auth=Bearer ", &token, "\x01\x01"],
                )?
            }
            Secret::Password(password) if session.can("AUTH=PLAIN") => {
                session.authenticate("PLAIN", &["\0", user, "\0", password])?
            }
            Secret::Password(_) if session.can("LOGINDISABLED") => {
                return Err(Fault::Final(
                    "the server takes no password; give --token-command".into(),
                ));
            }
            Secret::Password(password) => {
                let [user, password] = [user, password].map(|text| Word::String(text.as_bytes()));
                session.run(&[Word::Plain("LOGIN"), user, password], drop)?
            }
        }
        session.ask_capabilities()?;
        // Some servers open no folder for a client that has not named itself. Without UIDONLY, Yahoo shows only
        // the newest 10,000 messages of a folder.
        for (capability, command) in
            [("ID", "ID (\"name\" \"hushdex\")"), ("UIDONLY", "ENABLE UIDONLY")]
        {
            if session.can(capability) {
                session.run(&[Word::Plain(command)], drop).or_else(|fault| match fault {
                    Fault::Refused(_) if capability == "ID" => Ok(()),
                    fault => Err(fault),
                })?;
            }
        }
        Ok(session)
    }
}

/// What to add to an error that a second attempt would only repeat.
fn advice(error: &io::Error) -> Option<&'static str> {
    match error.get_ref().and_then(|cause| cause.downcast_ref()) {
        Some(rustls::Error::InvalidCertificate(_)) => Some(
            ". If the server has a certificate of its own making, get that from its administrator and give it to --ca",
        ),
        Some(rustls::Error::InvalidMessage(_)) => {
            Some(". If this port begins without TLS, write imap:// for STARTTLS")
        }
        _ => matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::TimedOut).then_some(""),
    }
}

impl Session {
    pub fn can(&self, capability: &str) -> bool {
        self.capabilities.iter().any(|own| own == capability)
    }

    /// How many messages one command may ask for (RFC 9738).
    pub fn message_limit(&self) -> usize {
        let limits = self.capabilities.iter().filter_map(|own| own.strip_prefix("MESSAGELIMIT="));
        limits.filter_map(|limit| limit.parse().ok()).find(|&limit| limit > 0).unwrap_or(usize::MAX)
    }

    fn run(&mut self, command: &[Word<'_>], visit: impl FnMut(Reply)) -> Result<(), Fault> {
        self.connection.run(command, &mut { SMALL_ANSWER }, visit)
    }

    fn ask_capabilities(&mut self) -> Result<(), Fault> {
        let mut all = Vec::new();
        self.run(&[Word::Plain("CAPABILITY")], |reply| {
            if let Reply::Data(values) = reply {
                all.extend(
                    values.iter().map(|it| String::from_utf8_lossy(it.bytes()).to_uppercase()),
                );
            }
        })?;
        self.capabilities = all;
        Ok(())
    }

    /// The response goes on a line of its own, since servers limit the length of a command, and tokens are long.
    fn authenticate(&mut self, mechanism: &str, response: &[&str]) -> Result<(), Fault> {
        let connection = &mut self.connection;
        connection.send(&[Word::Plain("AUTHENTICATE"), Word::Plain(mechanism)])?;
        connection.await_request()?;
        let response = Zeroizing::new(response.concat());
        connection.send_line(Zeroizing::new(BASE64_STANDARD.encode(&*response)).as_bytes())?;
        let mut room = SMALL_ANSWER;
        let mut has_asked_again = false;
        loop {
            match connection.next(&mut room)? {
                // A server that refuses a token first sends its reasons, and waits for an empty line.
                Ok(Reply::Continue) if !std::mem::replace(&mut has_asked_again, true) => {
                    connection.send_line(b"")?
                }
                Ok(_) => {}
                Err(ending) => return ending,
            }
        }
    }

    /// Opens a folder in such a way that nothing in it can change.
    pub fn examine(&mut self, folder: &[u8]) -> Result<Counts, Fault> {
        let mut counts = Counts::default();
        self.run(&[Word::Plain("EXAMINE"), Word::String(folder)], |reply| match reply {
            Reply::Data(values) if values.len() == 2 && values[1].is("EXISTS") => {
                counts.messages = values[0].number().unwrap_or(0)
            }
            Reply::Status { text, .. } => {
                let text = text.to_uppercase();
                let code =
                    |name: &str| text.strip_prefix(name)?.split(']').next()?.trim().parse().ok();
                counts.uid_next = code("[UIDNEXT ").unwrap_or(counts.uid_next);
                counts.uid_validity = code("[UIDVALIDITY ").unwrap_or(counts.uid_validity);
            }
            _ => {}
        })?;
        Ok(counts)
    }

    /// Closes the open folder, of which a server may give stale counts.
    pub fn unselect(&mut self) -> Result<(), Fault> {
        if self.can("UNSELECT") { self.run(&[Word::Plain("UNSELECT")], drop) } else { Ok(()) }
    }

    pub fn status(&mut self, folder: &[u8]) -> Result<Counts, Fault> {
        let mut counts = Counts::default();
        let command = [
            Word::Plain("STATUS"),
            Word::String(folder),
            Word::Plain("(MESSAGES UIDNEXT UIDVALIDITY)"),
        ];
        self.run(&command, |reply| {
            if let Reply::Data(values) = reply
                && let [word, _, list] = &values[..]
                && word.is("STATUS")
            {
                let [messages, uid_next, uid_validity] = ["MESSAGES", "UIDNEXT", "UIDVALIDITY"]
                    .map(|name| list.get(name).and_then(Value::number).unwrap_or(0));
                counts = Counts { messages, uid_next, uid_validity };
            }
        })?;
        Ok(counts)
    }
}

/// The UID and the attributes of the message that a reply is about.
pub(super) fn fetched(reply: Reply) -> Option<(u32, Value)> {
    let Reply::Data(values) = reply else { return None };
    let [number, word, attributes] = <[Value; 3]>::try_from(values).ok()?;
    let uid = if word.is("UIDFETCH") {
        &number
    } else {
        attributes.get("UID").filter(|_| word.is("FETCH"))?
    };
    Some((uid.number()?, attributes))
}
