//! The start of a connection, before its header.
//!
//! ```text
//! preamble  "HBas" 00 | 50 for a bare name, 51 for Kerberos or 52 for a token
//! step      length (4) | token
//! reply     0 (4) | length (4) | token,  or  1 (4) | length (4) | class | length (4) | message
//! ```

use std::io;
use std::time::Duration;

use super::{Login, Refusal, Security, digest};
use crate::channel::{Channel, framed, read_bytes, read_number};
use crate::connection::Service;
use crate::{Error, Result, limits};

/// In place of a token's length.
const NO_SECURITY: u32 = -88_i32 as u32;

/// Signs or encrypts what follows the handshake.
pub trait Layer: Send {
    fn wrap(&mut self, message: &[u8]) -> io::Result<Vec<u8>>;
    fn unwrap(&mut self, token: Vec<u8>) -> io::Result<Vec<u8>>;
}

/// What must go before a connection's header.
pub enum Greeting {
    /// The preamble, and in the header a user's name.
    Simple,
    /// Nothing. A name in the header would ask to act for that user.
    LoggedIn,
}

/// A handshake with one server.
pub struct Exchange<'a> {
    pub address: &'a str,
    pub channel: Channel,
}

impl Exchange<'_> {
    pub fn refused(&self, why: Refusal) -> Error {
        Error::Refused { address: self.address.to_owned(), why }
    }

    pub fn lost(&self, error: io::Error) -> Error {
        Error::lost(self.address, error)
    }

    pub fn send(&mut self, token: &[u8]) -> Result<()> {
        self.channel.send(&framed(token)).map_err(|error| self.lost(error))
    }

    /// The server's token, or else its complaint.
    pub fn receive(&mut self) -> Result<Result<Vec<u8>, String>> {
        let status = read_number(&mut self.channel).map_err(|error| self.lost(error))?;
        match status {
            0 => self.field().map(Ok),
            1 => {
                let (_class, message) = (self.field()?, self.field()?);
                Ok(Err(String::from_utf8_lossy(&message).chars().take(300).collect()))
            }
            _ => Err(Error::other_protocol(self.address, status)),
        }
    }

    fn field(&mut self) -> Result<Vec<u8>> {
        match read_number(&mut self.channel) {
            Ok(NO_SECURITY) => return Err(self.refused(Refusal::NoSecurity)),
            // Java's null.
            Ok(u32::MAX) => Ok(Vec::new()),
            len => len.and_then(|len| {
                read_bytes(&mut self.channel, len as usize, limits::HANDSHAKE_BYTES)
            }),
        }
        .map_err(|error| self.lost(error))
    }
}

impl Security {
    /// Connects, and logs in if the settings say so.
    pub(crate) fn connect(
        &self,
        (address, service): (&str, Service),
        timeout: Duration,
    ) -> Result<(Channel, Greeting)> {
        let open = |method: Option<u8>| {
            let lost = |error| Error::lost(address, error);
            let mut channel = Channel::open(address, self.tls.as_ref(), timeout).map_err(lost)?;
            if let Some(method) = method {
                channel.send(&[b'H', b'B', b'a', b's', 0, method]).map_err(lost)?;
            }
            Ok(Exchange { address, channel })
        };
        let logged_in = match &self.login {
            Login::Simple => return Ok((open(None)?.channel, Greeting::Simple)),
            Login::Kerberos(kerberos) => {
                kerberos.log_in(service, &self.levels, || open(Some(0x51)))
            }
            Login::Token(token) => digest::log_in(token, &self.levels, open(Some(0x52))?),
        };
        match logged_in {
            Err(Error::Refused { why: Refusal::NoSecurity, .. }) if self.may_fall_back => {
                Ok((open(None)?.channel, Greeting::Simple))
            }
            channel => Ok((channel?, Greeting::LoggedIn)),
        }
    }
}
