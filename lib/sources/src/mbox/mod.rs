//! Cuts an mbox into its messages.

pub(crate) mod separated;

use std::io::{self, Read};

use hushdex_corpus::mbox::envelope::{LOOKAHEAD, first_message, starts_message};
use hushdex_corpus::mbox::without_last_empty_line;
use hushdex_corpus::{Headers, skip_envelope};

const STEP: usize = 256 << 10;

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
