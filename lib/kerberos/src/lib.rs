//! A Kerberos client through the system's GSSAPI library, which is loaded at its first use. So neither
//! building nor running without Kerberos needs that library.
//!
//! A static program cannot load one safely. It runs `hushdex-kerberos` instead, which is not static,
//! and speaks to it through a pipe.

#![warn(missing_docs)]

mod helper;
mod library;

use std::fmt;

pub use helper::serve;

/// Who wants to talk to whom.
#[derive(Clone, Debug, Default)]
pub struct Parties {
    /// `service/host@REALM`, or `service@host` to leave the realm to `krb5.conf`.
    pub service: String,
    /// A keytab to log in with; empty for the tickets of `kinit`.
    pub keytab: String,
    /// Whom to log in as; empty for the first in the keytab.
    pub user: String,
}

/// One side of one connection. Both sides prove who they are, and no ticket is delegated.
pub trait Context: Send {
    /// Answers the service's token, which is empty at first. Says too whether the service is now known.
    fn step(&mut self, token: &[u8]) -> Result<(Vec<u8>, bool)>;

    /// Signs a message, and encrypts it if told.
    fn wrap(&mut self, message: &[u8], encrypt: bool) -> Result<Vec<u8>>;

    /// Verifies the service's next message. Says too whether it was encrypted.
    fn unwrap(&mut self, token: &[u8]) -> Result<(Vec<u8>, bool)>;
}

/// Starts a context, in this process if it can load a library.
pub fn start(parties: &Parties) -> Result<Box<dyn Context>> {
    match std::env::var_os("HUSHDEX_KERBEROS_HELPER") {
        None if !cfg!(target_feature = "crt-static") => {
            Ok(Box::new(library::Session::start(parties)?))
        }
        program => Ok(Box::new(helper::Helper::start(program.map(Into::into), parties)?)),
    }
}

/// The failures that have different remedies.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    /// Neither the library nor the helper could be used.
    NoLibrary,
    /// There are no tickets, or the keytab gave none.
    NoTicket,
    /// The user's ticket has run out.
    Expired,
    /// The KDC does not know the service.
    UnknownService,
    /// No KDC answered.
    NoKdc,
    /// The library's words say what.
    Other,
}

/// A failure, with the library's own words.
#[derive(Debug)]
#[allow(missing_docs)]
pub struct Error {
    pub fault: Fault,
    pub words: String,
}

#[allow(missing_docs)]
pub type Result<T> = std::result::Result<T, Error>;

impl Fault {
    fn saying(self, words: impl fmt::Display) -> Error {
        Error { fault: self, words: words.to_string() }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.words)
    }
}

impl std::error::Error for Error {}
