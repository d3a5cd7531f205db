//! Makes the ways of writing one word equal: compatibility forms, case and accents.

use std::ops::Range;

use unicode_normalization::char::{compose, decompose_compatible};

/// `origins` gets, for each byte of the result, the bytes of `text` that it came from.
pub(crate) fn fold(text: &str, origins: Option<&mut Vec<Range<usize>>>) -> String {
    if origins.is_none() && text.is_ascii() {
        return text.to_ascii_lowercase();
    }
    let mut folded = Folded { text: String::with_capacity(text.len()), origins };
    for (at, c) in text.char_indices() {
        let origin = at..at + c.len_utf8();
        if c.is_ascii() {
            folded.push(c.to_ascii_lowercase(), &origin);
            continue;
        }
        // Through the upper case, ß meets ss, and ς meets σ.
        decompose_compatible(c, |c| {
            let cased = c.to_lowercase().flat_map(char::to_uppercase).flat_map(char::to_lowercase);
            cased.filter(|_| !is_dropped(c)).for_each(|c| folded.add(c, &origin));
            folded.extend_last(&origin, is_dropped(c));
        });
    }
    folded.text
}

struct Folded<'a> {
    text: String,
    origins: Option<&'a mut Vec<Range<usize>>>,
}

impl Folded<'_> {
    fn add(&mut self, c: char, origin: &Range<usize>) {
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

/// Accents and vowel points, which people leave out as they type, and characters that are not seen.
/// The vowel signs of Indic scripts are letters in all but name, and stay.
fn is_dropped(c: char) -> bool {
    matches!(c as u32,
        0x300..=0x36f | 0x1ab0..=0x1aff | 0x1dc0..=0x1dff | 0x20d0..=0x20ff | 0xfe20..=0xfe2f
        | 0x591..=0x5bd | 0x5bf | 0x5c1 | 0x5c2 | 0x5c7 | 0x640 | 0x64b..=0x65f | 0x670
        | 0xad | 0x200b..=0x200f | 0x2060 | 0xfeff | 0xfe00..=0xfe0f | 0xe0100..=0xe01ef)
}

/// Letters that Unicode does not take apart, and the apostrophes.
fn spelled_plainly(c: char) -> Option<&'static str> {
    Some(match c {
        'æ' => "ae",
        'œ' => "oe",
        'ø' => "o",
        'đ' | 'ð' => "d",
        'ħ' => "h",
        'ł' => "l",
        'þ' => "th",
        '’' | 'ʼ' => "'",
        _ => return None,
    })
}
