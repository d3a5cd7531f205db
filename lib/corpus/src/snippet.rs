//! Where a query's words are in a text, and a line's worth of a document around the first.
#![warn(missing_docs)]

use std::collections::BTreeSet;
use std::ops::Range;

use crate::Content;
use crate::analyzer::{self, Role};

/// In characters.
const BEFORE: usize = 40;
const LENGTH: usize = 140;

/// Finds every form of some words.
#[derive(Clone, Copy)]
pub struct Highlighter<'a> {
    /// Their base forms.
    pub words: &'a BTreeSet<String>,
}

impl Highlighter<'_> {
    /// The byte range of each match, ascending.
    pub fn matches(self, text: &str) -> impl Iterator<Item = Range<usize>> {
        let mut end = 0;
        pieces(text).take_while(|_| !self.words.is_empty()).flat_map(move |piece| {
            let start = end;
            end += piece.len();
            self.in_piece(piece)
                .into_iter()
                .map(move |place| start + place.start..start + place.end)
        })
    }

    fn in_piece(self, text: &str) -> Vec<Range<usize>> {
        let mut places = Vec::<Range<usize>>::new();
        analyzer::tokens_with_places(text, |token, place| {
            if matches!(token.role, Role::Word | Role::Joined)
                && self.words.contains(&*analyzer::base_form(token.text))
            {
                let start = places
                    .pop_if(|last| last.end >= place.start)
                    .map_or(place.start, |last| last.start);
                places.push(start..place.end);
            }
        });
        places
    }
}

/// A line of a document.
pub struct Snippet {
    /// It may have control characters.
    pub text: String,
    /// Byte ranges of `text`.
    pub matches: Vec<Range<usize>>,
}

impl Snippet {
    /// From the first text that has a match, or else from the start of the body.
    pub fn of_content(content: &Content, words: &BTreeSet<String>) -> Self {
        let headers = [&content.subject, &content.from, &content.to];
        Self::of_texts(
            content,
            content.body.iter().chain(&content.attachments).chain(headers),
            words,
        )
    }

    /// As [`Self::of_content`], but never from a header.
    pub fn of_body(content: &Content, words: &BTreeSet<String>) -> Self {
        Self::of_texts(content, content.body.iter().chain(&content.attachments), words)
    }

    fn of_texts<'a>(
        content: &Content,
        texts: impl Iterator<Item = &'a String>,
        words: &BTreeSet<String>,
    ) -> Self {
        let of = |text: &str| Self::of(text, Highlighter { words });
        let found = texts.map(|text| of(text)).find(|snippet| !snippet.matches.is_empty());
        found.unwrap_or_else(|| of(content.body.first().map_or("", |first| first)))
    }

    fn of(body: &str, highlighter: Highlighter<'_>) -> Self {
        let first = highlighter.matches(body).next().map_or(0, |place| place.start);
        let lead = body[..first].char_indices().rev().nth(BEFORE).map_or(0, |(at, _)| at);
        let start = match body[lead..first].find(char::is_whitespace) {
            Some(gap) if lead > 0 => lead + gap,
            _ => lead,
        };

        let mut text = String::from(if start > 0 { "…" } else { "" });
        let mut spaced =
            body[start..].split_whitespace().flat_map(|word| word.chars().chain([' ']));
        text.extend(spaced.by_ref().take(LENGTH));
        text.truncate(text.trim_end().len());
        if spaced.any(|c| c != ' ') {
            text.push('…');
        }
        Self { matches: highlighter.in_piece(&text), text }
    }
}

/// A sender or a subject that fits on a line.
pub fn shortened(text: &str) -> String {
    text.char_indices().nth(LENGTH).map_or(text.to_owned(), |(end, _)| format!("{}…", &text[..end]))
}

/// Knowing each token's place takes memory, so a text is looked at in pieces.
fn pieces(text: &str) -> impl Iterator<Item = &str> {
    let mut len = 0;
    text.split_inclusive(move |c: char| {
        len += 1;
        let is_long = len >= if c.is_whitespace() { 1000 } else { 100_000 };
        len *= usize::from(!is_long);
        is_long
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(body: &str) -> String {
        let highlighter = Highlighter { words: &["meet".to_owned()].into() };
        let Snippet { mut text, matches } = Snippet::of(body, highlighter);
        matches
            .iter()
            .rev()
            .flat_map(|place| [place.end, place.start])
            .for_each(|at| text.insert(at, '*'));
        text
    }

    #[test]
    fn marks_every_form_of_the_word() {
        assert_eq!(line("We  meet\r\nat the Meetings."), "We *meet* at the *Meetings*.");
    }

    #[test]
    fn starts_shortly_before_the_first_match() {
        let line = line(&format!("{}meeting {}", "früh\n".repeat(500), "spät ".repeat(500)));
        assert!(
            line.starts_with("…früh früh") && line.contains("*meeting*") && line.ends_with('…')
        );
        assert!(line.chars().count() <= LENGTH + 4);
    }
}
