//! Words from the vocabulary: "did you mean" for those that no document has, and completions.
#![warn(missing_docs)]

use std::cmp::Reverse;
use std::collections::BTreeSet;

use hushdex_corpus::analyzer::{self, Field, Prefix};

use super::Reader;
use crate::{Query, Result};

/// So many of a query's words are looked at, and so many others are offered for each.
const WORDS: usize = 8;
const OFFERED: usize = 3;

/// What a word with no hit may have been meant as.
#[derive(Debug, PartialEq, Eq)]
pub struct Suggestion {
    /// As it was typed, but folded.
    pub word: String,
    /// Words of the reader's documents, the likeliest first.
    pub instead: Vec<String>,
}

impl Reader<'_> {
    /// Reads the whole vocabulary if a word has no hit. The paper's scheme has none, and offers nothing.
    pub fn suggestions(&self, query: &Query) -> Result<Vec<Suggestion>> {
        let mut seen = BTreeSet::new();
        let typed = query
            .sought()
            .iter()
            .filter(|word| word.len() <= Query::MAX_PREFIX && seen.insert(*word));
        if !self.index().has_vocabulary() {
            return Ok(Vec::new());
        }
        let mut unknown = self.with_hits(typed.cloned().collect(), false)?;
        unknown.truncate(WORDS);
        let terms = Vec::from_iter(unknown.iter().map(String::as_str));
        let similar = if terms.is_empty() { Vec::new() } else { self.index().similar(&terms)? };
        let mut suggestions = Vec::new();
        for (word, mut instead) in unknown.into_iter().zip(similar) {
            let mut keywords = BTreeSet::new();
            instead.retain(|other| keywords.insert(analyzer::keyword(other).into_owned()));
            instead.truncate(4 * OFFERED);
            let instead = self.live_words(instead, OFFERED)?;
            suggestions.extend((!instead.is_empty()).then_some(Suggestion { word, instead }));
        }
        Ok(suggestions)
    }

    /// The commonest words or addresses that begin so, in a field or in none. It reads pages of the
    /// vocabulary, and the words' lists too if any document was deleted. The paper's scheme offers nothing.
    pub fn completions(
        &self,
        field: Option<Field>,
        start: &str,
        limit: usize,
    ) -> Result<Vec<String>> {
        let start = match Prefix::read(start) {
            Some(Prefix::Start(start)) => start,
            Some(Prefix::Whole) => return Ok(Vec::new()),
            // It may still be an address whose @ is yet to come.
            None => start.to_lowercase(),
        };
        let field = field.map_or("", Field::prefix);
        let mut words = Vec::from_iter(self.index().words_from(&format!("{field}{start}"))?);
        words.sort_by_key(|&(_, documents)| Reverse(documents));
        let words = words.into_iter().map(|(word, _)| word).filter(|word| word.starts_with(field));
        let live = self.live_words(words.collect(), limit)?;
        Ok(live.iter().map(|word| word[field.len()..].to_owned()).collect())
    }

    /// The first `limit` of these words that a live document has. The vocabulary keeps the words of
    /// documents that were deleted or moved to another group.
    fn live_words(&self, mut words: Vec<String>, limit: usize) -> Result<Vec<String>> {
        if self.has_deletions() {
            // A job's results have no lists but those of the query.
            let can_tell = !self.view().server.has_only_answers();
            let unchecked = std::mem::take(&mut words);
            for batch in unchecked.chunks(limit.max(1)).filter(|_| can_tell) {
                words.extend(self.with_hits(batch.to_vec(), true)?);
                if words.len() >= limit {
                    break;
                }
            }
        }
        words.truncate(limit);
        Ok(words)
    }

    fn has_deletions(&self) -> bool {
        self.view().server.manifest().segments.iter().any(|segment| !segment.deleted().is_empty())
    }

    /// The words that have hits, or those that have none.
    fn with_hits(&self, words: Vec<String>, wanted: bool) -> Result<Vec<String>> {
        let keywords = Vec::from_iter(words.iter().map(|word| analyzer::keyword(word)));
        let hits =
            self.index().select(&Vec::from_iter(keywords.iter().map(|keyword| &**keyword)))?;
        Ok(words
            .into_iter()
            .zip(hits)
            .filter(|(_, hits)| hits.is_empty() != wanted)
            .map(|(word, _)| word)
            .collect())
    }
}
