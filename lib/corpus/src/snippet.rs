//! A line's worth of a document around what a query has found in it.
#![warn(missing_docs)]

use std::ops::Range;

use crate::highlights::Marks;
use crate::{Content, Highlights};

/// In characters.
const BEFORE: usize = 40;
const LENGTH: usize = 140;

/// A line of a document.
pub struct Snippet {
    /// It may have control characters.
    pub text: String,
    /// Byte ranges of `text`.
    pub matches: Vec<Range<usize>>,
}

impl Snippet {
    /// From a match in the body or an attachment, or else in a header, or else from the start of the body.
    pub fn of_content(content: &Content, highlights: &Highlights) -> Self {
        let headers = [&content.subject, &content.from, &content.to, &content.other_addresses];
        let in_header = || Self::of_match(headers.into_iter(), highlights);
        Self::in_body(content, highlights)
            .or_else(in_header)
            .unwrap_or_else(|| Self::of_start(content))
    }

    /// As [`Self::of_content`], but never from a header.
    pub fn of_body(content: &Content, highlights: &Highlights) -> Self {
        Self::in_body(content, highlights).unwrap_or_else(|| Self::of_start(content))
    }

    fn in_body(content: &Content, highlights: &Highlights) -> Option<Self> {
        Self::of_match(content.body.iter().chain(&content.attachments), highlights)
    }

    fn of_start(content: &Content) -> Self {
        Self::around(content.body.first().map_or("", |first| first), 0, &[])
    }

    /// A phrase says more than a word, so its first match goes before that of any word.
    fn of_match<'a>(
        texts: impl Iterator<Item = &'a String>,
        highlights: &Highlights,
    ) -> Option<Self> {
        let is_best = |marks: &Marks| {
            marks.first_pattern.is_some()
                || highlights.patterns.is_empty() && !marks.places.is_empty()
        };
        let mut of_word = None;
        for text in texts {
            let marks = highlights.marks(text, is_best);
            let first = marks.first_pattern.or(marks.places.first().map(|place| place.start));
            let snippet = first.map(|first| Self::around(text, first, &marks.places));
            if is_best(&marks) {
                return snippet;
            }
            of_word = of_word.or(snippet);
        }
        of_word
    }

    /// Begins shortly before the byte `first`, and makes one space of each gap.
    fn around(body: &str, first: usize, places: &[Range<usize>]) -> Self {
        let lead = body[..first].char_indices().rev().nth(BEFORE).map_or(0, |(at, _)| at);
        let start = match body[lead..first].find(char::is_whitespace) {
            Some(gap) if lead > 0 => lead + gap,
            _ => lead,
        };
        let (mut text, mut matches) =
            (String::from(if start > 0 { "…" } else { "" }), Vec::<Range<usize>>::new());
        let mut is_in_gap = true;
        let mut chars = body[start..].char_indices().filter(|(_, c)| {
            !(std::mem::replace(&mut is_in_gap, c.is_whitespace()) && c.is_whitespace())
        });
        let mut last_place = None;
        for (at, c) in chars.by_ref().take(LENGTH) {
            let begin = text.len();
            text.push(if c.is_whitespace() { ' ' } else { c });
            let place = places.partition_point(|place| place.end <= start + at);
            if !c.is_whitespace()
                && places.get(place).is_some_and(|place| place.start <= start + at)
            {
                let earlier = matches.pop_if(|_| last_place == Some(place));
                matches.push(earlier.map_or(begin, |earlier| earlier.start)..text.len());
                last_place = Some(place);
            }
        }
        text.truncate(text.trim_end().len());
        if chars.any(|(_, c)| !c.is_whitespace()) {
            text.push('…');
        }
        Self { text, matches }
    }
}

/// A sender or a subject that fits on a line.
pub fn shortened(text: &str) -> String {
    text.char_indices().nth(LENGTH).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::analyzer::{Likeness, Phrase};

    /// The snippet of some parts for a query of "meet", and of any quotation.
    fn line(parts: &[&str], quotation: &str) -> String {
        let patterns = Vec::from_iter(Phrase::of(quotation, Likeness::Written).map(Into::into));
        let highlights = Highlights { words: ["meet".to_owned()].into(), patterns };
        let content = Content {
            body: parts.iter().map(|&part| part.to_owned()).collect(),
            ..Content::default()
        };
        let Snippet { mut text, matches } = Snippet::of_content(&content, &highlights);
        matches
            .iter()
            .rev()
            .flat_map(|place| [place.end, place.start])
            .for_each(|at| text.insert(at, '*'));
        text
    }

    #[test]
    fn marks_every_form_of_the_word() {
        assert_eq!(line(&["We  meet\r\nat the Meetings."], ""), "We *meet* at the *Meetings*.");
    }

    #[test]
    fn starts_shortly_before_the_first_match() {
        let line = line(&[&format!("{}meeting {}", "früh\n".repeat(500), "spät ".repeat(500))], "");
        assert!(
            line.starts_with("…früh früh") && line.contains("*meeting*") && line.ends_with('…')
        );
        assert!(line.chars().count() <= LENGTH + 4);
    }

    #[test]
    fn shows_the_phrase_itself_wherever_it_lies() {
        for filler in 0..300 {
            let late = format!("gas prices {} gas\n  price, to meet", "oak ".repeat(filler));
            assert!(
                line(&["meet the price of gas", &late], "gas price")
                    .ends_with(" *gas price*, to *meet*")
            );
        }
    }
}
