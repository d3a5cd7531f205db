//! A word of a query, or several that must follow one another.

use std::collections::VecDeque;

use hushdex_corpus::Content;
use hushdex_corpus::analyzer::{self, Field, Role};
use hushdex_scheme::Fields;

use super::takeout;

#[derive(Clone, Debug)]
pub struct Phrase {
    field: Option<Field>,
    /// Each word's base form, and whether it must touch the one before.
    steps: Vec<(String, bool)>,
    /// Whether its one step is only the start of a word.
    is_prefix: bool,
    is_outside_takeout: bool,
}

/// What a query's word or quotation asks for.
pub struct Term {
    /// A match has all of these.
    pub keywords: Vec<String>,
    /// Whether a document that has those is sure to have the phrase.
    pub is_enough: bool,
    pub phrase: Phrase,
    pub words: Vec<String>,
}

impl Term {
    pub fn read(text: &str, field: Option<Field>) -> Self {
        let (mut terms, mut words, mut steps, mut whole) =
            (Vec::new(), Vec::new(), Vec::new(), None);
        analyzer::tokens(text, |token| {
            match token.role {
                // A pair says more than its two characters.
                Role::Pair => terms.retain(|term: &String| {
                    !token.text.contains(term.as_str()) || term.chars().count() > 1
                }),
                Role::Address => {}
                role => {
                    steps
                        .push((analyzer::base_form(token.text).into_owned(), role == Role::Joined));
                    words.push(token.text.to_owned());
                }
            }
            whole = Some(token.text.to_owned())
                .filter(|_| matches!(token.role, Role::Pair | Role::Address))
                .or(whole.take());
            terms.push(token.text.to_owned());
        });
        // One address or one pair that takes in all the words is a keyword of its own.
        let mut inside = 0;
        whole.iter().for_each(|whole| {
            analyzer::tokens(whole, |token| {
                inside += usize::from(matches!(token.role, Role::Word | Role::Joined))
            })
        });
        if inside == words.len() {
            terms = Vec::from_iter(whole);
        }
        let prefix = field.map_or("", Field::prefix);
        let keyword = |term: &String| analyzer::keyword(&format!("{prefix}{term}")).map(Into::into);
        let keywords: Vec<String> = terms.iter().filter_map(keyword).collect();
        let is_enough = keywords.len() == 1 && (words.len() == 1 || inside == words.len());
        let phrase = Phrase { field, steps, is_prefix: false, is_outside_takeout: false };
        Self { keywords, is_enough, phrase, words }
    }
}

impl Phrase {
    /// Any word that begins so.
    pub fn of_prefix(start: &str, field: Option<Field>) -> Self {
        Self {
            field,
            steps: vec![(start.to_owned(), false)],
            is_prefix: true,
            is_outside_takeout: false,
        }
    }

    /// The same, but only among the folders that [`takeout::without_words`] leaves.
    pub fn outside_takeout(self) -> Self {
        Self { is_outside_takeout: true, ..self }
    }

    /// Whether one of its steps stands for this word.
    pub fn has_word(&self, word: &str) -> bool {
        let form = analyzer::base_form(word);
        self.steps
            .iter()
            .any(|(step, _)| *step == form || (self.is_prefix && word.starts_with(step)))
    }

    pub fn is_in(&self, content: &Content, fields: Fields) -> bool {
        if self.is_outside_takeout {
            return self.is_in_text(&takeout::without_words(&content.folder));
        }
        content.texts(fields, self.field).any(|text| self.is_in_text(text))
    }

    fn is_in_text(&self, text: &str) -> bool {
        // How many steps each match that is under way has come.
        let (mut open, mut is_found) = (VecDeque::new(), false);
        analyzer::tokens(text, |token| {
            if is_found || matches!(token.role, Role::Pair | Role::Address) {
                return;
            }
            open.push_back(0);
            let mut form = None;
            open.retain_mut(|done| {
                let (word, must_touch) = &self.steps[*done];
                *done += 1;
                // Stemming leaves the first letter alone, and most words differ there.
                let fits = word.as_bytes()[0] == token.text.as_bytes()[0]
                    && (!must_touch || token.role == Role::Joined)
                    && if self.is_prefix {
                        token.text.starts_with(word)
                    } else {
                        *word == *form.get_or_insert_with(|| analyzer::base_form(token.text))
                    };
                is_found |= fits && *done == self.steps.len();
                fits && !is_found
            });
        });
        is_found
    }
}
