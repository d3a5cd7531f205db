//! An attachment's name, which may come in numbered pieces (RFC 2231), in any order, cut anywhere.

use super::headers::decode_words;
use crate::charset;

/// The parameter of this name in a field's value, which is on one line.
pub(crate) fn parameter(value: &str, name: &str) -> Option<String> {
    let (mut pieces, mut plain) = (Vec::new(), None);
    for (key, text) in parameters(value) {
        let Some(marks) = key.strip_prefix(name) else { continue };
        match marks.strip_prefix('*').map(|number| number.trim_end_matches('*')) {
            None if marks.is_empty() => plain = plain.or(Some(text)),
            Some("") => pieces.push((0, true, text)),
            Some(number) => {
                pieces.extend(number.parse().map(|at: u32| (at, marks.ends_with('*'), text)))
            }
            None => {}
        }
    }
    pieces.sort_by_key(|&(number, ..)| number);
    let (mut bytes, mut label) = (Vec::new(), None);
    for (at, (_, is_escaped, text)) in pieces.iter().enumerate() {
        let mut text = text.as_str();
        if at == 0
            && *is_escaped
            && let [charset, _language, rest] = text.splitn(3, '\'').collect::<Vec<_>>()[..]
        {
            (label, text) = (Some(charset), rest);
        }
        bytes.extend(if *is_escaped { unescape(text) } else { text.into() });
    }
    let joined = (!pieces.is_empty()).then(|| charset::decode_labelled(&bytes, label).into_owned());
    // RFC 2047 is forbidden here, and common.
    joined.or(plain).map(|name| decode_words(&name)).filter(|name| !name.is_empty())
}

/// Each key in lower case, and its value. A missing semicolon or quotation mark is forgiven.
fn parameters(mut rest: &str) -> impl Iterator<Item = (String, String)> {
    std::iter::from_fn(move || {
        let (before, after) = rest.split_once('=')?;
        let key = before.trim_end().rsplit([';', ' ']).next().unwrap_or_default();
        let mut value = String::new();
        if let Some(quoted) = after.trim_start().strip_prefix('"') {
            let mut chars = quoted.chars();
            while let Some(c) = chars.next().filter(|&c| c != '"') {
                // Windows paths have backslashes that escape nothing.
                let is_escape = c == '\\' && chars.as_str().starts_with(['"', '\\']);
                value.extend(if is_escape { chars.next() } else { Some(c) });
            }
            rest = chars.as_str();
        } else {
            let bare;
            (bare, rest) = after.split_once(';').unwrap_or((after, ""));
            value.push_str(bare.trim());
        }
        Some((key.to_ascii_lowercase(), value))
    })
}

/// A `%` that begins no escape stands for itself.
fn unescape(text: &str) -> Vec<u8> {
    let mut runs = text.split('%');
    let mut bytes = Vec::from(runs.next().unwrap_or_default());
    for run in runs {
        match run.get(..2).and_then(|digits| u8::from_str_radix(digits, 16).ok()) {
            Some(byte) => bytes.extend([byte].iter().chain(&run.as_bytes()[2..])),
            None => bytes.extend(b"%".iter().chain(run.as_bytes())),
        }
    }
    bytes
}
