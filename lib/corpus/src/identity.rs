//! Knows a message again after a mail program has flagged it, moved it or written it anew.

use sha2::{Digest, Sha256};

use crate::compression::unpacked;
use crate::content::mail::headers::{Headers, field_name};
use crate::content::mail::labels;
use crate::content::mail::start::{Start, without_apple_wrapping};
use crate::mbox::envelope::before_torn_envelope;
use crate::{Document, Flags, Format, InMaildir, MAX_DOCUMENT, mbox};

/// The headers that mail programs write into a message that they hold.
const BOOKKEEPING: [&str; 14] = [
    "status",
    "x-status",
    "x-keywords",
    "x-label",
    "x-uid",
    "x-uidl",
    "x-tuid",
    "x-imap",
    "x-imapbase",
    "content-length",
    "lines",
    "x-gmail-labels",
    "x-account-key",
    "x-gnus-article-number",
];
const BOOKKEEPERS: [&str; 6] =
    ["x-mozilla-", "x-evolution", "x-kmail-", "x-gm-", "x-vm-", "x-offlineimap"];

/// Thunderbird's flag for a message that its next compaction will remove.
const EXPUNGED: u16 = 0x0008;

/// What a message is, apart from where it lies and how it is marked.
pub struct Identity {
    /// Equal for equal messages. A sender chooses much of the text, so it resists collisions.
    pub content: [u8; 32],
    /// Of the header's part of that content. `None` if nothing follows the header, which may be cut.
    pub header: Option<u64>,
    /// Of its Message-ID, date and sender. It stays when a person edits the text.
    pub origin: [u8; 32],

    /// Gmail's.
    pub labels: Vec<String>,
    pub flags: Flags,
    /// It was deleted or moved away, and waits for its mbox to be compacted or its folder to be expunged.
    pub is_expunged: bool,
    /// It ends in the beginning of the next message's `From ` line, which is not part of its content.
    pub has_torn_envelope: bool,
}

impl Identity {
    /// Bytes that are no message have an identity too.
    pub fn of(document: &Document) -> Self {
        if document.is_outlook_message() {
            let content = Sha256::digest(&document.bytes).into();
            let (header, labels, flags, is_expunged, has_torn_envelope) = Default::default();
            return Self {
                content,
                header,
                origin: content,
                labels,
                flags,
                is_expunged,
                has_torn_envelope,
            };
        }
        let plain = unpacked(&document.bytes, MAX_DOCUMENT).ok().filter(|plain| plain.is_whole);
        let bytes = plain.as_ref().map_or(&document.bytes[..], |plain| &plain.bytes);
        let before_tear =
            before_torn_envelope(bytes).filter(|_| document.format == Format::MboxMessage);
        let message = without_envelope(before_tear.unwrap_or(bytes), document.format);
        let (content, header) = content_hashes(message);
        let headers = Start::of(message).headers;
        let status = u16::from_str_radix(&headers.text(&["x-mozilla-status"]), 16);
        let flags = Flags::of(&document.name, &headers);
        // A program that moves mail over IMAP may leave a copy behind, with this flag.
        let is_trashed = InMaildir::of(&document.name).is_some_and(|it| it.flags.is_some())
            && flags.words().any(|flag| flag == "trashed");
        Self {
            content,
            header,
            origin: origin_hash(&headers),
            labels: labels(&headers),
            flags,
            is_expunged: is_trashed || status.is_ok_and(|status| status & EXPUNGED != 0),
            has_torn_envelope: before_tear.is_some(),
        }
    }
}

/// A message without its mbox's `From ` line, and without Apple's wrapping.
pub(crate) fn without_envelope(bytes: &[u8], format: Format) -> &[u8] {
    let envelope = crate::lines(bytes).next().filter(|_| format == Format::MboxMessage);
    without_apple_wrapping(&bytes[envelope.map_or(0, <[u8]>::len)..])
}

/// The hashes of a message's whole content, and of its header.
fn content_hashes(message: &[u8]) -> ([u8; 32], Option<u64>) {
    let (mut hash, mut header) = (Sha256::new(), None);
    for line in content_lines(message) {
        if line.is_empty() && header.is_none() {
            header = hash.clone().finalize().first_chunk().copied().map(u64::from_be_bytes);
        }
        hash.update(line);
        hash.update(b"\n");
    }
    (hash.finalize().into(), header)
}

/// The lines that make a message what it is. Line ends, empty lines at either end, the quoting of
/// `From ` and the bookkeeping headers differ between exports, and are left out.
pub(crate) fn content_lines(message: &[u8]) -> impl Iterator<Item = &[u8]> {
    let (mut is_in_header, mut is_left_out) = (true, false);
    let is_text = |byte: &u8| !matches!(byte, b'\r' | b'\n');
    let without_line_ends =
        move |bytes: &[u8]| bytes.iter().rposition(is_text).map_or(0, |last| last + 1);
    let message = &message[..without_line_ends(message)];
    let lines = crate::lines(&message[message.iter().position(is_text).unwrap_or(0)..]);
    lines.filter_map(move |line| {
        let line = &line[..without_line_ends(line)];
        is_in_header &= !line.is_empty();
        let continues = matches!(line, [b' ' | b'\t', ..]);
        is_left_out = is_in_header
            && if continues { is_left_out } else { field_name(line).is_some_and(is_bookkeeping) };
        (!is_left_out).then(|| &line[mbox::quoted_from(line).unwrap_or(0)..])
    })
}

fn is_bookkeeping(name: &[u8]) -> bool {
    let name = String::from_utf8_lossy(name).to_ascii_lowercase();
    BOOKKEEPING.contains(&&*name) || BOOKKEEPERS.iter().any(|start| name.starts_with(start))
}

fn origin_hash(headers: &Headers<'_>) -> [u8; 32] {
    let is_marked = headers.has("message-id") || headers.has("date");
    let names = &["message-id", "date", "from", "subject"][..if is_marked { 3 } else { 4 }];
    Sha256::digest(Vec::from_iter(names.iter().map(|name| headers.text(&[name]))).join("\n")).into()
}
