//! Transfer encodings, as mail programs really write them. What cannot be decoded is kept.

use std::borrow::Cow;

use mail_parser::decoders::base64::base64_decode;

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

/// Decodes base64. A mailing list appends its footer as plain text even to an encoded body, for which `mail-parser`
/// refuses all of it. So that crate gets only the encoded lines, and the others follow as they are.
pub(crate) fn base64(body: &[u8]) -> Vec<u8> {
    base64_decode(body).filter(|_| !body.trim_ascii().contains(&b' ')).unwrap_or_else(|| {
        let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
        let is_encoded = |line: &&[u8]| {
            let strays = line.iter().filter(|byte| !is_digit(byte)).count();
            strays == 0 || (strays * 12 <= line.len() && !line.contains(&b' '))
        };
        let lines = crate::lines(body).map(<[u8]>::trim_ascii);
        let (encoded, text): (Vec<_>, Vec<_>) = lines.partition(is_encoded);
        let digits = Vec::from_iter(encoded.concat().into_iter().filter(is_digit));
        let mut parts = vec![base64_decode(&digits).unwrap_or_default()];
        parts.extend(text.into_iter().map(Vec::from));
        parts.join(&b'\n')
    })
}

/// Decodes quoted-printable, in which an `=` that begins no escape stands for itself. `mail-parser` would refuse
/// a whole body for one `==`, and read "x = 10" as an escape.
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

/// `mail-parser` does not know this encoding, which much mail from before MIME has.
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
