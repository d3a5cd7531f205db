//! The marks that a person puts on a message, such as "read" and "answered".
//!
//! A Maildir keeps them at the end of a file's name, and an mbox in a few headers.

use serde::{Deserialize, Serialize};

use crate::content::mail::headers::{Headers, field_name, skip_envelope};
use crate::content::mail::labels;
use crate::content::mail::start::Start;
use crate::{InMaildir, Name};

/// A set of flags. Bit `i` stands for entry `i` of the table in this file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Flags(pub(crate) u8);

/// How each kind of mailbox writes one flag.
struct Spelling {
    word: &'static str,
    in_maildir: u8,
    /// The header of an mbox that has the flag, and its letter there.
    in_mbox: (&'static str, char),
    /// Its bit in Thunderbird's `X-Mozilla-Status`.
    in_thunderbird: u16,
}

const STATUS: &str = "Status";
const X_STATUS: &str = "X-Status";
const MOZILLA_STATUS: &str = "X-Mozilla-Status";

/// The entries are in the order of their letters, which is the order that a Maildir's names must have.
const SPELLINGS: [Spelling; 6] = [
    Spelling { word: "draft", in_maildir: b'D', in_mbox: (X_STATUS, 'T'), in_thunderbird: 0 },
    Spelling { word: "flagged", in_maildir: b'F', in_mbox: (X_STATUS, 'F'), in_thunderbird: 0x4 },
    Spelling { word: "passed", in_maildir: b'P', in_mbox: (X_STATUS, 'P'), in_thunderbird: 0x1000 },
    Spelling { word: "replied", in_maildir: b'R', in_mbox: (X_STATUS, 'A'), in_thunderbird: 0x2 },
    Spelling { word: "seen", in_maildir: b'S', in_mbox: (STATUS, 'R'), in_thunderbird: 0x1 },
    Spelling { word: "trashed", in_maildir: b'T', in_mbox: (X_STATUS, 'D'), in_thunderbird: 0x8 },
];

impl Flags {
    /// The flags of a message that has this name and these headers.
    pub(crate) fn of(name: &Name, headers: &Headers<'_>) -> Self {
        match InMaildir::of(name).and_then(|place| place.flags) {
            Some(letters) => Self::those(|flag| letters.contains(&flag.in_maildir)),
            None => Self::in_headers(headers),
        }
    }

    /// Thunderbird's own header comes first, since it leaves a `Status` from a server as it was.
    fn in_headers(headers: &Headers<'_>) -> Self {
        if let Ok(bits) = u16::from_str_radix(&headers.text(&[MOZILLA_STATUS]), 16) {
            return Self::those(|flag| bits & flag.in_thunderbird != 0);
        }
        if headers.has(STATUS) || headers.has(X_STATUS) {
            return Self::in_status_headers(headers);
        }
        let labels = labels(headers);
        let has = |label: &str| labels.iter().any(|own| own == label);
        Self::those(|flag| match flag.word {
            "seen" => !labels.is_empty() && !has("Unread"),
            "flagged" => has("Starred"),
            _ => false,
        })
    }

    fn in_status_headers(headers: &Headers<'_>) -> Self {
        Self::those(|Spelling { in_mbox: (header, letter), .. }| {
            // Some senders write a word in such a header, such as "Approved", which is no list of flags.
            let letters = headers.text(&[header]);
            letters.contains(*letter) && !letters.contains(char::is_lowercase)
        })
    }

    fn those(is_set: impl Fn(&Spelling) -> bool) -> Self {
        Self(SPELLINGS.iter().zip(0..).map(|(flag, bit)| u8::from(is_set(flag)) << bit).sum())
    }

    fn spellings(self) -> impl Iterator<Item = &'static Spelling> {
        SPELLINGS.iter().zip(0..).filter(move |(_, bit)| self.0 >> bit & 1 == 1).map(|(it, _)| it)
    }

    /// Each flag as a word, such as `seen`.
    pub fn words(self) -> impl Iterator<Item = &'static str> {
        self.spellings().map(|flag| flag.word)
    }

    /// The end of the name of a Maildir's file that has these flags, such as `:2,RS`.
    pub fn maildir_suffix(self) -> String {
        ":2,".chars().chain(self.spellings().map(|flag| char::from(flag.in_maildir))).collect()
    }

    /// The name that a stored message has in its Maildir now that it has these flags. Any other name stays.
    pub fn applied_to(self, name: &Name) -> Name {
        // A numbered name with no flags is that of a message in an mbox, whatever its folder is called.
        let place = InMaildir::of(name)
            .filter(|it| it.flags.is_some() || name.file_and_number().1.is_none());
        let Some(place) = place else { return name.clone() };
        let named = Self::those(|flag| place.flags.unwrap_or_default().contains(&flag.in_maildir));
        match named == self {
            true => name.clone(),
            false => {
                let suffix = self.maildir_suffix();
                [place.maildir, b"cur/", place.unique, suffix.as_bytes()].concat()[..].into()
            }
        }
    }

    /// Returns a message whose headers tell any reader of an mbox that it has these flags. A message that
    /// says so already keeps every byte.
    pub fn written_into(self, message: &[u8]) -> Vec<u8> {
        let message = skip_envelope(message);
        let headers = Start::of(message).headers;
        if Self::in_headers(&headers) == self && Self::in_status_headers(&headers) == self {
            return message.to_vec();
        }
        let letters = |header: &str| {
            let own = self.spellings().filter(|flag| flag.in_mbox.0 == header);
            String::from_iter(own.map(|flag| flag.in_mbox.1))
        };
        let first_line = crate::lines(message).next().unwrap_or_default();
        let end = if first_line.ends_with(b"\r\n") { "\r\n" } else { "\n" };
        // "O" says that the message is not newly delivered.
        let mut written = format!("{STATUS}: {}O{end}", letters(STATUS));
        if !letters(X_STATUS).is_empty() {
            written += &format!("{X_STATUS}: {}{end}", letters(X_STATUS));
        }
        let mut written = written.into_bytes();
        let mut is_in_header = true;
        for line in crate::lines(message) {
            is_in_header &= !line.trim_ascii().is_empty();
            let is_of_flags = |name: &[u8]| {
                [STATUS, X_STATUS, MOZILLA_STATUS]
                    .iter()
                    .any(|it| name.eq_ignore_ascii_case(it.as_bytes()))
            };
            if !(is_in_header && field_name(line).is_some_and(is_of_flags)) {
                written.extend_from_slice(line);
            }
        }
        written
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Document, Print};

    fn print(name: &str, message: impl Into<Vec<u8>>) -> Print {
        Print::of(&Document::new(name.into(), message.into()))
    }

    #[test]
    fn each_kind_of_mailbox_gives_its_flags() {
        for (name, headers, expected) in [
            ("cur/1.a:2,FRS", "", "flagged replied seen"),
            ("cur/1.a,S=99!2,T", "Status: RO\n", "trashed"),
            ("cur/1.a:2,", "Status: RO\n", ""),
            ("new/1.a", "", ""),
            ("a.eml", "Status: RO\nX-Status: AF\n", "flagged replied seen"),
            ("a.eml", "X-Status: Approved\n", ""),
            ("a.eml", "Status: RO\nX-Mozilla-Status: 1002\n", "passed replied"),
            ("a.eml", "X-Gmail-Labels: Inbox,Starred,Unread\n", "flagged"),
            ("a.eml", "X-Gmail-Labels: Archived,Opened\n", "seen"),
        ] {
            let flags = print(name, format!("From: a@b\nTo: c@d\n{headers}\nText\n")).flags;
            assert_eq!(Vec::from_iter(flags.words()).join(" "), expected, "{name} {headers}");
        }
    }

    #[test]
    fn any_flags_can_be_written_into_a_name_or_a_message_whose_content_stays() {
        let message = "From: a@b\r\nX-Mozilla-Status: 0005\r\nTo: c@d\r\n\r\nStatus: text\r\n";
        for flags in (0..64).map(Flags) {
            let written = print("a.eml", flags.written_into(message.as_bytes()));
            assert_eq!((written.flags, written.content), (flags, print("a.eml", message).content));
            let name = flags.applied_to(&"box/cur/1.a:2,S".into()).to_string();
            assert_eq!(print(&name, message).flags, flags);
        }
    }
}
