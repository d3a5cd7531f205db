//! Numbers the keywords or the words of a corpus, from many threads at once.

mod memory;

use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use foldhash::HashMap;
use hushdex_corpus::Content;
use hushdex_scheme::Fields;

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

/// What a word is numbered by, if it is indexed at all.
type KeyOf<'a, K> = Box<dyn Fn(&str) -> Option<K> + Sync + 'a>;

/// Words with the same key are one term.
pub struct Vocabulary<'a, K> {
    key_of: KeyOf<'a, K>,
    fields: Fields,
    terms: Mutex<HashMap<K, Term>>,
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

impl<'a, K: Default + Clone + Eq + Hash> Vocabulary<'a, K> {
    pub fn by(key_of: KeyOf<'a, K>, fields: Fields) -> Self {
        let desks = (0..rayon::current_num_threads()).map(|_| Mutex::default()).collect();
        Self { key_of, fields, terms: Mutex::default(), desks }
    }

    /// The distinct terms of a document, in no order.
    pub fn terms(&self, content: &Content) -> Vec<Term> {
        let thread = rayon::current_thread_index().unwrap_or(0) % self.desks.len();
        let Desk { memory, shown, terms } = &mut *lock(&self.desks[thread]);
        terms.drain(..).for_each(|term| shown[term.index() / 64] = 0);
        content.terms(self.fields, |word| {
            let Some(term) = memory.recall(word, || self.term(word)) else { return };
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

    /// Each term's key.
    pub fn into_keys(self) -> Vec<K> {
        let terms = std::mem::take(&mut *lock(&self.terms));
        let mut keys = vec![K::default(); terms.len()];
        terms.into_iter().for_each(|(key, term)| keys[term.index()] = key);
        keys
    }

    fn term(&self, word: &str) -> Option<Term> {
        let key = (self.key_of)(word)?;
        let mut terms = lock(&self.terms);
        let next = Term(terms.len() as u32);
        Some(*terms.entry(key).or_insert(next))
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
