//! Cuts folded text into tokens.

use unicode_normalization::char::is_combining_mark;

use super::fold::{SPELLED_OUT, has_accents, without_accents};

#[derive(Clone, Copy, Debug)]
pub struct Token<'a> {
    pub text: &'a str,
    /// Another way to write it, under which it is found too: "mueller" for "müller", or an address without its `+tag`.
    pub also: Option<&'a str>,
    pub role: Role,
    /// Whether "'s" follows it.
    pub is_possessive: bool,
    /// Its place in the folded text.
    pub(super) start: usize,
    pub(super) end: usize,
}

impl<'a> Token<'a> {
    /// Its text, and any other way to write it.
    pub fn spellings(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        std::iter::once(self.text).chain(self.also)
    }

    /// Whether it is a word or a character, and not several of those together.
    pub fn is_word(&self) -> bool {
        matches!(self.role, Role::Word | Role::Joined)
    }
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
    let token = |start, end, role| Token {
        text: &text[start..end],
        also: None,
        role,
        is_possessive: false,
        start,
        end,
    };
    let may_have_accents = has_accents(text);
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
            visit(token(start, at, if before.is_some() { Role::Joined } else { Role::Word }));
            if let Some((before, end)) = before {
                visit(Token {
                    text: &String::from_iter([before, c]),
                    ..token(end - before.len_utf8(), at, Role::Pair)
                });
            }
            last = Some((c, at));
        } else if is_letter(c) {
            at = word_end(text, at);
            let is_possessive = text[at..].starts_with("'s") && word_end(text, at + 2) == at + 2;
            let word = Token { is_possessive, ..token(start, at, Role::Word) };
            if may_have_accents && has_accents(word.text) {
                visit(Token {
                    text: &without_accents(word.text),
                    also: Some(&spelled_out(word.text)),
                    ..word
                });
            } else {
                visit(word);
            }
            at += 2 * usize::from(is_possessive);
        } else if c == '@'
            && let Some((start, end)) = address_around(text, start)
        {
            let address = token(start, end, Role::Address);
            let plain = may_have_accents.then(|| without_accents(address.text));
            let text = plain.as_deref().unwrap_or(address.text);
            visit(Token { text, also: without_tag(text).as_deref(), ..address });
        }
    }
}

fn spelled_out(word: &str) -> String {
    let letter = |c| {
        SPELLED_OUT.iter().find(|(accent, ..)| *accent == c).map_or(c, |&(_, letter, _)| letter)
    };
    word.chars().map(letter).collect()
}

/// Mail to `desk+orders@example.com` goes to `desk@example.com`.
fn without_tag(address: &str) -> Option<String> {
    let (name, rest) = address.split_once('+')?;
    Some(format!("{name}{}", &rest[rest.find('@')?..]))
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
