//! A word of a query, or several that must follow one another.

use std::collections::VecDeque;

use hushdex_corpus::analyzer::{self, Field, Role};
use hushdex_corpus::{Content, Rules};
use hushdex_scheme::Fields;

#[derive(Debug)]
pub struct Phrase {
    field: Option<Field>,
    /// Each word's base form, and whether it must touch the one before.
    steps: Vec<(String, bool)>,
}

/// What a query's word or quotation asks for.
pub struct Term {
    /// A match has all of these.
    pub keywords: Vec<String>,
    /// `None` if that is enough.
    pub phrase: Option<Phrase>,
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
        Self { keywords, phrase: (!is_enough).then_some(Phrase { field, steps }), words }
    }
}

impl Phrase {
    pub fn is_in(&self, content: &Content, fields: Fields) -> bool {
        content.texts(fields, self.field).any(|text| self.is_in_text(text, content.rules))
    }

    fn is_in_text(&self, text: &str, rules: Rules) -> bool {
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
                    && rules.spelling(word)
                        == rules
                            .spelling(form.get_or_insert_with(|| analyzer::base_form(token.text)));
                is_found |= fits && *done == self.steps.len();
                fits && !is_found
            });
        });
        is_found
    }
}
