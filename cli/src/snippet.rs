//! A line's worth of a document, around its first match.

use std::collections::BTreeSet;
use std::ops::Range;

use hushdex_corpus::analyzer::{self, Role};
use hushdex_corpus::{Content, printable};

use crate::terminal::{Painter, Style};

/// In characters.
const BEFORE: usize = 40;
const LENGTH: usize = 140;

pub struct Snippet {
    pub text: String,
    /// Byte ranges of `text`.
    pub matches: Vec<Range<usize>>,
}

impl Snippet {
    /// From the first text that has a match, or else from the start of the body.
    pub fn of_content(content: &Content, keywords: &BTreeSet<String>) -> Self {
        // The first rules take "us" and "use" for one word.
        let is_match = &|form: &str| {
            keywords.contains(form)
                || (form.len() <= 3
                    && keywords
                        .iter()
                        .any(|word| content.rules.spelling(word) == content.rules.spelling(form)))
        };
        let headers = [&content.subject, &content.from, &content.to];
        let texts = content.body.iter().chain(&content.attachments).chain(headers);
        let found =
            texts.map(|text| Self::of(text, is_match)).find(|snippet| !snippet.matches.is_empty());
        found.unwrap_or_else(|| Self::of(content.body.first().map_or("", |first| first), is_match))
    }

    fn of(body: &str, is_match: &dyn Fn(&str) -> bool) -> Self {
        let mut offset = 0;
        let first = pieces(body).find_map(|line| {
            offset += line.len();
            Some(offset - line.len() + matches(line, is_match).first()?.start)
        });
        let first = first.unwrap_or(0);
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
        Self { matches: matches(&text, is_match), text }
    }

    /// Matches are coloured, or else put between asterisks.
    pub fn highlighted(&self, painter: Painter) -> String {
        let (mut line, mut done) = (String::new(), 0);
        for place in &self.matches {
            line += &printable(&self.text[done..place.start]);
            let word = painter.paint(Style::Match, &self.text[place.clone()]);
            line += &if painter.colours { word } else { format!("*{word}*") };
            done = place.end;
        }
        line + &printable(&self.text[done..])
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

fn matches(text: &str, is_match: &dyn Fn(&str) -> bool) -> Vec<Range<usize>> {
    let mut places = Vec::<Range<usize>>::new();
    analyzer::tokens_with_places(text, |token, place| {
        if matches!(token.role, Role::Word | Role::Joined)
            && is_match(&analyzer::base_form(token.text))
        {
            let start = places
                .pop_if(|last| last.end >= place.start)
                .map_or(place.start, |last| last.start);
            places.push(start..place.end);
        }
    });
    places
}

#[cfg(test)]
mod tests {
    use super::*;

    fn line(body: &str) -> String {
        Snippet::of(body, &|form| form == "meet").highlighted(Painter { colours: false })
    }

    #[test]
    fn marks_every_form_of_the_word() {
        assert_eq!(line("We  meet\r\nat the Meetings.\x1b"), r"We *meet* at the *Meetings*.\x1b");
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
