//! Cuts JSON into rows without parsing it, so that one bad row costs no other.

use std::borrow::Cow;
use std::io::{self, BufReader, Read};

use hushdex_corpus::{MAX_DOCUMENT, lines};

/// Whether a file that starts so is an array of rows, or has rows of several lines.
pub(crate) fn is_laid_out(start: &[u8]) -> bool {
    let start = start.trim_ascii_start();
    let first_line = lines(start).next().unwrap_or_default().trim_ascii();
    first_line == b"{"
        || start.strip_prefix(b"[").is_some_and(|rest| rest.trim_ascii_start().starts_with(b"{"))
}

/// Calls `visit` with each outermost value, or with each element if that is an array.
pub(crate) fn each(
    input: impl Read,
    mut visit: impl FnMut(&[u8]) -> io::Result<()>,
) -> io::Result<()> {
    let (mut value, mut depth, mut strings) = (Vec::new(), 0usize, Strings::default());
    let mut is_in_array = false;
    for byte in BufReader::new(input).bytes() {
        let byte = byte?;
        let ends = match byte {
            _ if strings.is_within(byte) => false,
            b'[' | b']' | b',' if depth == 0 && (byte != b'[' || !is_in_array) => {
                is_in_array = byte == b'[' || (is_in_array && byte == b',');
                close(&mut value, &mut visit)?;
                continue;
            }
            b'{' | b'[' => {
                depth += 1;
                false
            }
            b'}' | b']' => {
                depth = depth.saturating_sub(1);
                depth == 0
            }
            _ => false,
        };
        value.push(byte);
        if value.len() as u64 > MAX_DOCUMENT {
            return Err(io::Error::other("a row is too large; is a quote or a bracket missing?"));
        } else if ends {
            close(&mut value, &mut visit)?;
        }
    }
    close(&mut value, &mut visit)?;
    if is_in_array {
        Err(io::Error::other("its array is never closed; was the file cut short?"))
    } else {
        Ok(())
    }
}

fn close(value: &mut Vec<u8>, visit: &mut impl FnMut(&[u8]) -> io::Result<()>) -> io::Result<()> {
    let value = std::mem::take(value);
    if value.trim_ascii().is_empty() { Ok(()) } else { visit(value.trim_ascii()) }
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. They become `null`.
pub(crate) fn without_non_numbers(json: &str) -> Cow<'_, str> {
    if !json.contains("NaN") && !json.contains("Infinity") {
        return json.into();
    }
    let (mut plain, mut strings, mut rest) = (String::new(), Strings::default(), json);
    while let Some(c) = rest.chars().next() {
        let is_text = strings.is_within(if c.is_ascii() { c as u8 } else { 0 });
        match ["NaN", "Infinity", "-Infinity"]
            .iter()
            .find(|word| !is_text && rest.starts_with(**word))
        {
            Some(word) => {
                plain.push_str("null");
                rest = &rest[word.len()..];
            }
            None => {
                plain.push(c);
                rest = &rest[c.len_utf8()..];
            }
        }
    }
    plain.into()
}

#[derive(Default)]
struct Strings {
    is_open: bool,
    is_escaped: bool,
}

impl Strings {
    /// Whether the next byte is part of a string.
    fn is_within(&mut self, byte: u8) -> bool {
        let was_open = self.is_open;
        self.is_open ^= byte == b'"' && !self.is_escaped;
        self.is_escaped = self.is_open && byte == b'\\' && !self.is_escaped;
        was_open || self.is_open
    }
}
