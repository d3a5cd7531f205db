//! A word of a query, or several that must follow one another.

use hushdex_corpus::analyzer::{self, Field, Likeness, Phrase, Role};

/// What a query's word or quotation asks for.
pub struct Term {
    /// A match has each of these terms, in one of its spellings. They are folded, and have their field.
    pub needed: Vec<Vec<String>>,
    /// Whether a document that has those is sure to have the phrase.
    pub is_enough: bool,
    pub phrase: Phrase,
    /// Every spelling of each of its words.
    pub words: Vec<String>,
}

impl Term {
    /// `None` if the text has no word.
    pub fn read(text: &str, field: Option<Field>, is_quoted: bool) -> Option<Self> {
        let likeness = match field.is_none_or(Field::is_stemmed) {
            _ if is_quoted => Likeness::Written,
            true => Likeness::Stemmed,
            false => Likeness::Spelled,
        };
        let phrase = Phrase::of(text, likeness)?;
        let (mut needed, mut words, mut whole) = (Vec::<Vec<String>>::new(), Vec::new(), None);
        analyzer::tokens(text, |token| {
            let spellings = Vec::from_iter(likeness.spellings(&token).map(str::to_owned));
            match token.is_word() {
                true => words.extend_from_slice(&spellings),
                false => whole = Some(spellings.clone()),
            }
            // A pair says more than its two characters.
            if token.role == Role::Pair {
                needed
                    .retain(|term| !token.text.contains(&*term[0]) || term[0].chars().count() > 1);
            }
            needed.push(spellings);
        });
        // One address or one pair that takes in all the words is a term of its own.
        let whole = whole.filter(|whole| count_words(&whole[0]) == count_words(text));
        let is_one_term = whole.is_some() || count_words(text) == 1;
        needed = whole.map_or(needed, |whole| vec![whole]);
        let is_enough =
            is_one_term && !(is_quoted && may_be_written_otherwise(text, &needed[0][0], field));
        needed
            .iter_mut()
            .flatten()
            .for_each(|term| term.insert_str(0, field.map_or("", Field::prefix)));
        Some(Self { needed, is_enough, phrase, words })
    }
}

fn count_words(text: &str) -> usize {
    let mut count = 0;
    analyzer::tokens(text, |token| count += usize::from(token.is_word()));
    count
}

/// Whether the list of a term may have documents that lack it as it was `typed`.
fn may_be_written_otherwise(typed: &str, term: &str, field: Option<Field>) -> bool {
    let mut is_possessive = false;
    analyzer::tokens(typed, |token| is_possessive |= token.is_possessive);
    let has_forms =
        field.is_none_or(Field::is_stemmed) && term.bytes().all(|byte| byte.is_ascii_lowercase());
    is_possessive
        || has_forms
        || ["ae", "oe", "ue", "aa", "@"].iter().any(|part| term.contains(part))
}
