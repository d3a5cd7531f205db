//! Numbers the keywords of a corpus, from many threads at once.

mod memory;

use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use hushdex_client::rows::RowMaker;
use hushdex_corpus::{Content, Rules, analyzer};
use hushdex_scheme::{Fields, Tag};

use self::memory::Memory;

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

pub struct Vocabulary<'a> {
    maker: &'a RowMaker,
    fields: Fields,
    terms: Mutex<HashMap<Tag, Term>>,
    desks: Vec<Mutex<Desk>>,
}

/// What one thread works with, on cache lines of its own.
#[derive(Default)]
#[repr(align(128))]
struct Desk {
    memory: Memory,
    /// A bit for each term that the document at hand has shown.
    shown: Vec<u64>,
    terms: Vec<Term>,
}

impl<'a> Vocabulary<'a> {
    pub fn new(maker: &'a RowMaker, fields: Fields) -> Self {
        let desks = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { maker, fields, terms: Mutex::default(), desks }
    }

    /// The distinct terms of a document, in no order. All documents must have the same rules.
    pub fn terms(&self, content: &Content) -> Vec<Term> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.desks.len();
        let Desk { memory, shown, terms } = &mut *lock(&self.desks[thread]);
        terms.drain(..).for_each(|term| shown[term.index() / 64] = 0);
        content.terms(self.fields, |word| {
            let Some(term) = memory.recall(word, || self.term(word, content.rules)) else { return };
            let (at, bit) = (term.index() / 64, 1 << (term.0 % 64));
            if shown.len() <= at {
                shown.resize(at + 1, 0);
            }
            // Pushed and taken back, since a branch here would be mispredicted for many words.
            terms.push(term);
            terms.truncate(terms.len() - usize::from(shown[at] & bit != 0));
            shown[at] |= bit;
        });
        terms.clone()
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

    fn term(&self, word: &str, rules: Rules) -> Option<Term> {
        let tag = self.maker.tag(rules.spelling(&analyzer::keyword(word)?));
        let mut terms = lock(&self.terms);
        let next = Term(terms.len() as u32);
        Some(*terms.entry(tag).or_insert(next))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
