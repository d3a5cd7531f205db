//! The one line of JSON around every manifest, token and key file:
//!
//! ```text
//! {"hushdex":"trapdoor","format":1,"body":{...},"checksum":"16 hex digits"}
//! ```
//!
//! It tells a file of the wrong kind, a newer format and a damaged copy apart.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;
use twox_hash::XxHash3_64;

use crate::signed::BAD_SIGNATURE;
use crate::{Error, FORMAT, Result};

/// A value that travels in an envelope.
pub trait Enveloped: Serialize + DeserializeOwned {
    const KIND: &'static str;

    /// The oldest format that has this value, so that older programs read all that they can.
    fn format(&self) -> u32 {
        1
    }

    /// The envelope, with its line feed.
    fn to_line(&self) -> Vec<u8> {
        let body = raw_json(self);
        let checksum = format!("{:016x}", checksum(&body));
        let envelope = Envelope {
            hushdex: Self::KIND,
            format: self.format(),
            body: Some(&body),
            checksum: Some(&checksum),
        };
        let mut line = serde_json::to_vec(&envelope).expect("strings and numbers serialize");
        line.push(b'\n');
        line
    }

    fn from_line(line: &[u8]) -> Result<Self> {
        let malformed = |reason: &str| Error::malformed(Self::KIND, reason);
        let envelope = parse(line).map_err(|_| malformed("it is not what hushdex writes"))?;
        if envelope.hushdex != Self::KIND {
            return Err(malformed(&format!("it says that it is a {:.40?}", envelope.hushdex)));
        }
        if envelope.format > FORMAT {
            return Err(Error::NewerFormat { kind: Self::KIND, found: envelope.format });
        }
        let body = envelope.body.ok_or_else(|| malformed("it has no body"))?;
        if envelope.checksum != Some(&format!("{:016x}", checksum(body))) {
            return Err(malformed("it fails its checksum, so it was edited or damaged"));
        }
        // Serde's message may quote a value, and the value may be a secret.
        serde_json::from_str(body.get()).map_err(|error| {
            if error.to_string().contains(BAD_SIGNATURE) {
                return Error::Unauthorized(BAD_SIGNATURE);
            }
            malformed(&format!("unexpected content at column {} of its body", error.column()))
        })
    }

    /// The envelope's checksum, which also serves as a token's name.
    fn checksum(&self) -> u64 {
        checksum(&raw_json(self))
    }
}

/// The kind that a line says it is, if it is an envelope at all.
pub fn kind_of(line: &[u8]) -> Option<&str> {
    parse(line).ok().map(|envelope| envelope.hushdex)
}

/// Whether these are the first bytes of an envelope of this kind, as it was written.
pub fn is_of_kind(start: &[u8], kind: &str) -> bool {
    start.starts_with(format!("{{\"hushdex\":\"{kind}\"").as_bytes())
}

/// Whether these are the first bytes of a key file, even one that was laid out anew.
pub fn is_key_file(start: &[u8]) -> bool {
    let start = start.iter().filter(|byte| byte.is_ascii_graphic()).take(40);
    let start: Vec<_> = start.copied().collect();
    ["ownerkey", "userkey", "lockedkey"].iter().any(|kind| is_of_kind(&start, kind))
}

/// Only `hushdex` and `format` are promised by later formats.
#[derive(Serialize, Deserialize)]
struct Envelope<'a> {
    hushdex: &'a str,
    format: u32,
    #[serde(borrow)]
    body: Option<&'a RawValue>,
    checksum: Option<&'a str>,
}

fn parse(line: &[u8]) -> serde_json::Result<Envelope<'_>> {
    serde_json::from_slice(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line))
}

pub(crate) fn raw_json(value: &impl Serialize) -> Box<RawValue> {
    serde_json::value::to_raw_value(value).expect("no body has a map with structured keys")
}

fn checksum(body: &RawValue) -> u64 {
    XxHash3_64::oneshot(body.get().as_bytes())
}

/// For long byte strings, which hex would double.
pub mod as_base64 {
    use base64::prelude::{BASE64_STANDARD, Engine};
    use serde::{Deserialize, Deserializer, Serializer, de};

    pub fn serialize<S: Serializer>(bytes: impl AsRef<[u8]>, to: S) -> Result<S::Ok, S::Error> {
        to.serialize_str(&BASE64_STANDARD.encode(bytes))
    }

    pub fn deserialize<'de, D: Deserializer<'de>, B: From<Vec<u8>>>(
        from: D,
    ) -> Result<B, D::Error> {
        let text = String::deserialize(from)?;
        BASE64_STANDARD.decode(text).map(B::from).map_err(de::Error::custom)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, PartialEq, Serialize, Deserialize)]
    struct Note(u32);

    impl Enveloped for Note {
        const KIND: &'static str = "note";
    }

    fn read_edited(from: &str, to: &str) -> Result<Note> {
        let line = String::from_utf8(Note(700).to_line()).unwrap();
        assert!(line.contains(from));
        Note::from_line(line.replace(from, to).as_bytes())
    }

    #[test]
    fn each_fault_has_its_own_message() {
        let message = |from, to| read_edited(from, to).unwrap_err().to_string();
        assert!(message(":700", ":701").contains("checksum"));
        assert!(message("\"note\"", "\"key\"").contains("a \"key\""));
        assert!(message("\"format\":1", "\"format\":99").contains("upgrade"));
        assert!(message("}", "").contains("not what hushdex writes"));
    }

    #[test]
    fn a_windows_editor_does_no_harm() {
        assert_eq!(read_edited("\n", "\r\n").unwrap(), Note(700));
        assert_eq!(read_edited("{", "\u{feff}{").unwrap(), Note(700));
    }
}
