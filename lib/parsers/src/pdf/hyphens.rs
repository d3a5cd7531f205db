//! A hyphen at the end of a line may or may not belong to its word, so the word is given both ways.

use crate::office::Output;

/// How many lines of header or footer may come between the halves of a word on two pages.
const MARGIN_LINES: usize = 4;

/// Remembers a word that the last page left unfinished.
#[derive(Default)]
pub struct Hyphens {
    unfinished: Option<String>,
}

impl Hyphens {
    /// Writes the page with its words joined. Their parts follow it, with the words around them so
    /// that phrases are found too.
    pub fn write_page(&mut self, text: &str, out: &mut Output) {
        let lines: Vec<_> = text.lines().filter(|line| !line.is_empty()).collect();
        let (mut joined, mut others) = (String::new(), String::new());
        let rest =
            lines.iter().take(MARGIN_LINES).find(|line| line.starts_with(char::is_lowercase));
        if let Some((stem, rest)) = self.unfinished.take().zip(rest) {
            others.extend([&stem, first_words(rest), "\n"]);
        }
        for (index, line) in lines.iter().enumerate() {
            let next = lines.get(index + 1).copied().unwrap_or_default();
            // A browser prints a word's soft hyphen, and then the hyphen that it draws.
            let stem = line
                .strip_suffix(['-', '\u{ad}', '\u{2010}', '\u{2011}'])
                .map(|stem| stem.trim_end_matches('\u{ad}'));
            let stem = stem.filter(|stem| stem.ends_with(char::is_alphabetic));
            if lines.len() - index <= MARGIN_LINES && !next.starts_with(char::is_lowercase) {
                self.unfinished =
                    stem.map(|stem| last_words(stem).into()).or(self.unfinished.take());
            }
            match stem {
                Some(stem) if next.starts_with(char::is_alphabetic) => {
                    joined += stem;
                    others.extend([last_words(stem), "-", first_words(next), "\n"]);
                }
                _ => joined.extend([line, "\n"]),
            }
        }
        // Many fonts call their ordinary hyphen a soft one.
        for word in joined.split_whitespace().filter(|word| word.contains('\u{ad}')) {
            others.extend([&word.replace('\u{ad}', "-"), "\n"]);
        }
        out.line(&joined);
        out.line(&others);
    }
}

fn first_words(line: &str) -> &str {
    line.match_indices(' ').nth(1).map_or(line, |(at, _)| &line[..at])
}

fn last_words(line: &str) -> &str {
    line.rmatch_indices(' ').nth(1).map_or(line, |(at, _)| &line[at + 1..])
}
