//! Knows how an mbox wraps a message, and writes one.

pub mod envelope;

use std::io::{self, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;

use crate::content::mail::headers::{Headers, field_name, skip_envelope};
use crate::{Document, Format};

/// An mbox cannot hold a message whose last line has no end. Such a message gets one, and a `From ` line that
/// begins so, by which [`unwrap`] takes it off again.
const UNENDED: &str = "From no-final-newline ";
const CONTENT_LENGTH: &str = "content-length";

/// Drops the empty line that ends a message in an mbox, if there is one.
pub fn without_last_empty_line(message: &[u8]) -> &[u8] {
    let line_end = [&b"\r\n"[..], b"\n", b"\r"]
        .into_iter()
        .find(|end| message.ends_with(end))
        .unwrap_or_default();
    let rest = &message[..message.len() - line_end.len()];
    if matches!(rest, [.., b'\n' | b'\r']) { rest } else { message }
}

/// A message as it was before an mbox took it in.
pub(crate) fn unwrap(stored: &[u8]) -> Vec<u8> {
    let message = &stored[crate::lines(stored).next().map_or(0, <[u8]>::len)..];
    let message = message
        .strip_suffix(b"\n")
        .filter(|_| stored.starts_with(UNENDED.as_bytes()))
        .unwrap_or(message);
    // Of the dialects that count bytes, mboxcl quotes only lines that begin "From ", and mboxcl2 quotes none.
    let is_counted = Headers::split(message).0.has(CONTENT_LENGTH);
    let has_bare_line =
        is_counted && crate::lines(message).any(|line| quoted_from(line) == Some(0));
    let is_quoted =
        |marks: usize| if is_counted { marks == 1 && !has_bare_line } else { marks > 0 };
    let unquote = |line| if quoted_from(line).is_some_and(is_quoted) { &line[1..] } else { line };
    crate::lines(message).map(unquote).collect::<Vec<&[u8]>>().concat()
}

/// How many `>` come before `From `, if that is how a line starts.
pub(crate) fn quoted_from(line: &[u8]) -> Option<usize> {
    let marks = line.iter().take_while(|&&byte| byte == b'>').count();
    line[marks..].starts_with(b"From ").then_some(marks)
}

/// Writes a document as a message of an mboxrd file. One that is not mail becomes an attachment.
pub fn write(out: &mut impl Write, document: &Document, date: Option<Timestamp>) -> io::Result<()> {
    let message = if document.format.is_mail() {
        document.message().map_err(io::Error::other)?
    } else {
        as_attachment(document)
    };
    out.write_all(&entry(document, &message, date))
}

/// The entry of an mboxrd file for a document that is this message. Its `From ` line has `date`, unless the
/// document came with such a line.
pub fn entry(document: &Document, message: &[u8], date: Option<Timestamp>) -> Vec<u8> {
    let is_ended = message.ends_with(b"\n");
    let own =
        crate::lines(&document.bytes).next().filter(|_| document.format == Format::MboxMessage);
    let mut entry = match own.filter(|own| is_ended != own.starts_with(UNENDED.as_bytes())) {
        Some(envelope) => envelope.to_vec(),
        None => {
            let date = date.unwrap_or_default().strftime("%a %b %e %H:%M:%S %Y");
            format!("{}{date}\n", if is_ended { "From - " } else { UNENDED }).into_bytes()
        }
    };
    let message = skip_envelope(message);
    let (headers, body) = Headers::split(message);
    // A reader that believed a wrong length would cut the message there, or take in the next.
    let has_right_length = headers.raw(CONTENT_LENGTH).trim_ascii()
        == body.len().to_string().as_bytes()
        && crate::lines(message).all(|line| quoted_from(line).is_none());
    let is_stale = |line: &&[u8]| {
        !has_right_length
            && field_name(line).is_some_and(|it| it.eq_ignore_ascii_case(CONTENT_LENGTH.as_bytes()))
    };
    let header =
        crate::lines(&message[..message.len() - body.len()]).filter(|line| !is_stale(line));
    for line in header.chain(crate::lines(body)) {
        entry.extend(quoted_from(line).map(|_| b'>'));
        entry.extend_from_slice(line);
    }
    entry.extend_from_slice(if is_ended { b"\n" } else { b"\n\n" });
    entry
}

fn as_attachment(document: &Document) -> Vec<u8> {
    let name = document.name.to_string();
    let word = |text: &str| format!("=?utf-8?B?{}?=", BASE64_STANDARD.encode(text));
    let (subject, file) = (word(&name), word(name.rsplit('/').next().unwrap_or_default()));
    let kind = match document.format {
        Format::Html => "text/html",
        _ if str::from_utf8(&document.bytes).is_ok() => "text/plain; charset=utf-8",
        _ => "application/octet-stream",
    };
    let header = format!(
        "Subject: {subject}\nMIME-Version: 1.0\nContent-Type: {kind}\n\
         Content-Disposition: inline; filename=\"{file}\"\nContent-Transfer-Encoding: base64\n\n"
    );
    let lines = document.bytes.chunks(57).map(|line| BASE64_STANDARD.encode(line) + "\n");
    [header].into_iter().chain(lines).collect::<String>().into_bytes()
}
