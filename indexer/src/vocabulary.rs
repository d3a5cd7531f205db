//! Numbers the keywords of a corpus, from many threads at once.

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use hushdex_client::rows::RowMaker;
use hushdex_corpus::{Content, analyzer};
use hushdex_scheme::{Fields, Tag};

/// A keyword's number in one build.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Term(pub u32);

impl Term {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A thread forgets the words it has seen once it knows this many.
const MEMORY: usize = 1 << 20;
/// A longer word is unlikely to come again.
const MEMORABLE: usize = 64;

pub struct Vocabulary<'a> {
    maker: &'a RowMaker,
    fields: Fields,
    terms: Mutex<HashMap<Tag, Term>>,
    /// One for each thread, so that a word is stemmed and hashed once, not once per use.
    memories: Vec<Mutex<HashMap<Box<str>, Option<Term>>>>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(maker: &'a RowMaker, fields: Fields) -> Self {
        let memories = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { maker, fields, terms: Mutex::default(), memories }
    }

    /// The distinct terms of a document.
    pub fn terms(&self, content: &Content) -> Vec<Term> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.memories.len();
        let mut memory = lock(&self.memories[thread]);
        let mut terms = Vec::new();
        content.terms(self.fields, |word| {
            let term = memory.get(word).copied().unwrap_or_else(|| {
                if memory.len() >= MEMORY {
                    memory.clear();
                }
                let term = self.term(word);
                memory.extend((word.len() <= MEMORABLE).then(|| (word.into(), term)));
                term
            });
            terms.extend(term);
        });
        terms.sort_unstable();
        terms.dedup();
        terms
    }

    /// Whether a task that can start afresh should do so, to bound its memory.
    pub fn is_large(&self) -> bool {
        lock(&self.terms).len() >= MEMORY
    }

    /// Each term's tag.
    pub fn into_tags(self) -> Vec<Tag> {
        let terms = lock(&self.terms);
        let mut tags = vec![Tag::default(); terms.len()];
        terms.iter().for_each(|(tag, term)| tags[term.0 as usize] = *tag);
        tags
    }

    fn term(&self, word: &str) -> Option<Term> {
        let tag = self.maker.tag(&analyzer::keyword(word)?);
        let mut terms = lock(&self.terms);
        let next = Term(terms.len() as u32);
        Some(*terms.entry(tag).or_insert(next))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
