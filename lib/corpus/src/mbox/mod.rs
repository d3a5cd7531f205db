//! Cuts an mbox into its messages, and writes one.
//!
//! Many writers do not quote a body line that begins `From `. So such a line starts a message only
//! if it looks like an envelope and a header follows it.

use std::io::{self, Read, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;

use crate::content::mail::headers::{Headers, field_name, skip_envelope};
use crate::format::unpacked;
use crate::{Document, Format, MAX_DOCUMENT, charset};

/// An envelope and the start of the next line fit in this.
const LOOKAHEAD: usize = 2048;
const STEP: usize = 256 << 10;

/// Where the first message starts, if these are the first bytes of an mbox.
pub fn first_message(start: &[u8]) -> Option<usize> {
    let rest = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
    let mut lines = crate::lines(rest);
    let is_envelope =
        lines.next().is_some_and(|line| line.starts_with(b"From ") && field_name(line).is_none());
    (is_envelope && lines.next().is_some_and(is_header)).then(|| start.len() - rest.len())
}

/// Calls `visit` with each message's offset and bytes: from its envelope to before the empty line
/// that ends it. One of more than `limit` bytes is `None`, and is never held whole.
pub fn split(
    mut input: impl Read,
    limit: usize,
    mut visit: impl FnMut(u64, Option<&[u8]>) -> io::Result<()>,
) -> io::Result<()> {
    let mut window = Window { input: &mut input, bytes: Vec::new(), start: 0, offset: 0 };
    let first = first_message(window.fill(STEP)?).unwrap_or(0);
    window.pass(first);
    while !window.fill(1)?.is_empty() {
        let (offset, mut searched) = (window.offset, window.declared_end(limit)?.unwrap_or(1));
        let end = loop {
            let bytes = window.fill(searched + STEP + LOOKAHEAD)?;
            let stop = bytes.len().min(searched + STEP);
            let found =
                memchr::memmem::find_iter(&bytes[searched..bytes.len().min(stop + 3)], b"From");
            match found.map(|at| searched + at).find(|&at| starts_message(bytes, at)) {
                Some(end) => break end,
                None if stop == bytes.len() => break stop,
                None if stop > limit.saturating_add(LOOKAHEAD) => {
                    window.pass(stop - 4);
                    searched = 4;
                }
                None => searched = stop,
            }
        };
        let is_whole = window.offset == offset;
        let message = without_last_empty_line(&window.fill(end)?[..end]);
        visit(offset, (is_whole && message.len() <= limit).then_some(message))?;
        window.pass(end);
    }
    Ok(())
}

struct Window<'a> {
    input: &'a mut dyn Read,
    bytes: Vec<u8>,
    /// Of the current message, in `bytes` and in the input.
    start: usize,
    offset: u64,
}

impl Window<'_> {
    /// At least `len` bytes, unless the input ends first.
    fn fill(&mut self, len: usize) -> io::Result<&[u8]> {
        if let Some(missing @ 1..) = len.checked_sub(self.bytes.len() - self.start) {
            if self.start > self.bytes.len() / 2 {
                self.bytes.drain(..std::mem::take(&mut self.start));
            }
            self.input.take((missing + 4 * STEP) as u64).read_to_end(&mut self.bytes)?;
        }
        Ok(&self.bytes[self.start..])
    }

    fn pass(&mut self, len: usize) {
        (self.start, self.offset) = (self.start + len, self.offset + len as u64);
    }

    /// Where Content-Length says that the message ends, if another or nothing follows there.
    fn declared_end(&mut self, limit: usize) -> io::Result<Option<usize>> {
        let bytes = self.fill(STEP)?;
        let bytes = &bytes[..bytes.len().min(STEP)];
        let (headers, body) = Headers::split(skip_envelope(bytes));
        let length = str::from_utf8(headers.raw("content-length"))
            .ok()
            .and_then(|text| text.trim().parse().ok());
        let Some(length) = length.filter(|&length: &usize| length <= limit) else {
            return Ok(None);
        };
        let end = bytes.len() - body.len() + length;
        let bytes = self.fill(end + LOOKAHEAD)?;
        let next = bytes.get(end..).map(|rest| {
            end + rest.iter().take(4).take_while(|byte| b"\r\n".contains(byte)).count()
        });
        Ok(next.filter(|&next| next == bytes.len() || starts_message(bytes, next)).map(|_| end))
    }
}

fn starts_message(bytes: &[u8], at: usize) -> bool {
    if !matches!(bytes[..at], [.., b'\n' | b'\r']) {
        return false;
    }
    let mut lines = crate::lines(&bytes[at..bytes.len().min(at + LOOKAHEAD)]);
    let Some(envelope) = lines.next().and_then(|line| line.strip_prefix(b"From ")) else {
        return false;
    };
    let words: Vec<_> =
        envelope.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty()).collect();
    let is_time = |word: &&[u8]| {
        matches!(
            word,
            [.., b'0'..=b'9', b':', b'0'..=b'5', b'0'..=b'9']
                | [_, _, _, _, b'-', _, _, b'-', _, _, b'T', ..]
        )
    };
    let is_year =
        |word: &&[u8]| matches!(word, [b'1' | b'2', b'0'..=b'9', b'0'..=b'9', b'0'..=b'9', ..]);
    let is_dated =
        words.len() <= 10 && words.iter().skip(1).any(is_time) && words.iter().skip(1).any(is_year);
    let follows_gap = without_last_empty_line(&bytes[..at]).len() < at;
    let is_bare = match words[..] {
        [] | [b"-" | b"MAILER-DAEMON", ..] => true,
        [sender] => sender.contains(&b'@'),
        _ => false,
    };
    (is_dated || (is_bare && follows_gap)) && lines.next().is_some_and(is_header)
}

fn is_header(line: &[u8]) -> bool {
    field_name(line.strip_prefix(b">From ").map_or(line, |_| b"From:")).is_some()
}

fn without_last_empty_line(message: &[u8]) -> &[u8] {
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
    // The dialects that count bytes do not quote.
    let is_quoted = Headers::split(message).0.raw("content-length").is_empty();
    let unquote = |line| {
        if is_quoted && quoted_from(line).is_some_and(|marks| marks > 0) {
            &line[1..]
        } else {
            line
        }
    };
    crate::lines(message).map(unquote).collect::<Vec<&[u8]>>().concat()
}

/// How many `>` come before `From `, if that is how a line starts.
fn quoted_from(line: &[u8]) -> Option<usize> {
    let marks = line.iter().take_while(|&&byte| byte == b'>').count();
    line[marks..].starts_with(b"From ").then_some(marks)
}

/// Writes a document as a message of an mboxrd file. One that is not mail becomes an attachment.
pub fn write(out: &mut impl Write, document: &Document, date: Option<Timestamp>) -> io::Result<()> {
    let original = document.original();
    let plain = unpacked(&original, MAX_DOCUMENT).map_err(io::Error::other)?;
    let message = match document.format {
        Format::Mail | Format::MboxMessage if charset::is_wide(&plain) => {
            charset::decode(&plain).into_owned().into_bytes()
        }
        Format::Mail | Format::MboxMessage => plain.into_owned(),
        _ => as_attachment(document),
    };
    match crate::lines(&document.bytes).next().filter(|_| document.format == Format::MboxMessage) {
        Some(envelope) => out.write_all(envelope)?,
        None => {
            writeln!(out, "From - {}", date.unwrap_or_default().strftime("%a %b %e %H:%M:%S %Y"))?
        }
    }
    for line in crate::lines(skip_envelope(&message)) {
        out.write_all(if quoted_from(line).is_some() { b">" } else { b"" })?;
        out.write_all(line)?;
    }
    out.write_all(if message.ends_with(b"\n") { b"\n" } else { b"\n\n" })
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
