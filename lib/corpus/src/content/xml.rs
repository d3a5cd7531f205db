//! XML of any vocabulary. Its names and attributes stay searchable, as they are in any text.

use std::borrow::Cow;

use base64::prelude::{BASE64_STANDARD, Engine};

use super::walk::{Place, Walk};
use crate::Excess;

/// An element with fewer characters of base64 has a hash or a key, and no file.
const LEAST_FILE: usize = 400;

pub(super) fn is_xml(bytes: &[u8]) -> bool {
    let start = bytes.strip_prefix("\u{feff}".as_bytes()).unwrap_or(bytes).trim_ascii_start();
    // UTF-16 has a zero beside each of these letters.
    start.iter().take(12).filter(|byte| (1..0xfe).contains(*byte)).take(5).eq(b"<?xml")
}

impl Walk<'_> {
    /// Adds the text with its references spelled out. An element that holds base64 is a file, as in an invoice.
    pub(super) fn xml(&mut self, source: &str, place: Place) -> Result<(), Excess> {
        let (mut text, mut files) = (String::with_capacity(source.len()), Vec::new());
        for piece in source.replace("<![CDATA[", "").replace("]]>", "").split_inclusive('<') {
            let (tag, characters) = piece.split_at(piece.find('>').map_or(0, |at| at + 1));
            match decoded(characters.trim_end_matches('<')) {
                Some(file) => {
                    files.push(file);
                    text.extend([tag, "<"]);
                }
                None => text.extend(with_references_read(piece)),
            }
        }
        self.add(text, place);
        files.iter().try_for_each(|file| {
            self.member("", file, Place { is_attached: true, ..place.deeper()? })
        })
    }
}

/// An `&` that begins no reference, or one that only the document's own type defines, stays as it is.
fn with_references_read(mut rest: &str) -> impl Iterator<Item = Cow<'_, str>> {
    std::iter::from_fn(move || {
        let first = rest.chars().next()?.len_utf8();
        let end = rest[first..]
            .find(['&', ';'])
            .map_or(rest.len(), |at| first + at + usize::from(rest[first + at..].starts_with(';')));
        let piece;
        (piece, rest) = rest.split_at(end);
        Some(quick_xml::escape::unescape(piece).unwrap_or(piece.into()))
    })
}

fn decoded(characters: &str) -> Option<Vec<u8>> {
    // Prose that has no punctuation is valid base64 too, but for its spaces.
    let lines = characters.trim().lines().map(str::trim).filter(|_| characters.len() >= LEAST_FILE);
    let digits = String::from_iter(lines).replace("&#13;", "").replace("&#xD;", "");
    let has_both_cases = digits.contains(char::is_uppercase) && digits.contains(char::is_lowercase);
    BASE64_STANDARD
        .decode(&digits)
        .ok()
        .filter(|_| has_both_cases && digits.contains(char::is_numeric))
}
