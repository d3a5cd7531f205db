//! Finds out which words of the vocabulary are left, where a keyword is written in several ways.
//!
//! A list says which documents have the keyword `oak`, but not which of them say "oaks". So the vocabulary names a
//! **witness** for each such word: the newest document that has it. A word whose witness stays is left, and so is
//! a keyword's only word. Only if its witness goes, and other documents had the word too, are the older documents
//! of the list opened, until one of them has it.

use std::collections::BTreeSet;
use std::sync::Arc;

use foldhash::{HashMap, HashSet};
use hushdex_reader::Reader;
use hushdex_reader::packed::Word;
use hushdex_scheme::{DocId, Fields, Hit, batches};
use rayon::prelude::*;

use crate::{BATCH_BYTES, Result};

/// What the lists alone say of a word whose keyword is left.
pub enum Fate {
    Stays(Word<Box<str>>),
    InDoubt {
        word: Word<Box<str>>,
        /// The places of the keyword's documents, newest first.
        places: Arc<Vec<DocId>>,
        /// The first of those that may have the word.
        next: usize,
    },
}

pub struct Words {
    /// The words that are known to stay, for each audience.
    staying: Vec<Vec<Word<Box<str>>>>,
    doubts: Vec<Doubt>,
}

struct Doubt {
    audience: usize,
    word: Word<Box<str>>,
    places: Arc<Vec<DocId>>,
    next: usize,
}

impl Doubt {
    fn next_places(&self, count: usize) -> &[DocId] {
        &self.places[self.next..self.places.len().min(self.next + count)]
    }
}

impl Words {
    pub fn new(audiences: usize) -> Self {
        Self { staying: vec![Vec::new(); audiences], doubts: Vec::new() }
    }

    pub fn push(&mut self, audience: usize, fate: Fate) {
        match fate {
            Fate::Stays(word) => self.staying[audience].push(word),
            Fate::InDoubt { word, places, next } => {
                self.doubts.push(Doubt { audience, word, places, next })
            }
        }
    }

    /// Looks for a new witness of each word that is in doubt. `row` says where the document of a new place is
    /// read. Each round opens four times as many documents as the one before, and none is opened twice.
    pub fn settle_doubts(
        &mut self,
        reader: &Reader<'_>,
        row: impl Fn(DocId) -> Hit,
        fields: Fields,
    ) -> Result<()> {
        let sought = HashSet::from_iter(self.doubts.iter().map(|doubt| doubt.word.term.clone()));
        let mut opened = HashMap::<DocId, Vec<&str>>::default();
        let mut count = 2;
        while !self.doubts.is_empty() {
            let due = self.doubts.iter().flat_map(|doubt| doubt.next_places(count)).copied();
            let due =
                Vec::from_iter(BTreeSet::from_iter(due.filter(|it| !opened.contains_key(it))));
            for places in due.chunks(1 << 14) {
                let rows = Vec::from_iter(places.iter().map(|&place| row(place)));
                opened
                    .extend(places.iter().copied().zip(words_in(reader, &rows, &sought, fields)?));
            }
            self.doubts.retain_mut(|doubt| {
                let has_word = |place: &&DocId| opened[*place].contains(&&*doubt.word.term);
                let witness = doubt.next_places(count).iter().find(has_word).copied();
                if witness.is_some() {
                    self.staying[doubt.audience].push(Word { witness, ..doubt.word.clone() });
                }
                doubt.next += count;
                witness.is_none() && doubt.next < doubt.places.len()
            });
            count *= 4;
        }
        Ok(())
    }

    pub fn into_audiences(self) -> impl Iterator<Item = Vec<Word<Box<str>>>> {
        self.staying.into_iter()
    }
}

/// For the document in each row, those of the `sought` words that it has.
fn words_in<'s>(
    reader: &Reader<'_>,
    rows: &[Hit],
    sought: &'s HashSet<Box<str>>,
    fields: Fields,
) -> Result<Vec<Vec<&'s str>>> {
    let words_of = |record: hushdex_corpus::Record| -> hushdex_reader::Result<_> {
        let mut words = BTreeSet::new();
        record.content()?.terms(fields, |term| words.extend(sought.get(term).map(|word| &**word)));
        Ok(Vec::from_iter(words))
    };
    let mut all = Vec::new();
    for batch in batches(&reader.summaries_of_rows(rows)?, BATCH_BYTES, |it| it.sealed_size()) {
        let words = reader.outlines_at_once(batch)?.into_par_iter().map(words_of);
        all.extend(words.collect::<hushdex_reader::Result<Vec<_>>>()?);
    }
    Ok(all)
}
