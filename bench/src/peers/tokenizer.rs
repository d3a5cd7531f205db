//! hushdex's analyzer as a tantivy tokenizer, so that both index the same keywords.

use std::ops::Range;

use foldhash::HashMap;
use hushdex_corpus::analyzer;
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};

#[derive(Clone, Copy)]
pub enum Stemming {
    /// As tantivy's own analyzers do.
    EveryWord,
    /// As hushdex's indexer does.
    OncePerWord,
}

#[derive(Clone)]
pub struct Keywords {
    stemming: Stemming,
    /// A field that holds names is not.
    is_stemmed: bool,
    known: HashMap<String, String>,
    /// The keywords of the text at hand, joined.
    joined: String,
    places: Vec<Range<usize>>,
    token: Token,
}

impl Keywords {
    pub fn new(stemming: Stemming, is_stemmed: bool) -> Self {
        let (known, joined, places, token) = Default::default();
        Self { stemming, is_stemmed, known, joined, places, token }
    }
}

impl Tokenizer for Keywords {
    type TokenStream<'a> = &'a mut Self;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> &'a mut Self {
        self.joined.clear();
        let mut push = |keyword: &str| {
            let start = self.joined.len();
            self.joined.push_str(keyword);
            self.places.push(start..self.joined.len());
        };
        analyzer::tokens(text, |token| {
            for word in token.spellings() {
                match (self.stemming, self.known.get(word)) {
                    _ if !self.is_stemmed => push(word),
                    (Stemming::EveryWord, _) => push(&analyzer::base_form(word)),
                    (_, Some(keyword)) => push(keyword),
                    _ => push(
                        self.known
                            .entry(word.to_owned())
                            .or_insert(analyzer::base_form(word).into()),
                    ),
                }
            }
        });
        self
    }
}

/// Last word first: no positions are kept.
impl TokenStream for &mut Keywords {
    fn advance(&mut self) -> bool {
        let Some(place) = self.places.pop() else { return false };
        self.token.text.clear();
        self.token.text.push_str(&self.joined[place]);
        true
    }

    fn token(&self) -> &Token {
        &self.token
    }

    fn token_mut(&mut self) -> &mut Token {
        &mut self.token
    }
}
