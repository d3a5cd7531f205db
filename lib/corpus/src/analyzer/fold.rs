//! Makes the ways of writing one word equal: compatibility forms, case, accents and escapes.

use std::ops::Range;

use unicode_normalization::char::{compose, decompose_compatible};

use super::escapes;

/// Folded text keeps these two accents where people write a letter in their place, as in "ue" for "ü" and "aa"
/// for "å". Each is given with that letter, and with the letters that it is kept after.
pub(super) const SPELLED_OUT: [(char, char, &[char]); 2] =
    [('\u{308}', 'e', &['a', 'o', 'u']), ('\u{30a}', 'a', &['a'])];

/// The zeros of the scripts that have decimal digits of their own.
const ZEROS: [u32; 15] = [
    0x660, 0x6f0, 0x966, 0x9e6, 0xa66, 0xae6, 0xb66, 0xbe6, 0xc66, 0xce6, 0xd66, 0xe50, 0xed0,
    0x1040, 0x17e0,
];

/// `origins` gets, for each byte of the result, the bytes of `text` that it came from.
pub(crate) fn fold(text: &str, origins: Option<&mut Vec<Range<usize>>>) -> String {
    if origins.is_none() && text.is_ascii() {
        let lower = text.to_ascii_lowercase();
        if !escapes::may_be_in(&lower) {
            return lower;
        }
    }
    let mut folded = Folded { text: String::with_capacity(text.len()), origins };
    let mut at = 0;
    while let Some(c) = text[at..].chars().next() {
        let start = at;
        if let Some((plain, len)) = escapes::at(text, at) {
            at += len;
            plain.chars().for_each(|c| folded.fold(c, &(start..at)));
        } else {
            at += c.len_utf8();
            folded.fold(c, &(start..at));
        }
    }
    folded.text
}

/// Whether folded text has one of the accents that it keeps.
pub(super) fn has_accents(folded: &str) -> bool {
    !folded.is_ascii() && folded.contains(SPELLED_OUT.map(|(accent, ..)| accent))
}

/// Folded text without the accents that it keeps.
pub(super) fn without_accents(folded: &str) -> String {
    folded.replace(SPELLED_OUT.map(|(accent, ..)| accent), "")
}

struct Folded<'a> {
    text: String,
    origins: Option<&'a mut Vec<Range<usize>>>,
}

impl Folded<'_> {
    fn fold(&mut self, c: char, origin: &Range<usize>) {
        if c.is_ascii() {
            return self.push(c.to_ascii_lowercase(), origin);
        }
        let gap = is_set_apart(c).then_some(' ');
        gap.inspect(|&gap| self.push(gap, origin));
        decompose_compatible(c, |c| {
            if SPELLED_OUT
                .iter()
                .any(|&(accent, _, letters)| c == accent && self.text.ends_with(letters))
            {
                return self.push(c, origin);
            }
            // Through the upper case, ß meets ss, and ς meets σ.
            let cased = c.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase);
            cased.filter(|_| !is_dropped(c)).for_each(|c| self.add(c, origin));
            self.extend_last(origin, is_dropped(c));
        });
        gap.inspect(|&gap| self.push(gap, origin));
    }

    fn add(&mut self, c: char, origin: &Range<usize>) {
        if let Some(digit) =
            ZEROS.iter().find_map(|&zero| char::from_digit((c as u32).checked_sub(zero)?, 10))
        {
            return self.push(digit, origin);
        }
        if let Some(plain) = spelled_plainly(c) {
            return plain.chars().for_each(|c| self.push(c, origin));
        }
        // Kana with their voicing marks, and Hangul syllables, are put together again.
        let last = self.text.chars().next_back();
        let Some(whole) = last.and_then(|last| compose(last, c)) else {
            return self.push(c, origin);
        };
        self.text.pop();
        let first =
            self.origins.as_mut().and_then(|origins| origins.drain(self.text.len()..).next());
        self.push(whole, &(first.map_or(origin.start, |first| first.start)..origin.end));
    }

    fn push(&mut self, c: char, origin: &Range<usize>) {
        self.text.push(c);
        if let Some(origins) = &mut self.origins {
            origins.resize(self.text.len(), origin.clone());
        }
    }

    /// An accent that is dropped still belongs to its letter's place.
    fn extend_last(&mut self, origin: &Range<usize>, was_dropped: bool) {
        if let Some(last) =
            self.origins.as_mut().and_then(|origins| origins.last_mut()).filter(|_| was_dropped)
        {
            last.end = origin.end;
        }
    }
}

/// Whether this is a sign that is made of letters or digits, but is no part of the word that it touches: ™, №, ½
/// or a footnote's number. A lowered digit is such a part, as in CO₂.
fn is_set_apart(c: char) -> bool {
    let is_plain_digit = matches!(c as u32, 0x2080..=0x2089 | 0xff10..=0xff19 | 0x1d7ce..=0x1d7ff);
    let mut has_letters = false;
    if !c.is_alphabetic() && !is_plain_digit {
        decompose_compatible(c, |part| has_letters |= part.is_ascii_alphanumeric());
    }
    has_letters
}

/// Accents and vowel points, which people leave out as they type, and characters that are not seen.
/// The vowel signs of Indic scripts are letters in all but name, and stay.
fn is_dropped(c: char) -> bool {
    matches!(c as u32,
        0x300..=0x36f | 0x1ab0..=0x1aff | 0x1dc0..=0x1dff | 0x20d0..=0x20ff | 0xfe20..=0xfe2f
        | 0x591..=0x5bd | 0x5bf | 0x5c1 | 0x5c2 | 0x5c7 | 0x640 | 0x64b..=0x65f | 0x670
        | 0xad | 0x200b..=0x200f | 0x2060 | 0xfeff | 0xfe00..=0xfe0f | 0xe0100..=0xe01ef)
}

/// Letters that Unicode does not take apart, the apostrophes, and the letters that Arabic and Persian keyboards
/// type differently.
fn spelled_plainly(c: char) -> Option<&'static str> {
    Some(match c {
        'æ' => "ae",
        'œ' => "oe",
        'ø' => "o\u{308}",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ł' => "l",
        'þ' => "th",
        'ك' => "ک",
        'ي' | 'ى' => "ی",
        'ہ' | 'ە' | 'ة' => "ه",
        '’' | 'ʼ' => "'",
        _ => return None,
    })
}
