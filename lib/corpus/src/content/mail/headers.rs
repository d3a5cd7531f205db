//! The header of a message or a part.

use hushdex_extraction::text::decode;
use mail_parser::parsers::MessageStream;
use mail_parser::{ContentType, HeaderValue};

use crate::content::append;
use crate::dates::Reading;

/// The fields that a person might type above a memo too.
pub(crate) const WRITTEN: [&str; 5] = ["from", "to", "cc", "date", "subject"];
/// The fields that show a mail program's hand.
pub(crate) const MACHINE_MADE: [&str; 7] = [
    "message-id",
    "received",
    "mime-version",
    "content-type",
    "return-path",
    "delivered-to",
    "x-mailer",
];

pub struct Headers<'a> {
    /// Each name, and its value with the lines that continue it.
    pub(super) fields: Vec<(&'a [u8], &'a [u8])>,
    /// Lines that are no field and continue none.
    pub(super) strays: Vec<u8>,
}

#[derive(Default)]
pub(crate) struct Kind {
    pub main: String,
    pub sub: String,
    pub charset: Option<String>,
    pub boundary: Option<String>,
    pub is_flowed: bool,
    pub deletes_spaces: bool,
    /// Whether it is a piece of a split message, but not the first.
    pub is_later_piece: bool,
}

impl<'a> Headers<'a> {
    /// Returns the body too. A part may have no header at all.
    pub fn split(part: &'a [u8]) -> (Self, &'a [u8]) {
        let (mut headers, mut at) = (Self { fields: Vec::new(), strays: Vec::new() }, 0);
        let mut value_start = None;
        for line in crate::lines(part) {
            let end = at + line.len();
            if matches!(line, b"\n" | b"\r\n" | b"\r") {
                return (headers, &part[end..]);
            }
            match (field_name(line), value_start.zip(headers.fields.last_mut())) {
                (Some(name), _) => {
                    let start = at
                        + line.iter().position(|&byte| byte == b':').map_or(0, |colon| colon + 1);
                    headers.fields.push((name, &part[start..end]));
                    value_start = Some(start);
                }
                (None, Some((start, (_, value)))) if matches!(line[0], b' ' | b'\t') => {
                    *value = &part[start..end]
                }
                _ if at == 0 => return (headers, part),
                _ => {
                    headers.strays.extend_from_slice(line);
                    value_start = None;
                }
            }
            at = end;
        }
        (headers, &[])
    }

    pub fn has(&self, name: &str) -> bool {
        self.all(&[name]).next().is_some()
    }

    /// Whether only a mail program would have written these.
    pub(crate) fn is_convincing(&self) -> bool {
        let count = |names: &[&str]| names.iter().filter(|name| self.has(name)).count();
        count(&WRITTEN) >= 2 && count(&MACHINE_MADE) >= 1
    }

    pub fn raw(&self, name: &str) -> &'a [u8] {
        self.all(&[name]).next().unwrap_or_default()
    }

    /// The fields of these names, decoded and on one line.
    pub(crate) fn text(&self, names: &[&str]) -> String {
        let mut text = String::new();
        self.all(names).for_each(|value| append(&mut text, &self.decode_field(value)));
        text
    }

    /// The Message-IDs in the fields of these names, without their angle brackets.
    pub(crate) fn message_ids(&self, names: &[&str]) -> Vec<String> {
        self.all(names).flat_map(|value| message_ids(&String::from_utf8_lossy(value))).collect()
    }

    pub(crate) fn strays(&self) -> String {
        decode(&self.strays, None).into_owned()
    }

    /// When it was written, or else when it arrived.
    pub(crate) fn date(&self) -> Option<i64> {
        (self.all(&["date"]).chain(self.all(&["received"]).filter_map(time_of_receipt)))
            .chain(self.all(&["sent", "resent-date", "delivery-date", "x-original-date"]))
            .find_map(|date| self.read_date(date))
    }

    /// When the last server took it. The sender can write every Received header but the topmost.
    pub(crate) fn received(&self) -> Option<i64> {
        self.read_date(time_of_receipt(self.all(&["received"]).next()?)?)
    }

    fn read_date(&self, value: &[u8]) -> Option<i64> {
        Reading::of(&self.decode_field(value))?.in_order(None)
    }

    pub(crate) fn content_type(&self, default: &str) -> Kind {
        let read = |kind: &ContentType<'_>| Kind {
            main: kind.ctype().to_ascii_lowercase(),
            sub: kind.subtype().unwrap_or_default().to_ascii_lowercase(),
            charset: kind.attribute("charset").map(Into::into),
            boundary: kind.attribute("boundary").map(Into::into),
            is_later_piece: kind.attribute("number").is_some_and(|number| number.parse() != Ok(1)),
            is_flowed: kind
                .attribute("format")
                .is_some_and(|value| value.eq_ignore_ascii_case("flowed")),
            deletes_spaces: kind
                .attribute("delsp")
                .is_some_and(|value| value.eq_ignore_ascii_case("yes")),
        };
        self.parameters("content-type", None, read)
            .unwrap_or_else(|| Kind { main: default.to_owned(), ..Kind::default() })
    }

    pub(crate) fn file_name(&self) -> Option<String> {
        let get = |field, name| {
            let charset = self.charset_of(self.raw(field));
            self.parameters(field, charset.as_deref(), |it| it.attribute(name).map(str::to_owned))?
        };
        get("content-disposition", "filename").or_else(|| get("content-type", "name"))
    }

    pub(crate) fn is_attachment(&self) -> bool {
        self.parameters("content-disposition", None, |value| value.is_attachment()).unwrap_or(false)
    }

    fn all(&self, names: &[&str]) -> impl Iterator<Item = &'a [u8]> {
        let is_wanted = move |name: &[u8]| {
            names.iter().any(|wanted| name.eq_ignore_ascii_case(wanted.as_bytes()))
        };
        self.fields.iter().filter(move |(name, _)| is_wanted(name)).map(|(_, value)| *value)
    }

    fn parameters<T>(
        &self,
        field: &str,
        charset: Option<&str>,
        read: impl FnOnce(&ContentType<'_>) -> T,
    ) -> Option<T> {
        let value = self.all(&[field]).next()?;
        // A boundary may have several spaces in a row, so only the line ends go.
        let line =
            decode(&value[..value.len().min(8192)], charset).replace(['\r', '\n'], "") + "\n";
        match MessageStream::new(line.as_bytes()).parse_content_type() {
            HeaderValue::ContentType(value) => Some(read(&value)),
            _ => None,
        }
    }

    /// A field's value on one line, with RFC 2047's encoded words decoded.
    fn decode_field(&self, value: &[u8]) -> String {
        decode_words(&unfold(&decode(value, self.charset_of(value).as_deref())))
    }

    /// Bytes of a field that are not ASCII are likely in the body's charset.
    fn charset_of(&self, value: &[u8]) -> Option<String> {
        (!value.is_ascii()).then(|| self.content_type("").charset).flatten()
    }
}

/// The Message-IDs in a field's value, without their angle brackets.
pub(crate) fn message_ids(value: &str) -> Vec<String> {
    let pieces = value.split('<').skip(1).filter_map(|rest| rest.split_once('>'));
    // In `Message from Joe <joe@example.com> of "Monday" <1@example.com>`, the first is an address.
    let bracketed =
        pieces.filter(|(_, after)| !after.trim_start().starts_with("of ")).map(|(id, _)| id);
    // Some programs leave the brackets out, and some break an id across lines.
    let words = value.split_whitespace();
    let is_bare = !value.contains('<')
        && (words.clone().count() == 1 || words.clone().all(|word| word.contains('@')));
    let bare = words.filter(|_| is_bare);
    let ids = bracketed.chain(bare).map(|id| id.replace(char::is_whitespace, ""));
    ids.filter(|id| !id.is_empty()).collect()
}

pub(crate) fn field_name(line: &[u8]) -> Option<&[u8]> {
    // Some programs quote every line that starts with "From", the header's too.
    let line = if line.starts_with(b">From:") { &line[1..] } else { line };
    let len =
        line.iter().position(|byte| !byte.is_ascii_alphanumeric() && !b"-_.".contains(byte))?;
    (len > 0 && line[len..].trim_ascii_start().starts_with(b":")).then(|| &line[..len])
}

/// Passes over what may precede a header: a byte-order mark, empty lines, an mbox's `From ` line,
/// or the length that Apple Mail puts first.
pub fn skip_envelope(message: &[u8]) -> &[u8] {
    let message = message.strip_prefix("\u{feff}".as_bytes()).unwrap_or(message).trim_ascii_start();
    let first = crate::lines(message).next().unwrap_or_default();
    let is_envelope = first.starts_with(b"From") && field_name(first).is_none()
        || first.trim_ascii().iter().all(u8::is_ascii_digit);
    let rest = &message[first.len()..];
    if is_envelope && field_name(rest).is_some() { rest } else { message }
}

fn unfold(value: &str) -> String {
    let mut line = String::with_capacity(value.len() + 1);
    value.split_ascii_whitespace().for_each(|word| line.extend([word, " "]));
    line.pop();
    line
}

/// Has `mail-parser` decode each of RFC 2047's encoded words. That crate's own loop puts spaces around them,
/// which cuts a name such as `L=?iso-8859-1?q?=E9?=vy` in three.
fn decode_words(mut rest: &str) -> String {
    let mut text = String::new();
    let mut follows_word = false;
    while let Some(start) = rest.find("=?") {
        let (before, word) = (&rest[..start], &rest[start + 1..]);
        let len = word.match_indices('?').nth(3).map_or(0, |(last, _)| word.len().min(last + 2));
        let decoded = MessageStream::new(&word.as_bytes()[..len]).decode_rfc2047();
        if !(follows_word && decoded.is_some() && before.trim().is_empty()) {
            text.push_str(before);
        }
        follows_word = decoded.is_some();
        rest = if follows_word { &word[len..] } else { word };
        text.push_str(&decoded.as_deref().unwrap_or("=").replace(['\r', '\n'], " "));
    }
    text + rest
}

/// The date at the end of a Received header.
fn time_of_receipt(value: &[u8]) -> Option<&[u8]> {
    memchr::memrchr(b';', value).map(|at| &value[at + 1..])
}
