//! Mailboxes that put a line of their own between messages: MMDF's four control characters, and the
//! row of equals signs in LISTSERV's archives.

use std::io::{self, BufRead, BufReader, Read};

use hushdex_corpus::mbox::envelope::is_surely_header;
use hushdex_corpus::{lines, skip_envelope};

const MMDF: &[u8] = b"\x01\x01\x01\x01";
const LISTSERV: &[u8] = &[b'='; 73];

/// The line that separates messages, if these are the first bytes of such a mailbox.
pub(crate) fn separator(start: &[u8]) -> Option<&'static [u8]> {
    let first = lines(start).next()?;
    let separator = [MMDF, LISTSERV].into_iter().find(|line| *line == first.trim_ascii_end())?;
    (separator == MMDF || is_surely_header(skip_envelope(&start[first.len()..])))
        .then_some(separator)
}

/// Calls `visit` with each message. One of more than `limit` bytes is `None`.
pub(crate) fn split(
    input: impl Read,
    separator: &[u8],
    limit: usize,
    mut visit: impl FnMut(Option<&[u8]>) -> io::Result<()>,
) -> io::Result<()> {
    let (mut input, mut message, mut line) = (BufReader::new(input), Vec::new(), Vec::new());
    let mut follows_separator = true;
    loop {
        line.clear();
        let is_end = input.by_ref().take(1 << 16).read_until(b'\n', &mut line)? == 0;
        // People draw rules of equals signs too, so LISTSERV's counts only above its first header.
        let is_separated = follows_separator && (separator == MMDF || line.starts_with(b"Date: "));
        if is_end || is_separated {
            if !message.trim_ascii().is_empty() {
                visit(Some(&message[..]).filter(|message| message.len() <= limit))?;
            }
            message.clear();
        } else if follows_separator && !message.is_empty() {
            message.extend([separator, b"\n"].concat());
        }
        if is_end {
            return Ok(());
        }
        follows_separator = line.trim_ascii_end() == separator;
        if !follows_separator && message.len() <= limit {
            message.extend_from_slice(&line);
        }
    }
}
