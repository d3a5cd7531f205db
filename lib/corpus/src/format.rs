//! What kind of thing a document's bytes are.

use hushdex_extraction::text::narrowed;

use crate::Name;
use crate::compression::start_of;
use crate::content::mail::headers::{MACHINE_MADE, WRITTEN, field_name, skip_envelope};
use crate::content::mail::start::Start;

/// How a document's bytes are read. It is stored with the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Or bytes that are no text at all.
    Text,
    Mail,
    Html,
    /// A message as it lay in an mbox: after its `From ` line, and with such lines quoted.
    MboxMessage,
    /// A table's row, as JSON.
    Row,
}

impl Format {
    pub fn from_byte(byte: u8) -> Option<Self> {
        [Self::Text, Self::Mail, Self::Html, Self::MboxMessage, Self::Row]
            .get(usize::from(byte))
            .copied()
    }

    /// Looks inside a compressed file.
    pub fn of(name: &Name, bytes: &[u8]) -> Self {
        let start = start_of(bytes, 64 << 10);
        let start = narrowed(&start);
        let extension = name.extension();
        if is_mail(&start, &extension) || is_untidy_mail(&start, &extension) {
            Self::Mail
        } else if matches!(&*extension, "html" | "htm" | "xhtml") || is_html(&start) {
            Self::Html
        } else {
            Self::Text
        }
    }

    /// Whether it is a message as mail programs send them.
    pub fn is_mail(self) -> bool {
        matches!(self, Self::Mail | Self::MboxMessage)
    }
}

/// Whether these bytes are text at all, judged by how few control characters their start has.
pub fn is_text(bytes: &[u8]) -> bool {
    let sample = narrowed(&bytes[..bytes.len().min(8192)]);
    let controls =
        sample.iter().filter(|byte| matches!(byte, 0..8 | 0x10..0x1a | 0x1c..0x20)).count();
    controls <= 1 + sample.len() / 40 && !bytes.starts_with(b"%PDF-")
}

/// Mail with a banner above its header, or a gap in it. Prose that quotes a header stays text.
fn is_untidy_mail(bytes: &[u8], extension: &str) -> bool {
    let is_named_so = matches!(extension, "eml" | "emlx");
    let start = Start::of(bytes);
    (is_named_so && start.headers.has("from"))
        || (start.is_untidy && !is_prose(extension) && start.headers.is_convincing())
}

fn is_prose(extension: &str) -> bool {
    matches!(extension, "txt" | "md" | "markdown" | "rst" | "yaml" | "yml")
}

/// Only the fields that a search knows are indexed of a header. So a memo that merely starts like
/// mail must stay text, unless a mail program has left its mark on it.
pub fn is_mail(start: &[u8], extension: &str) -> bool {
    let mut lines = crate::lines(skip_envelope(start))
        .take_while(|line| !line.trim_ascii().is_empty())
        .peekable();
    if lines.peek().is_none_or(|first| field_name(first).is_none()) {
        return false;
    }
    let (mut written, mut machine_made, mut others) = (0, 0, 0);
    for name in lines.filter_map(field_name) {
        let is_among =
            |names: &[&str]| names.iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()));
        *(if is_among(&WRITTEN) {
            &mut written
        } else if is_among(&MACHINE_MADE) {
            &mut machine_made
        } else {
            &mut others
        }) += 1;
    }
    matches!(extension, "eml" | "emlx")
        || (machine_made >= 1 && written + machine_made >= 2)
        || (written >= 2 && (others == 0 || !is_prose(extension)))
}

fn is_html(start: &[u8]) -> bool {
    let start = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
    let opens = |tag: &&str| {
        start.get(..tag.len()).is_some_and(|first| first.eq_ignore_ascii_case(tag.as_bytes()))
    };
    ["<!doctype html", "<html"].iter().any(opens)
}

/// Whether these are the first bytes of a tar. The oldest dialect has no magic, but every header has
/// a checksum.
pub fn is_tar(start: &[u8]) -> bool {
    let Some(block) = start.first_chunk::<512>() else { return false };
    let sum = |bytes: &[u8]| bytes.iter().map(|&byte| u32::from(byte)).sum::<u32>();
    block[148..156].contains(&0)
        && tar::Header::from_byte_slice(block).cksum().ok()
            == Some(sum(block) - sum(&block[148..156]) + 8 * 32)
}

/// Whether these are the first bytes of a file that macOS leaves beside people's own: the `._` file that has another
/// file's attributes, or a folder's `.DS_Store`.
pub fn is_of_macos(start: &[u8]) -> bool {
    start.starts_with(b"\0\x05\x16\x07") || start.starts_with(b"\0\0\0\x01Bud1")
}
