//! Which `From ` lines start a message.
//!
//! Many writers do not quote a body line that begins so. So such a line starts a message only if it
//! looks like an envelope and a header follows it.

use super::without_last_empty_line;
use crate::content::mail::headers::{Headers, MACHINE_MADE, WRITTEN, field_name};
use crate::content::mail::start::envelope_date;

/// An envelope and the start of its header fit in this.
pub const LOOKAHEAD: usize = 2048;

/// Where the first message starts, if these are the first bytes of an mbox.
pub fn first_message(start: &[u8]) -> Option<usize> {
    let rest = start.strip_prefix("\u{feff}".as_bytes()).unwrap_or(start).trim_ascii_start();
    let envelope = crate::lines(rest).next()?;
    let after = &rest[envelope.len()..];
    let has_header = crate::lines(after).next().is_some_and(is_header) || is_surely_header(after);
    (envelope.starts_with(b"From ") && field_name(envelope).is_none() && has_header)
        .then(|| start.len() - rest.len())
}

pub fn starts_message(bytes: &[u8], at: usize) -> bool {
    if !matches!(bytes[..at], [.., b'\n' | b'\r']) {
        return false;
    }
    let ahead = &bytes[at..bytes.len().min(at + LOOKAHEAD)];
    let mut lines = crate::lines(ahead);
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
    if (is_dated || (is_bare && follows_gap)) && lines.next().is_some_and(is_header) {
        return true;
    }
    // Backup tools and list archives write any date, or a mere number. Then the header must tell.
    let is_label =
        matches!(words[..], [word] if word.iter().any(u8::is_ascii_digit) || word == b"nobody");
    is_surely_header(&ahead["From ".len() + envelope.len()..])
        && (is_dated || (follows_gap && (is_bare || is_label)) || envelope_date(envelope).is_some())
}

/// Whether these bytes begin as a `From ` line does, as far as they go.
pub fn may_be_envelope(bytes: &[u8]) -> bool {
    bytes.starts_with(b"From ") || b"From ".starts_with(bytes)
}

/// A message without its last line or two, if those could be the next message's `From ` line, cut off
/// before any header had its colon.
pub(crate) fn before_torn_envelope(message: &[u8]) -> Option<&[u8]> {
    let is_torn = |tail: &[u8]| match memchr::memchr(b'\n', tail) {
        None => may_be_envelope(tail),
        Some(end) => {
            let completed = [b"\n\n", &tail[..=end], b"To: x\n"].concat();
            !tail[end + 1..].contains(&b'\n') && starts_message(&completed, 2)
        }
    };
    let line_starts = memchr::memrchr_iter(b'\n', message).map(|end| end + 1);
    let last_two = line_starts.filter(|&at| at < message.len()).take(2);
    last_two.filter(|&at| is_torn(&message[at..])).last().map(|at| &message[..at])
}

/// Whether these bytes begin with a message's header, which may follow empty lines.
pub fn is_surely_header(bytes: &[u8]) -> bool {
    let (headers, _) = Headers::split(bytes.trim_ascii_start());
    let count = |names: &[&str]| names.iter().filter(|name| headers.has(name)).count();
    count(&MACHINE_MADE) >= 1 || (headers.has("from") && count(&WRITTEN) >= 3)
}

fn is_header(line: &[u8]) -> bool {
    field_name(line.strip_prefix(b">From ").map_or(line, |_| b"From:")).is_some()
}
