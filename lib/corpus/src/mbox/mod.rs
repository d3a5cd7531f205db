//! Cuts an mbox into its messages, and writes one.

pub(crate) mod envelope;
pub(crate) mod separated;

use std::io::{self, Read, Write};

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;

use self::envelope::{LOOKAHEAD, starts_message};
use crate::content::mail::headers::{Headers, skip_envelope};
use crate::{Document, Format, Rules};

const STEP: usize = 256 << 10;

/// Where the first message starts, if these are the first bytes of an mbox.
pub fn first_message(start: &[u8]) -> Option<usize> {
    envelope::first_message(start, Rules::LATEST)
}

/// Calls `visit` with each message's offset and bytes: from its envelope to before the empty line
/// that ends it. One of more than `limit` bytes is `None`, and is never held whole.
pub fn split(
    input: impl Read,
    limit: usize,
    visit: impl FnMut(u64, Option<&[u8]>) -> io::Result<()>,
) -> io::Result<()> {
    split_by(Rules::LATEST, input, limit, visit)
}

pub(crate) fn split_by(
    rules: Rules,
    mut input: impl Read,
    limit: usize,
    mut visit: impl FnMut(u64, Option<&[u8]>) -> io::Result<()>,
) -> io::Result<()> {
    let mut window = Window { input: &mut input, bytes: Vec::new(), start: 0, offset: 0 };
    let first = envelope::first_message(window.fill(STEP)?, rules).unwrap_or(0);
    window.pass(first);
    while !window.fill(1)?.is_empty() {
        let (offset, mut searched) =
            (window.offset, window.declared_end(limit, rules)?.unwrap_or(1));
        let end = loop {
            let bytes = window.fill(searched + STEP + LOOKAHEAD)?;
            let stop = bytes.len().min(searched + STEP);
            let found =
                memchr::memmem::find_iter(&bytes[searched..bytes.len().min(stop + 3)], b"From");
            match found.map(|at| searched + at).find(|&at| starts_message(bytes, at, rules)) {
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
    fn declared_end(&mut self, limit: usize, rules: Rules) -> io::Result<Option<usize>> {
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
        Ok(next
            .filter(|&next| next == bytes.len() || starts_message(bytes, next, rules))
            .map(|_| end))
    }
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
