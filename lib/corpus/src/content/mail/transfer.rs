//! Transfer encodings, as mail programs really write them. What cannot be decoded is kept.

use std::borrow::Cow;

use mail_parser::decoders::base64::base64_decode_stream;
use mail_parser::parsers::MessageStream;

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

/// Decodes base64, and passes over stray characters as RFC 2045 asks. A mailing list appends its footer as plain
/// text even to an encoded body, so everything from the first line that begins with a stray character is kept as it is.
pub(crate) fn base64(body: &[u8]) -> Vec<u8> {
    let is_digit = |byte: &u8| byte.is_ascii_alphanumeric() || b"+/=".contains(byte);
    let encoded =
        crate::lines(body).take_while(|line| line.trim_ascii().first().is_none_or(is_digit));
    let (encoded, footer) = body.split_at(encoded.map(<[u8]>::len).sum());
    let digits = encoded.iter().filter(|byte| is_digit(byte));
    let mut bytes = base64_decode_stream(digits, encoded.len(), 0).unwrap_or_default();
    if !footer.is_empty() {
        bytes.extend([b"\n", footer].concat());
    }
    bytes
}

/// Decodes quoted-printable a line at a time, since `mail-parser` refuses all of its input for one `==`.
pub(crate) fn quoted_printable(body: &[u8]) -> Vec<u8> {
    let mut bytes = Vec::with_capacity(body.len());
    for line in crate::lines(body) {
        let text = line.trim_ascii_end();
        let (_, decoded) = MessageStream::new(text).decode_quoted_printable_mime(b"");
        bytes.extend_from_slice(if decoded.is_empty() && text != b"=" { text } else { &decoded });
        if !text.ends_with(b"=") || text.ends_with(b"==") {
            bytes.extend(line[text.len()..].iter());
        }
    }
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
