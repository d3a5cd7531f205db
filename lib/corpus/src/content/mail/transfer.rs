//! Transfer encodings, as mail programs really write them. What cannot be decoded is kept.

use std::borrow::Cow;

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

pub(crate) fn decode<'a>(encoding: &[u8], body: &'a [u8]) -> Cow<'a, [u8]> {
    let encoding = String::from_utf8_lossy(encoding).to_ascii_lowercase();
    if encoding.contains("64") {
        base64(body).into()
    } else if encoding.contains("quoted") {
        quoted_printable(body).into()
    } else if encoding.contains("uu") {
        uuencoded(body).into()
    } else {
        body.into()
    }
}

/// Padding may be missing, or occur on every line. A line that is plainly text, such as a mailing
/// list's footer, stays as it is.
pub(crate) fn base64(body: &[u8]) -> Vec<u8> {
    const LENIENT: GeneralPurposeConfig = GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent);
    const ENGINE: GeneralPurpose = GeneralPurpose::new(&base64::alphabet::STANDARD, LENIENT);
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'/' | b'=');

    let (mut digits, mut text) = (Vec::with_capacity(body.len()), Vec::new());
    for line in crate::lines(body) {
        let line = line.trim_ascii();
        let strays = line.iter().filter(|byte| !is_digit(byte)).count();
        if strays == 0 {
            digits.extend_from_slice(line);
            continue;
        }
        // In doubt it is both, since a lost line would shift all that follow.
        let mut words = line.split(u8::is_ascii_whitespace).filter(|word| !word.is_empty());
        let is_encoded = strays * 12 <= line.len()
            || words.all(|word| word.len() % 4 == 0 && word.iter().all(is_digit));
        digits.extend(line.iter().filter(|byte| is_encoded && is_digit(byte)));
        if line.contains(&b' ') || !is_encoded {
            text.extend([b"\n", line].concat());
        }
    }
    let mut bytes = Vec::with_capacity(digits.len() / 4 * 3 + text.len());
    for run in digits.split(|&byte| byte == b'=') {
        let whole = &run[..run.len() - usize::from(run.len() % 4 == 1)];
        ENGINE.decode_vec(whole, &mut bytes).expect("only digits are left, and no lone one");
    }
    bytes.append(&mut text);
    bytes
}

/// An `=` that begins no escape stands for itself.
pub(crate) fn quoted_printable(mut rest: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(rest.len());
    while let Some(at) = memchr::memchr(b'=', rest) {
        bytes.extend_from_slice(&rest[..at]);
        rest = &rest[at + 1..];
        let digit = |at: usize| char::from(*rest.get(at)?).to_digit(16);
        let blanks = rest.iter().take_while(|byte| matches!(byte, b' ' | b'\t')).count();
        rest = match (digit(0).zip(digit(1)), &rest[blanks..]) {
            (Some((high, low)), _) => {
                bytes.push((high << 4 | low) as u8);
                &rest[2..]
            }
            (_, [b'\r', b'\n', next @ ..] | [b'\n' | b'\r', next @ ..] | next @ []) => next,
            _ => {
                bytes.push(b'=');
                rest
            }
        };
    }
    bytes.extend_from_slice(rest);
    bytes
}

fn uuencoded(body: &[u8]) -> Vec<u8> {
    let mut lines = crate::lines(body)
        .map(<[u8]>::trim_ascii_end)
        .skip_while(|line| !line.starts_with(b"begin "));
    if lines.next().is_none() {
        return body.to_vec();
    }
    let mut bytes = Vec::new();
    for line in lines.take_while(|line| *line != b"end") {
        // Trailing spaces stand for zeros, and often get lost.
        let digit =
            |at: usize| line.get(at).map_or(0, |byte| u32::from(byte.wrapping_sub(b' ') & 63));
        let three = |first: usize| {
            (first..first + 4).fold(0, |bits, at| bits << 6 | digit(at)).to_be_bytes()
        };
        bytes.extend(
            (1..)
                .step_by(4)
                .flat_map(|first| three(first).into_iter().skip(1))
                .take(digit(0) as usize),
        );
    }
    bytes
}
