//! Finds a message's header among what programs put before it and into it: envelopes, banners and
//! empty lines.

use super::headers::{Headers, MACHINE_MADE, WRITTEN, field_name};
use crate::dates::Reading;

/// A header begins within this many lines that are not empty.
const MAX_BANNER: usize = 8;
/// A header has at most this many empty lines in it.
const MAX_GAPS: usize = 200;

pub(crate) struct Start<'a> {
    /// Banners are among its stray lines.
    pub headers: Headers<'a>,
    pub body: &'a [u8],
    /// An mbox's `From ` line, after that word.
    envelope: &'a [u8],
    /// There was a banner or a gap.
    pub is_untidy: bool,
}

impl<'a> Start<'a> {
    pub(crate) fn of(message: &'a [u8]) -> Self {
        let message = message.strip_prefix("\u{feff}".as_bytes()).unwrap_or(message);
        let message = without_apple_wrapping(message.trim_ascii_start());
        let mut start = Self::after_banner(message).unwrap_or_else(|| {
            let (headers, body) = Headers::split(message);
            Self { headers, body, envelope: &[], is_untidy: false }
        });
        for _ in 0..MAX_GAPS {
            if !start.close_gap() {
                break;
            }
        }
        start
    }

    /// When the message was put into its mbox.
    pub(crate) fn envelope_date(&self) -> Option<i64> {
        envelope_date(self.envelope)
    }

    fn after_banner(message: &'a [u8]) -> Option<Self> {
        let (mut rest, mut banner, mut envelope) = (message, Vec::new(), &[][..]);
        let mut is_untidy = false;
        for _ in 0..MAX_BANNER {
            let line = crate::lines(rest).next()?;
            if field_name(line).is_some() {
                let (mut headers, body) = Headers::split(rest);
                let is_header =
                    banner.is_empty() || (headers.has("from") || headers.has("received"));
                headers.strays.extend(banner);
                return is_header.then_some(Self { headers, body, envelope, is_untidy });
            }
            let unquoted = line.strip_prefix(b">").unwrap_or(line);
            match unquoted.strip_prefix(b"From").filter(|_| rest.len() == message.len()) {
                Some(after) if after.first().is_some_and(u8::is_ascii_whitespace) => {
                    envelope = after
                }
                _ => banner.extend_from_slice(line),
            }
            rest = rest[line.len()..].trim_ascii_start();
            is_untidy = true;
        }
        None
    }

    /// Takes the body's first paragraph for more of the header, if it is what the header lacks.
    fn close_gap(&mut self) -> bool {
        const SINGLE: [&str; 6] = ["from", "to", "date", "subject", "message-id", "content-type"];
        let (own, next) = (&self.headers, self.body.trim_ascii_start());
        let holds_header = || {
            let kind = own.content_type("").main;
            kind == "message" || kind == "multipart"
        };
        let is_complete = ["from", "subject", "date"].iter().all(|name| own.has(name));
        if own.fields.is_empty()
            || field_name(next).is_none()
            || (is_complete && own.has("content-type"))
        {
            return false;
        }
        let (more, body) = Headers::split(next);
        let is_machine_made = more.fields.iter().any(|(name, _)| is_machine_made(name));
        let is_written = WRITTEN.iter().any(|name| more.has(name));
        if !more.strays.is_empty()
            || SINGLE.iter().any(|name| own.has(name) && more.has(name))
            || !(is_machine_made || (is_written && !is_complete))
            || (holds_header() && own.has("from"))
        {
            return false;
        }
        // It may have been the body after all, such as a quoted header below a complete one, so its words stay text.
        for (name, value) in more.fields.iter().filter(|(name, _)| is_complete || !is_known(name)) {
            self.headers.strays.extend([*name, b":", value].concat());
        }
        self.headers.fields.extend(more.fields);
        (self.body, self.is_untidy) = (body, true);
        true
    }
}

fn is_machine_made(name: &[u8]) -> bool {
    let name = name.to_ascii_lowercase();
    MACHINE_MADE.iter().any(|known| known.as_bytes() == name)
        || name.starts_with(b"x-")
        || name.starts_with(b"content-")
}

fn is_known(name: &[u8]) -> bool {
    is_machine_made(name) || WRITTEN.iter().any(|known| name.eq_ignore_ascii_case(known.as_bytes()))
}

/// The date of an mbox's `From ` line, given what follows that word.
pub(crate) fn envelope_date(envelope: &[u8]) -> Option<i64> {
    /// What programs write that have no date: the start of 1970, and git's own.
    const PLACEHOLDERS: [i64; 2] = [0, 1_000_684_800];
    let text = String::from_utf8_lossy(&envelope[..envelope.len().min(400)]);
    let words: Vec<_> = text.split_ascii_whitespace().collect();
    // The sender may be any number of words, with digits and months' names in them.
    let tails = (0..words.len()).rev().map(|first| words[first..].join(" "));
    let mut dates = tails.filter_map(|tail| match tail.len() {
        10 => Reading::of_cell(&tail),
        _ => Reading::of(&tail),
    });
    dates.find_map(|date| date.in_order(None)).filter(|date| !PLACEHOLDERS.contains(date))
}

/// Apple Mail puts a message's length before it, and a list of its flags after it.
pub(crate) fn without_apple_wrapping(file: &[u8]) -> &[u8] {
    let first = crate::lines(file).next().unwrap_or_default();
    let (count, message) = (first.trim_ascii(), &file[first.len()..]);
    if count.is_empty() || !count.iter().all(u8::is_ascii_digit) {
        return file;
    }
    // The length is wrong once line ends have been converted.
    let trailer = memchr::memmem::rfind(message, b"<?xml");
    let is_trailer = |&at: &usize| message[at..].trim_ascii_end().ends_with(b"</plist>");
    &message[..trailer.filter(is_trailer).unwrap_or(message.len())]
}
