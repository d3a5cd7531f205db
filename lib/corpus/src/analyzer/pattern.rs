//! Looks in a text for words that follow one another, or lie near each other. No list of documents can tell that.
#![warn(missing_docs)]

use std::ops::Range;

use memchr::memmem::Finder;
use memchr::{memchr, memrchr};

use super::{Role, Token, base_form, fold, tokens};

/// How like a query's word a text's word must be. Case and accents never count.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// The two words are written the same.
    Written,
    /// The two words are written the same, or one has "ue" for "ü" or the like.
    Spelled,
    /// The two words are forms of one word.
    Stemmed,
    /// The two words are spelled the same, but the last word of a phrase need only begin so.
    Begun,
}

/// One or more words in a row.
#[derive(Clone, Debug)]
pub struct Phrase {
    steps: Vec<Step>,
    likeness: Likeness,
}

#[derive(Clone, Debug)]
struct Step {
    /// The word's spellings, or their base forms if the phrase is stemmed.
    forms: Vec<String>,
    /// Whether it must touch the word before, as the characters of a Chinese word do.
    must_touch: bool,
    is_possessive: bool,
}

/// Any of some phrases, perhaps near any of some others.
#[derive(Clone, Debug)]
pub struct Pattern {
    /// The second side is empty unless two things must be near each other.
    sides: [Vec<Phrase>; 2],
    /// The most steps from a word of one side to a word of the other. Neighbours are one step apart.
    distance: usize,
}

/// A search for a pattern in one text, which is given a token at a time.
pub(crate) struct Scan<'a> {
    pattern: &'a Pattern,
    /// How many words have been given.
    words: usize,
    /// The matches that have begun: each one's side, phrase and count of words so far, and its first byte.
    open: Vec<(usize, &'a Phrase, usize, usize)>,
    /// For each side, the number of the last word of each of its matches, and that match's bytes.
    seen: [Vec<(usize, Range<usize>)>; 2],
}

impl Phrase {
    /// The words of this text. `None` if it has none.
    pub fn of(text: &str, likeness: Likeness) -> Option<Self> {
        let mut steps = Vec::new();
        tokens(text, |token| {
            let form = |word| {
                if likeness == Likeness::Stemmed {
                    base_form(word).into_owned()
                } else {
                    word.to_owned()
                }
            };
            steps.extend(token.is_word().then(|| Step {
                forms: likeness.spellings(&token).map(form).collect(),
                must_touch: token.role == Role::Joined,
                is_possessive: token.is_possessive,
            }));
        });
        (!steps.is_empty()).then_some(Self { steps, likeness })
    }

    /// Whether one of its words stands for this folded word.
    pub fn has_word(&self, word: &str) -> bool {
        (0..self.steps.len()).any(|at| self.has_form(at, word))
    }

    fn has_form(&self, at: usize, word: &str) -> bool {
        self.steps[at].forms.iter().any(|form| {
            // Stemming leaves the first letter alone, and most words differ there.
            form.as_bytes()[0] == word.as_bytes()[0]
                && match self.likeness {
                    Likeness::Stemmed => *form == base_form(word),
                    Likeness::Begun if at + 1 == self.steps.len() => word.starts_with(form),
                    _ => form == word,
                }
        })
    }

    fn fits(&self, at: usize, token: &Token<'_>) -> bool {
        let step = &self.steps[at];
        // "Enron" is written in "Enron's", but "Enron gas" is not written in "Enron's gas".
        let has_same_end = || {
            step.is_possessive == token.is_possessive
                || !step.is_possessive && at + 1 == self.steps.len()
        };
        self.likeness.spellings(token).any(|word| self.has_form(at, word))
            && (!step.must_touch || token.role == Role::Joined)
            && (self.likeness != Likeness::Written || has_same_end())
    }
}

impl Likeness {
    /// The ways to write a token that count.
    pub fn spellings<'a>(self, token: &Token<'a>) -> impl Iterator<Item = &'a str> + use<'a> {
        std::iter::once(token.text)
            .chain(token.also.filter(|_| self != Self::Written && token.is_word()))
    }
}

impl From<Phrase> for Pattern {
    fn from(phrase: Phrase) -> Self {
        Self { sides: [vec![phrase], Vec::new()], distance: 0 }
    }
}

impl Pattern {
    /// One of each side's phrases, in either order, with fewer than `distance` words between them.
    pub fn near(sides: [Vec<Phrase>; 2], distance: usize) -> Self {
        Self { sides, distance }
    }

    /// Whether a text has it.
    pub fn is_in(&self, text: &str) -> bool {
        let folded = fold::fold(text, None);
        let first_word = self.first_word().filter(|_| !fold::has_accents(&folded)).map(Finder::new);
        let mut scan = self.scan();
        let mut is_found = false;
        let mut rest = &folded[..];
        // No token has a space in it, so the text is read up to one space at a time, and only where a match can be.
        while !is_found && !rest.is_empty() {
            if let Some(word) = first_word.as_ref().filter(|_| scan.open.is_empty()) {
                let Some(at) = find_word(word, rest.as_bytes()) else { break };
                rest = &rest[memrchr(b' ', &rest.as_bytes()[..at]).map_or(0, |space| space + 1)..];
            }
            let piece;
            (piece, rest) =
                rest.split_at(memchr(b' ', rest.as_bytes()).map_or(rest.len(), |at| at + 1));
            tokens::each(piece, |token| scan.push(&token, 0..0, |_| is_found = true));
        }
        is_found
    }

    /// The word that every match begins with, if there is one and it is written in ASCII just so.
    fn first_word(&self) -> Option<&str> {
        let ([phrase], []) = (&self.sides[0][..], &self.sides[1][..]) else { return None };
        let word = &phrase.steps[0].forms[0];
        (phrase.likeness == Likeness::Written && word.is_ascii()).then_some(word)
    }

    pub(crate) fn scan(&self) -> Scan<'_> {
        Scan { pattern: self, words: 0, open: Vec::new(), seen: Default::default() }
    }
}

/// Where a text first has a word with no ASCII letter or digit on either side.
fn find_word(word: &Finder<'_>, text: &[u8]) -> Option<usize> {
    let is_letter = |at: usize| text.get(at).is_some_and(u8::is_ascii_alphanumeric);
    word.find_iter(text)
        .find(|&at| !is_letter(at.wrapping_sub(1)) && !is_letter(at + word.needle().len()))
}

impl Scan<'_> {
    /// Takes the next token, which has these bytes. `found` is given the bytes of each phrase of a match that ends here.
    pub(crate) fn push(
        &mut self,
        token: &Token<'_>,
        bytes: Range<usize>,
        mut found: impl FnMut(Range<usize>),
    ) {
        let Self { pattern, words, open, seen } = self;
        if !token.is_word() {
            return;
        }
        *words += 1;
        open.retain(|&(_, phrase, done, _)| phrase.fits(done, token));
        for (side, phrases) in pattern.sides.iter().enumerate() {
            let begun = phrases.iter().filter(|phrase| phrase.fits(0, token));
            begun.for_each(|phrase| open.push((side, phrase, 0, bytes.start)));
        }
        open.retain_mut(|(side, phrase, done, start)| {
            *done += 1;
            if *done < phrase.steps.len() {
                return true;
            }
            let (first, own) = (*words + 1 - *done, *start..bytes.end);
            if pattern.sides[1].is_empty() {
                found(own);
                return false;
            }
            let nearest = seen[1 - *side].iter().rfind(|(last, _)| *last < first);
            if let Some((_, other)) = nearest.filter(|(last, _)| first - last <= pattern.distance) {
                [other.clone(), own.clone()].into_iter().for_each(&mut found);
            }
            seen[*side].push((*words, own));
            false
        });
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_likeness_takes_what_it_says() {
        use Likeness::*;
        for (query, text, expected) in [
            ("news", "New NÉWS", [true; 4]),
            ("news", "new", [false, false, true, false]),
            ("new", "news", [false, false, true, true]),
            ("müller", "Muller", [true; 4]),
            ("müller", "Mueller", [false, true, true, true]),
            ("mueller", "Müller", [false, true, true, true]),
            ("oak oak elm", "oak, oak; oak-elm's", [true; 4]),
            ("oak elm", "oak's elm", [false, true, true, true]),
            ("oak's", "oak", [false, true, true, true]),
            ("図書", "図 書", [false; 4]),
        ] {
            let is_in = |likeness| Pattern::from(Phrase::of(query, likeness).unwrap()).is_in(text);
            assert_eq!(
                [Written, Spelled, Stemmed, Begun].map(is_in),
                expected,
                "{query} in {text}"
            );
        }
    }

    #[test]
    fn two_things_are_near_only_if_they_share_no_word() {
        let side = |text| vec![Phrase::of(text, Likeness::Written).unwrap()];
        let is_near =
            |sides: [_; 2], distance, text| Pattern::near(sides.map(side), distance).is_in(text);
        assert!(is_near(["a", "b c"], 2, "b c x a") && !is_near(["a", "b c"], 1, "b c x a"));
        assert!(is_near(["a", "a"], 1, "a a") && !is_near(["a", "a"], 9, "a b"));
        assert!(!is_near(["a b", "b c"], 9, "a b c"));
    }
}
