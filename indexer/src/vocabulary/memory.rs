//! The words that one thread has seen, so that each is stemmed and hashed once, not once per use.

use foldhash::HashMap;

use super::{MEMORY, Term};

/// A longer word is unlikely to come again.
const MEMORABLE: usize = 64;

#[derive(Default)]
pub struct Memory {
    /// Nearly every word fits in its entry, so looking it up touches no other memory.
    short: HashMap<ShortWord, Option<Term>>,
    long: HashMap<Box<str>, Option<Term>>,
}

impl Memory {
    pub fn recall(&mut self, word: &str, learn: impl FnOnce() -> Option<Term>) -> Option<Term> {
        let short = ShortWord::of(word.as_bytes());
        let known = short.map_or_else(|| self.long.get(word), |short| self.short.get(&short));
        if let Some(&term) = known {
            return term;
        }
        if self.short.len() + self.long.len() >= MEMORY {
            *self = Self::default();
        }
        let term = learn();
        match short {
            Some(short) => self.short.extend([(short, term)]),
            None => self.long.extend((word.len() <= MEMORABLE).then(|| (word.into(), term))),
        }
        term
    }
}

/// Up to 11 bytes, and their number.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct ShortWord(u32, u32, u32);

impl ShortWord {
    /// Reads pieces that may overlap, since a copy of any length would be a slow call.
    fn of(word: &[u8]) -> Option<Self> {
        let four = |at: usize| word[at..].first_chunk().copied().map(u32::from_le_bytes);
        match word.len() {
            len @ 1..4 => Some(Self(
                u32::from_le_bytes([word[0], word[len / 2], word[len - 1], 0]),
                0,
                len as u32,
            )),
            len @ 4..12 => {
                Some(Self(four(0)?, four(4.min(len - 4))?, four(len - 4)? & !0xff | len as u32))
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_two_words_are_mistaken_for_each_other() {
        let spelled =
            |len, bits: u32| (0..len).map(move |at| ['\0', 'a'][(bits >> at & 1) as usize]);
        let words = (0..14).flat_map(|len| (0..1 << len).map(move |bits| spelled(len, bits)));
        let (words, mut memory) = (Vec::from_iter(words.map(String::from_iter)), Memory::default());
        for (word, term) in words.iter().zip((0..).map(Term)) {
            assert_eq!(memory.recall(word, || Some(term)), Some(term));
        }
        for (word, term) in words.iter().zip((0..).map(Term)) {
            assert_eq!(memory.recall(word, || None), Some(term));
        }
    }
}
