//! Walks a message's parts.
//!
//! `mail-parser` decodes fields, parameters and transfer encodings. The cutting into fields and parts is ours,
//! because an archive must lose no text: that crate ends a part wherever its boundary occurs, even in
//! mid-line, drops stray header lines, and knows no lines that end with a lone CR.

mod embedded;
pub(crate) mod headers;
mod journal;
pub(crate) mod start;
pub(super) mod transfer;

use hushdex_extraction::Kind as Foreign;
use hushdex_extraction::text::{decode, narrowed};

use self::headers::Headers;
use self::journal::Journal;
use self::start::Start;
use super::walk::{File, Place, Walk};
use super::{Unread, append};
use crate::{Excess, Format, is_text};

/// A preamble of less than this only says that the message is MIME.
const PREAMBLE: usize = 300;
/// A picture within the text that has no more bytes than this is taken for a logo, which has nothing to read.
const LOGO: usize = 48 << 10;

/// The fields that name a further sender or recipient, such as the alias that a message was delivered to.
const OTHER_ADDRESSES: [&str; 16] = [
    "sender",
    "reply-to",
    "delivered-to",
    "x-original-to",
    "envelope-to",
    "x-envelope-to",
    "x-delivered-to",
    "x-forwarded-to",
    "apparently-to",
    "mail-followup-to",
    "return-path",
    "resent-sender",
    "resent-from",
    "resent-to",
    "resent-cc",
    "resent-bcc",
];

impl Walk<'_> {
    pub(super) fn message(&mut self, message: &[u8], place: Place) -> Result<(), Excess> {
        let message = narrowed(message);
        let (headers, body, date) = split_message(&message);
        if let Some(journal) = Journal::of(&headers, body).filter(|_| place.is_outermost) {
            self.message(&journal.message, place.deeper()?)?;
            journal.add_addresses(&mut self.content);
            self.content.date = self.content.date.or(date);
            append(&mut self.content.other_addresses, &headers.text(&["from", "to", "cc"]));
            self.add(format!("{}\n{}", journal.envelope, headers.text(&["subject"])), place);
            self.add(decode(journal.epilogue, None).into_owned(), place);
            return Ok(());
        } else if place.is_outermost {
            self.content.date = date;
            self.content.should_have_date = true;
            self.own_headers(&headers);
        } else {
            for names in [&["subject"][..], &["from"], &["to", "cc", "bcc"], &OTHER_ADDRESSES] {
                self.add(headers.text(names), place);
            }
        }
        self.part(&headers, body, place, "text")
    }

    fn own_headers(&mut self, headers: &Headers<'_>) {
        let content = &mut self.content;
        content.from = headers.text(&["from"]);
        content.to = headers.text(&["to", "cc"]);
        content.subject = headers.text(&["subject"]);
        (content.cc, content.bcc) = (headers.text(&["cc"]), headers.text(&["bcc"]));
        // Some exporters repeat Cc as Bcc.
        if content.bcc != content.cc {
            append(&mut content.to, &content.bcc);
        }
        content.other_addresses = headers.text(&OTHER_ADDRESSES);
        content.message_id = headers.message_ids(&["message-id"]).into_iter().next();
        content.references = headers.message_ids(&["in-reply-to", "references"]);
        content.labels = labels(headers);
        if let Some(address) = disguised_address(&content.from) {
            append(&mut content.from, &address);
        }
    }

    fn part(
        &mut self,
        headers: &Headers<'_>,
        body: &[u8],
        mut place: Place,
        default: &str,
    ) -> Result<(), Excess> {
        self.add(headers.strays(), place);
        let (kind, name) = (headers.content_type(default), headers.file_name());
        let body = transfer::decode(headers.raw("content-transfer-encoding"), body);
        if kind.main == "multipart"
            && let Some(parts) =
                kind.boundary.as_deref().and_then(|boundary| split(&body, boundary))
        {
            let default = if kind.sub == "digest" { "message" } else { "text" };
            for (at, part) in parts.iter().enumerate() {
                if at > 0 && at + 1 < parts.len() {
                    let (headers, body) = Headers::split(part);
                    self.part(&headers, body, place.deeper()?, default)?;
                } else if at > 0 || part.len() >= PREAMBLE {
                    self.add(decode(part, None).into_owned(), place);
                }
            }
            if kind.sub == "encrypted" {
                self.leave_unread(Unread::Encrypted);
            }
            return Ok(());
        }
        // A signature, and the envelope of signed or encrypted mail, are not what people attach.
        let is_wrapping = kind.sub.contains("pkcs7") || kind.sub.starts_with("pgp-");
        let is_attachment = headers.is_attachment();
        let is_picture_in_text = !is_attachment
            && (kind.main == "image" || kind.sub == "octet-stream")
            && (headers.has("content-id") || headers.has("content-location"));
        self.content.has_attachment |= !is_wrapping
            && (is_attachment || kind.main == "message" || (name.is_some() && !is_picture_in_text));
        // A forwarded message is part of the text, however it was attached.
        let is_own_text = is_wrapping || kind.sub.ends_with("ms-tnef");
        place.is_attached |= kind.main != "message" && is_attachment && !is_own_text;
        name.iter().for_each(|name| self.add_name(name));

        if is_picture_in_text
            && body.len() <= LOGO
            && !is_text(&body)
            && Foreign::of(&body).is_none()
        {
            return Ok(());
        }

        let format = match (&*kind.main, &*kind.sub) {
            // Only the first piece of a split message says how the others are encoded.
            ("message", "partial") if kind.is_later_piece => {
                self.leave_unread(Unread::Split);
                Some(Format::Text)
            }
            ("message", "rfc822" | "global" | "global-headers" | "news" | "partial" | "")
            | ("text", "rfc822-headers") => Some(Format::Mail),
            ("text", "html" | "enriched") => Some(Format::Html),
            // Any other text is shown as it is, whatever it looks like.
            ("text" | "multipart", _) if name.is_none() => Some(Format::Text),
            _ => None,
        };
        let name = name.as_deref().unwrap_or_default().into();
        self.file(&File { name: &name, bytes: &body, format, kind: &kind }, place.inner())
    }
}

/// A message's header, its body and its date.
pub(crate) fn split_message(message: &[u8]) -> (Headers<'_>, &[u8], Option<i64>) {
    let start = Start::of(message);
    let date = start.headers.date().or_else(|| start.envelope_date());
    (start.headers, start.body, date)
}

/// Gmail's. One with a comma in it is quoted.
pub(crate) fn labels(headers: &Headers<'_>) -> Vec<String> {
    let (all, mut is_quoted) = (headers.text(&["x-gmail-labels"]), false);
    let labels = all.split(|c| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    labels.map(|label| label.trim().to_owned()).filter(|label| !label.is_empty()).collect()
}

/// Mailman's archives write `desk at example.com (Front Desk)`.
fn disguised_address(sender: &str) -> Option<String> {
    let (local, rest) = sender.split_once(" at ")?;
    let domain = rest.split(' ').next()?;
    (!local.contains(' ') && domain.contains('.') && !sender.contains('@'))
        .then(|| format!("{local}@{domain}"))
}

/// The preamble, each part, and the epilogue. `None` if no line is a delimiter.
pub(super) fn split<'a>(body: &'a [u8], boundary: &str) -> Option<Vec<&'a [u8]>> {
    let (mut parts, mut start, mut at) = (Vec::new(), 0, 0);
    for line in crate::lines(body) {
        let rest = line
            .strip_prefix(b"--")
            .and_then(|line| line.strip_prefix(boundary.trim_end().as_bytes()));
        at += line.len();
        if let Some(end @ (b"" | b"--")) = rest.map(<[u8]>::trim_ascii) {
            parts.push(&body[start..at - line.len()]);
            start = at;
            if !end.is_empty() {
                parts.push(&body[at..]);
                return Some(parts);
            }
        }
    }
    // A message that was cut short has no closing delimiter.
    (!parts.is_empty()).then(|| [&parts[..], &[&body[start..], &[]]].concat())
}
