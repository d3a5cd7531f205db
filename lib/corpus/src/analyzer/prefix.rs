//! What may stand before the `*` of a query's word.
#![warn(missing_docs)]

use super::tokens::{is_letter, is_unspaced};

/// How the text before a `*` is searched for.
#[derive(Debug, PartialEq, Eq)]
pub enum Prefix {
    /// As the start of a word, or of an address if it has an `@`. It is folded.
    Start(String),
    /// As it stands: its script has no spaces, so any run of it is found anyway.
    Whole,
}

impl Prefix {
    /// `None` if it is no one word and no address.
    pub fn read(text: &str) -> Option<Self> {
        let folded = super::folded(text);
        let is_address =
            folded.split_once('@').is_some_and(|(local, _)| local.starts_with(is_letter));
        if folded.ends_with(is_unspaced) {
            Some(Self::Whole)
        } else {
            (is_address || (!folded.is_empty() && folded.chars().all(is_letter)))
                .then_some(Self::Start(folded))
        }
    }
}

/// Whether a [`Prefix::Start`] could lead to this term.
pub fn has_prefixes(term: &str) -> bool {
    !term.ends_with(is_unspaced) && !term.starts_with("has:") && !term.starts_with(super::LINK)
}
