use std::borrow::Cow;
use std::ffi::OsStr;
use std::fmt::{self, Write};
use std::io::{self, Read};
use std::sync::Arc;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

/// A document's name. It comes from a path, so it need not be UTF-8.
///
/// The copies of a name share their bytes, since a sync holds each name in several lists.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Name(Arc<[u8]>);

impl Name {
    pub const MAX_LEN: usize = 8192;

    pub fn as_bytes(&self) -> &[u8] {
        &self.0
    }

    /// For a program: bytes that are not UTF-8 stay as they are, but control characters are escaped.
    pub fn without_controls(&self) -> Vec<u8> {
        let piece = |chunk: std::str::Utf8Chunk<'_>| {
            [printable(chunk.valid()).as_bytes(), chunk.invalid()].concat()
        };
        self.0.utf8_chunks().flat_map(piece).collect()
    }

    /// The name of its folder, which may be empty, and its own.
    pub fn folder_and_file(&self) -> (&[u8], &[u8]) {
        let mut path = self.0.rsplit(|&byte| byte == b'/');
        let file = path.next().unwrap_or_default();
        (path.next().unwrap_or_default(), file)
    }

    /// Returns the extension in lower case, from before any `.gz` or the like.
    pub fn extension(&self) -> String {
        let endings = [".gz", ".bz2", ".xz", ".zst"];
        let file = String::from_utf8_lossy(self.folder_and_file().1).to_ascii_lowercase();
        let mut file = &file[..];
        while let Some(inner) = endings.iter().find_map(|ending| file.strip_suffix(ending)) {
            file = inner;
        }
        file.rsplit_once('.').map_or_else(String::new, |(_, last)| last.to_owned())
    }

    /// The name of a message or a row of this file.
    pub fn numbered(&self, number: u64) -> Self {
        Self([&self.0[..], format!("#{number}").as_bytes()].concat().into())
    }

    /// The inverse of [`Self::numbered`]. A name with no number is its own file's.
    pub fn file_and_number(&self) -> (&[u8], Option<u64>) {
        let split = || {
            let at = self.0.iter().rposition(|&byte| byte == b'#')?;
            let digits = str::from_utf8(&self.0[at + 1..]).ok()?;
            let is_plain = digits.len() < 16 && digits.bytes().all(|byte| byte.is_ascii_digit());
            Some((&self.0[..at], Some(digits.parse().ok().filter(|_| is_plain)?)))
        };
        split().unwrap_or((&self.0, None))
    }

    /// The name of a member of this archive.
    pub fn joined(&self, path: &[u8]) -> Self {
        let parts = [&self.0[..]]
            .into_iter()
            .chain(path.split(|&byte| byte == b'/').filter(|part| !part.is_empty()));
        Self(parts.collect::<Vec<_>>().join(&b'/').into())
    }

    /// Returns the name with no `./` in it.
    pub fn without_dots(&self) -> Self {
        let mut parts: Vec<_> = self.0.split(|&byte| byte == b'/').collect();
        parts.retain(|part| *part != b".");
        Self(parts.join(&b'/').into())
    }

    /// Reads names, one a line, from at most 1 GiB. Any line end and byte-order mark will do.
    pub fn read_list(input: impl Read) -> io::Result<Vec<Self>> {
        const MAX_LIST: u64 = 1 << 30;
        let mut bytes = Vec::new();
        if input.take(MAX_LIST + 1).read_to_end(&mut bytes)? as u64 > MAX_LIST {
            return Err(io::Error::other("a list of names can have at most 1 GiB"));
        }
        if Encoding::for_bom(&bytes).is_some() {
            bytes = hushdex_extraction::text::decode(&bytes, None).into_owned().into();
        }
        let lines = bytes.split(|byte| matches!(byte, b'\r' | b'\n'));
        Ok(lines.filter(|line| !line.is_empty()).map(Self::from).collect())
    }

    /// The name that prints as this one, if this one has `\xNN` escapes.
    pub fn unescaped(&self) -> Option<Self> {
        let (mut rest, mut bytes) = (&self.0[..], Vec::new());
        while let Some((&first, after)) = rest.split_first() {
            let digits = rest.strip_prefix(b"\\x").and_then(|digits| digits.get(..2));
            let escaped =
                digits.and_then(|two| u8::from_str_radix(str::from_utf8(two).ok()?, 16).ok());
            bytes.push(escaped.unwrap_or(first));
            rest = if escaped.is_some() { &rest[4..] } else { after };
        }
        (bytes.len() < self.0.len()).then(|| bytes[..].into())
    }
}

impl From<&[u8]> for Name {
    fn from(bytes: &[u8]) -> Self {
        Self(bytes.into())
    }
}

impl From<&str> for Name {
    fn from(text: &str) -> Self {
        text.as_bytes().into()
    }
}

impl From<&OsStr> for Name {
    fn from(text: &OsStr) -> Self {
        text.as_encoded_bytes().into()
    }
}

/// Safe on a terminal: control characters and bytes that are not UTF-8 appear as `\xNN`.
impl fmt::Display for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for chunk in self.0.utf8_chunks() {
            out.write_str(&printable(chunk.valid()))?;
            chunk.invalid().iter().try_for_each(|byte| write!(out, "\\x{byte:02x}"))?;
        }
        Ok(())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "\"{self}\"")
    }
}

/// A number with its noun: "1 document", or "2 documents".
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Whether a character could command a terminal or reorder a line.
pub fn steers_terminal(c: char) -> bool {
    c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Escapes those characters, as `\xNN` per byte.
pub fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(steers_terminal) {
        return text.into();
    }
    let mut safe = String::new();
    for c in text.chars() {
        if steers_terminal(c) {
            for byte in c.encode_utf8(&mut [0; 4]).bytes() {
                let _ = write!(safe, "\\x{byte:02x}");
            }
        } else {
            safe.push(c);
        }
    }
    safe.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_printed_name_is_harmless_and_can_be_typed_back() {
        let name = Name::from(&b"caf\xe9/\x1b[2J\n\xc2\x9b\xc3\xa4"[..]);
        assert_eq!(name.to_string(), r"caf\xe9/\x1b[2J\x0a\xc2\x9bä");
        assert_eq!(Name::from(&*name.to_string()).unescaped(), Some(name));
        assert_eq!(Name::from(r"plain\xyz").unescaped(), None);
    }
}
