//! What stands between the letters of plain text: flowed line ends, JSON's escapes and a terminal's
//! colour codes.

use std::borrow::Cow;

use super::mail::headers::Kind;

pub(crate) fn tidy(mut text: Cow<'_, str>, kind: &Kind) -> String {
    if kind.is_flowed || kind.deletes_spaces {
        text = unflowed(&text, kind.deletes_spaces).into();
    }
    if memchr::memchr(b'\\', text.as_bytes()).is_some() {
        text = with_json_read(&text).into();
    }
    if text.contains('\x1b') { without_colours(&text) } else { text.into_owned() }
}

/// RFC 3676: a line that ends with a space goes on in the next that is quoted as deeply.
pub(crate) fn unflowed(text: &str, deletes_spaces: bool) -> String {
    let (mut whole, mut open_depth) = (String::with_capacity(text.len()), None);
    for line in text.replace("\r\n", "\n").split(['\n', '\r']) {
        // Some programs put a space after each mark.
        let marks = line.len() - line.trim_start_matches(['>', ' ']).len();
        let marks =
            line[..marks].rfind('>').filter(|_| line.starts_with('>')).map_or(0, |at| at + 1);
        let (quoting, rest) = line.split_at(marks);
        let (depth, rest) = (quoting.matches('>').count(), rest.strip_prefix(' ').unwrap_or(rest));
        if open_depth != Some(depth) {
            whole.extend(["\n", quoting, if depth > 0 { " " } else { "" }]);
        }
        let is_flowed = rest.ends_with(' ') && rest != "-- ";
        whole.push_str(&rest[..rest.len() - usize::from(is_flowed && deletes_spaces)]);
        open_depth = is_flowed.then_some(depth);
    }
    whole
}

/// JSON is read as JSON. A line of other text that seems to hold some is kept in both readings,
/// since `C:\new` has no escape.
fn with_json_read(text: &str) -> String {
    let mut marks = text.chars().filter(|c| !c.is_whitespace());
    let is_json = matches!((marks.next(), marks.next()), (Some('{' | '['), Some('"' | '{')))
        && text.trim_end().ends_with(['}', ']']);
    if is_json {
        return unescaped(text);
    }
    let has_escape = |line: &str| line.contains("\":") || line.contains("\\u");
    let lines = text.lines().filter(|line| line.contains('\\') && has_escape(line));
    lines.fold(text.to_owned(), |all, line| all + "\n" + &unescaped(line))
}

/// A backslash that begins no escape stands for itself.
fn unescaped(mut rest: &str) -> String {
    let mut text = String::with_capacity(rest.len());
    while let Some(at) = rest.find('\\') {
        text.push_str(&rest[..at]);
        rest = &rest[at..];
        let mut units = Vec::new();
        while let Some(unit) = code_unit(rest) {
            units.push(unit);
            rest = &rest[6..];
        }
        if !units.is_empty() {
            text.push_str(&String::from_utf16_lossy(&units));
            continue;
        }
        let (c, len) = match rest.as_bytes().get(1) {
            Some(b'n' | b'r' | b'f') => ('\n', 2),
            Some(b't' | b'b') => (' ', 2),
            Some(&byte @ (b'"' | b'/' | b'\\')) => (byte.into(), 2),
            _ => ('\\', 1),
        };
        text.push(c);
        rest = &rest[len..];
    }
    text + rest
}

fn code_unit(text: &str) -> Option<u16> {
    u16::from_str_radix(text.strip_prefix("\\u")?.get(..4)?, 16).ok()
}

/// ECMA-48's sequences. A colour may change in mid-word; a cursor that moves ends the word.
fn without_colours(text: &str) -> String {
    let mut runs = text.split('\x1b');
    let mut plain = runs.next().unwrap_or_default().to_owned();
    for run in runs {
        let (opening, last) = match run.as_bytes() {
            [b'[', ..] => (1, '@'..='~'),
            [b' '..=b'/', ..] => (1, '0'..='~'),
            _ => (0, '\\'..='\\'),
        };
        let rest =
            run[opening..].trim_start_matches(|c| opening > 0 && (' '..*last.start()).contains(&c));
        let is_in_word = rest.starts_with(['m', 'K', 'B']);
        plain.push_str(if is_in_word && opening > 0 { "" } else { " " });
        plain.push_str(rest.strip_prefix(|c| last.contains(&c)).unwrap_or(rest));
    }
    plain
}
