//! Finds what a query asks for in a text, so that it can be marked.
#![warn(missing_docs)]

use std::collections::BTreeSet;
use std::ops::Range;

use crate::analyzer::{self, Pattern};

/// What a match of a query shows.
#[derive(Clone, Debug, Default)]
pub struct Highlights {
    /// The base forms of the words that count in every form.
    pub words: BTreeSet<String>,
    /// The quotations, and the things that must be near each other.
    pub patterns: Vec<Pattern>,
}

/// The places of the highlights in a text, or in its beginning.
#[derive(Default)]
pub(crate) struct Marks {
    /// Byte ranges, which ascend and do not touch.
    pub places: Vec<Range<usize>>,
    /// Where the first match of a pattern begins.
    pub first_pattern: Option<usize>,
}

impl Highlights {
    /// The byte range of each match, ascending.
    pub fn matches(&self, text: &str) -> Vec<Range<usize>> {
        self.marks(text, |_| false).places
    }

    /// Goes through a text a piece at a time, and stops one piece after the marks so far have become `enough`.
    pub(crate) fn marks(&self, text: &str, enough: impl Fn(&Marks) -> bool) -> Marks {
        let mut scans = Vec::from_iter(self.patterns.iter().map(Pattern::scan));
        let (mut marks, mut start) = (Marks::default(), 0);
        for piece in
            pieces(text).take_while(|_| !self.words.is_empty() || !self.patterns.is_empty())
        {
            let is_last = enough(&marks);
            analyzer::tokens_with_places(piece, |token, place| {
                let place = start + place.start..start + place.end;
                if token.is_word()
                    && token
                        .spellings()
                        .any(|word| self.words.contains(&*analyzer::base_form(word)))
                {
                    marks.places.push(place.clone());
                }
                for scan in &mut scans {
                    scan.push(&token, place.clone(), |found| {
                        marks.first_pattern.get_or_insert(found.start);
                        marks.places.push(found);
                    });
                }
            });
            start += piece.len();
            if is_last {
                break;
            }
        }
        marks.places.sort_by_key(|place| place.start);
        marks.places.dedup_by(|next, last| {
            let touches = next.start <= last.end;
            last.end = last.end.max(if touches { next.end } else { 0 });
            touches
        });
        marks
    }
}

/// Knowing each token's place takes memory, so a text is looked at in pieces.
fn pieces(text: &str) -> impl Iterator<Item = &str> {
    let mut len = 0;
    text.split_inclusive(move |c: char| {
        len += 1;
        let is_long = len >= if c.is_whitespace() { 500 } else { 100_000 };
        len *= usize::from(!is_long);
        is_long
    })
}
