//! The address of an IMAP account: `imaps://USER@HOST[:PORT][/FOLDER]`, or `imap://` for STARTTLS.

use std::fmt;
use std::path::Path;

use hushdex_corpus::Name;
use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};

use crate::{Error, Result};

/// These would end a user's name early.
const ESCAPED: &AsciiSet = &CONTROLS.add(b'%').add(b'/').add(b':');

/// An account, or one of its folders with those below it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Address {
    /// Whether the connection begins in the clear and is encrypted by STARTTLS.
    pub(super) has_starttls: bool,
    /// The name to log in with.
    pub user: String,
    /// The server's name or its IP address, in lower case.
    pub host: String,
    pub(super) port: u16,
    /// The folder's path, with a slash after each level. It is empty for the whole account.
    pub(super) folder: String,
}

impl Address {
    /// Whether a source is meant as an IMAP address, and not as a path.
    pub fn is_meant(source: &Path) -> bool {
        Self::split_scheme(&source.to_string_lossy()).is_some()
    }

    fn split_scheme(text: &str) -> Option<(bool, &str)> {
        let (scheme, rest) = text.split_once("://")?;
        let is = |name: &str| scheme.eq_ignore_ascii_case(name);
        (is("imap") || is("imaps")).then_some((is("imap"), rest))
    }

    /// Returns `None` for a path. An error never repeats the address, which may have a password in it.
    pub fn of(source: &Path) -> Result<Option<Self>> {
        let text = source.to_string_lossy();
        let parsed =
            Self::split_scheme(&text).map(|(has_starttls, rest)| Self::parse(has_starttls, rest));
        parsed.transpose().map_err(Error::ImapAddress)
    }

    fn parse(has_starttls: bool, rest: &str) -> Result<Self, &'static str> {
        let (authority, folder) = rest.split_once('/').unwrap_or((rest, ""));
        let (user, server) = authority.rsplit_once('@').ok_or("it names no user")?;
        if user.contains(':') {
            return Err(
                "it has a password, which other users of this machine could see. Give --password-command instead",
            );
        }
        let (host, port) = match server.rsplit_once(':').filter(|(_, port)| !port.contains(']')) {
            Some((host, port)) => (host, port.parse().map_err(|_| "its port is no number")?),
            None => (server, default_port(has_starttls)),
        };
        let user = percent_decode_str(user).decode_utf8().map_err(|_| "its user is not UTF-8")?;
        if user.is_empty() || user.contains(char::is_control) || host.is_empty() {
            return Err("it needs a user and a host");
        }
        let levels = folder.split('/').filter(|level| !level.is_empty());
        let folder =
            path_of(levels.map(|level| percent_decode_str(level).decode_utf8_lossy().into()));
        Ok(Self { has_starttls, user: user.into(), host: host.to_ascii_lowercase(), port, folder })
    }

    /// The name of every message of the account begins with this.
    pub(super) fn account(&self) -> String {
        format!("{}@{}/", utf8_percent_encode(&self.user, ESCAPED), self.host)
    }

    /// Whether a document of this name came from here.
    pub(crate) fn has(&self, name: &Name) -> bool {
        name.as_bytes().starts_with((self.account() + &self.folder).as_bytes())
    }
}

/// A folder's path, with a slash after each level. IMAP ignores the case of the name "INBOX".
pub(super) fn path_of(levels: impl Iterator<Item = String>) -> String {
    let level =
        |(depth, level): (usize, String)| match depth == 0 && level.eq_ignore_ascii_case("inbox") {
            true => "INBOX/".to_owned(),
            false => level.replace('/', "%2F") + "/",
        };
    levels.enumerate().map(level).collect()
}

fn default_port(has_starttls: bool) -> u16 {
    if has_starttls { 143 } else { 993 }
}

/// Every way to write one address is shown alike.
impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let scheme = if self.has_starttls { "imap" } else { "imaps" };
        write!(out, "{scheme}://{}", self.account().trim_end_matches('/'))?;
        if self.port != default_port(self.has_starttls) {
            write!(out, ":{}", self.port)?;
        }
        self.folder.split_terminator('/').try_for_each(|level| {
            write!(out, "/{}", level.replace('%', "%25").replace("%252F", "%2F"))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_address_has_one_spelling_and_no_password() {
        let shown = |text: &str| Address::of(text.as_ref()).map(|it| it.unwrap().to_string());
        for (typed, expected) in [
            (
                "IMAPS://desk%40example.com@Mail.example:993/inbox/",
                "imaps://desk@example.com@mail.example/INBOX",
            ),
            (
                "imap://a%2Fb@[::1]:993/Old%20mail/100%25/x%2Fy",
                "imap://a%2Fb@[::1]:993/Old mail/100%25/x%2Fy",
            ),
        ] {
            assert_eq!([typed, expected].map(|it| shown(it).unwrap()), [expected; 2]);
        }
        for bad in [
            "imaps://desk:secret@host",
            "imaps://desk:sec/ret@host",
            "imaps://host",
            "imaps://a@b:c",
        ] {
            assert!(!shown(bad).unwrap_err().to_string().contains("sec"), "{bad}");
        }
        assert!(Address::of("imaps/desk@host".as_ref()).unwrap().is_none());
    }
}
