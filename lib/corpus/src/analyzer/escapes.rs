//! The two ways in which links and addresses spell other characters in ASCII: `%20` and `xn--`.

const PUNYCODE: &str = "xn--";
/// The longest label of a domain name.
const MAX_LABEL: usize = 63;

/// Whether text in lower case may have an escape.
pub(super) fn may_be_in(text: &str) -> bool {
    memchr::memchr_iter(b'%', text.as_bytes()).any(|at| percent(&text[at..]).is_some())
        || text.contains(PUNYCODE)
}

/// What the escape at this place stands for, and its length.
pub(super) fn at(text: &str, at: usize) -> Option<(String, usize)> {
    match text.as_bytes()[at] {
        b'%' => percent(&text[at..]),
        b'x' | b'X' if !text[..at].ends_with(char::is_alphanumeric) => label(&text[at..]),
        _ => None,
    }
}

/// Reads the escapes of one character. Nobody escapes an ASCII letter or digit, so `%6d` is left alone.
fn percent(text: &str) -> Option<(String, usize)> {
    let (mut bytes, mut rest) = (Vec::new(), text);
    while bytes.len() < 4 {
        rest = rest.strip_prefix('%')?;
        // A link that is wrapped in another has its escapes escaped again.
        while rest.starts_with("25") && hex_byte(&rest[2..]).is_some() {
            rest = &rest[2..];
        }
        bytes.push(hex_byte(rest).filter(|byte| !byte.is_ascii_alphanumeric())?);
        rest = &rest[2..];
        if let Ok(plain) = str::from_utf8(&bytes) {
            let is_text = !plain.contains(|c: char| c.is_control() && !c.is_whitespace());
            return is_text.then(|| (plain.to_owned(), text.len() - rest.len()));
        }
    }
    None
}

fn hex_byte(text: &str) -> Option<u8> {
    let mut byte = [0];
    hex::decode_to_slice(text.as_bytes().get(..2)?, &mut byte).ok().map(|()| byte[0])
}

fn label(text: &str) -> Option<(String, usize)> {
    text.get(..PUNYCODE.len()).filter(|start| start.eq_ignore_ascii_case(PUNYCODE))?;
    let len = text
        .bytes()
        .take(MAX_LABEL)
        .take_while(|&byte| byte.is_ascii_alphanumeric() || byte == b'-')
        .count();
    let plain = idna::punycode::decode_to_string(&text[PUNYCODE.len()..len].to_ascii_lowercase())?;
    (!plain.is_ascii()).then_some((plain, len))
}
