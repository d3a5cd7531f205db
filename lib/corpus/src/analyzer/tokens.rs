//! Cuts folded text into tokens.

use unicode_normalization::char::is_combining_mark;

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    pub role: Role,
    pub(super) start: usize,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A word, or one character of a script that is written without spaces.
    Word,
    /// Such a character, right after another.
    Joined,
    /// Those two characters together. It follows the second.
    Pair,
    /// A whole mail address. Its words are tokens too.
    Address,
}

pub(crate) fn each(text: &str, mut visit: impl FnMut(Token<'_>)) {
    let mut emit = |start, text: &str, role| visit(Token { text, role, start });
    // The last unspaced character, and where it ended.
    let mut last: Option<(char, usize)> = None;
    let mut at = 0;
    while let Some(c) = text[at..].chars().next() {
        let start = at;
        at += c.len_utf8();
        if !c.is_ascii() && is_unspaced(c) {
            // Mail is wrapped in mid-word in these scripts.
            let before =
                last.filter(|&(_, end)| matches!(&text[end..start], "" | "\n" | "\r" | "\r\n"));
            emit(start, &text[start..at], if before.is_some() { Role::Joined } else { Role::Word });
            if let Some((before, end)) = before {
                emit(end - before.len_utf8(), &String::from_iter([before, c]), Role::Pair);
            }
            last = Some((c, at));
        } else if is_letter(c) {
            at = word_end(text, at);
            emit(start, &text[start..at], Role::Word);
            if text[at..].starts_with("'s") && word_end(text, at + 2) == at + 2 {
                at += 2;
            }
        } else if c == '@'
            && let Some((start, end)) = address_around(text, start)
        {
            emit(start, &text[start..end], Role::Address);
        }
    }
}

fn word_end(text: &str, from: usize) -> usize {
    let ascii = ascii_letters(&text.as_bytes()[from..]);
    if text.as_bytes().get(from + ascii).is_none_or(u8::is_ascii) {
        return from + ascii;
    }
    let rest = &text[from + ascii..];
    from + ascii + rest.find(|c| !is_letter(c)).unwrap_or(rest.len())
}

/// How many letters and digits these bytes begin with. Eight are judged at once, since a loop that
/// ends with each word is mispredicted at each word.
fn ascii_letters(bytes: &[u8]) -> usize {
    const ONES: u64 = u64::MAX / 0xff;
    let (chunks, rest) = bytes.as_chunks();
    for (at, &chunk) in chunks.iter().enumerate() {
        let chunk = u64::from_le_bytes(chunk);
        // Each byte's top bit says whether its other seven are in the range.
        let within = |seven: u64, first: u8, last: u8| {
            (seven + ONES * u64::from(0x80 - first)) & !(seven + ONES * u64::from(0x7f - last))
        };
        let seven = chunk & (ONES * 0x7f);
        let letters = within(seven, b'0', b'9') | within(seven | (ONES * 0x20), b'a', b'z');
        let others = (!letters | chunk) & (ONES * 0x80);
        if others != 0 {
            return at * 8 + others.trailing_zeros() as usize / 8;
        }
    }
    chunks.len() * 8 + rest.iter().take_while(|byte| byte.is_ascii_alphanumeric()).count()
}

fn address_around(text: &str, at: usize) -> Option<(usize, usize)> {
    let before = text[..at]
        .trim_end_matches(|c| is_letter(c) || matches!(c, '.' | '_' | '+' | '-' | '%' | '\''));
    // A search for a string takes longer to set up than an address takes to scan.
    let are_dots = |pair: &[u8]| pair == b"..";
    let local = &text[before.len()..at];
    let local = &local[local.as_bytes().windows(2).rposition(are_dots).unwrap_or(0)..];
    let local = local.trim_start_matches(|c| !is_letter(c));
    let after = &text[at + 1..];
    let domain = after.split(|c| !is_letter(c) && c != '.' && c != '-').next()?;
    let domain = &domain[..domain.as_bytes().windows(2).position(are_dots).unwrap_or(domain.len())];
    let domain = domain.trim_end_matches(['.', '-']);
    let is_whole = !local.is_empty() && domain.starts_with(is_letter) && domain.contains('.');
    is_whole.then(|| (at - local.len(), at + 1 + domain.len()))
}

pub(super) fn is_letter(c: char) -> bool {
    c.is_ascii_alphanumeric()
        || (!c.is_ascii() && (c.is_alphanumeric() || is_combining_mark(c)) && !is_unspaced(c))
}

/// Han, kana, Hangul, Thai, Lao, Burmese and Khmer. Korean has spaces, but joins endings to words.
pub(super) fn is_unspaced(c: char) -> bool {
    matches!(c as u32,
        0xe01..=0xeff | 0x1000..=0x109f | 0x1780..=0x17ff | 0x1100..=0x11ff | 0x3005..=0x3007
        | 0x3041..=0x30ff | 0x3105..=0x312f | 0x31f0..=0x31ff | 0x3400..=0x9fff | 0xac00..=0xd7ff
        | 0xf900..=0xfaff | 0x20000..=0x3ffff)
        && (c.is_alphanumeric() || is_combining_mark(c))
}

#[cfg(test)]
mod tests {
    #[test]
    fn every_byte_ends_a_word_or_not_at_every_place() {
        for (byte, at) in (0..=u8::MAX).flat_map(|byte| (0..19).map(move |at| (byte, at))) {
            let mut word = *b"azAZ09azAZ09azAZ09a";
            word[at] = byte;
            let expected = if byte.is_ascii_alphanumeric() { word.len() } else { at };
            assert_eq!(super::ascii_letters(&word), expected, "{byte} at {at}");
        }
    }
}
