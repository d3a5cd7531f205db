//! The documents of a new segment: those that are added, and those of the segments that it takes in.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::{Content, Document, Outline, Outlined, Record, StoredBulk};
use hushdex_reader::owner::Stored;
use hushdex_scheme::{Hit, batches};
use hushdex_sources::{Corpus, Documents, Entry};
use rayon::prelude::*;

use crate::pipeline::{BATCH_BYTES, ITEM_BYTES};
use crate::remarks::{Gaps, Remarks};
use crate::{Fresh, Result};

pub struct Joined<'a> {
    entries: Vec<Entry>,
    source: &'a dyn Documents,
    /// Each with its place in `parsed`, if it has one.
    fresh: Vec<(Fresh, Option<usize>)>,
    /// Those that have an annex, so that no file goes to a parser twice.
    parsed: Corpus,
    /// The stored bulk that fresh documents take over from those that they replace.
    pub reused_bulk: BTreeSet<Hit>,
    /// About how much bulk the fresh documents bring.
    pub fresh_bulk_bytes: u64,
    old: Corpus,
}

impl<'a> Joined<'a> {
    /// Reads each document, and leaves out those that cannot be. `earlier` has the stored bulk that each
    /// may take over, by its row.
    pub fn of_readable(
        source: &'a dyn Documents,
        all: Vec<Fresh>,
        earlier: &BTreeMap<Hit, StoredBulk>,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let (entries, fresh, parsed, reused_bulk, fresh_bulk_bytes, old) = Default::default();
        let mut joined =
            Self { entries, source, fresh, parsed, reused_bulk, fresh_bulk_bytes, old };
        let size = |fresh: &Fresh| source.entries()[fresh.entry].size;
        let lengths: Vec<_> =
            batches(&all, BATCH_BYTES, |fresh| size(fresh) + ITEM_BYTES).map(<[_]>::len).collect();
        let mut all = all.into_iter();
        for len in lengths {
            let batch: Vec<_> = all.by_ref().take(len).collect();
            let read = |fresh: &Fresh| {
                let mut record = fresh.record(source)?;
                let content = record.prepare()?;
                if let Some(stored) = fresh.bulk_to_take_over().and_then(|row| earlier.get(&row)) {
                    take_over(stored, &mut record, &content);
                }
                Ok((record, Gaps::of(&content)))
            };
            let outcomes: Vec<_> = batch.par_iter().map(read).collect();
            for (fresh, outcome) in batch.into_iter().zip(outcomes) {
                let Ok((record, gaps)) = outcome.map_err(|error| remarks.skip(fresh.entry, error))
                else {
                    continue;
                };
                remarks.note(&fresh.name, gaps);
                let mut size = size(&fresh);
                if let Some(bulk) = record.stored_bulk() {
                    joined.reused_bulk.insert(bulk.reference.row);
                    size = (record.document.bytes.len() + record.annex.to_bytes().len()) as u64;
                } else if size >= Outline::LEAST_DOCUMENT {
                    joined.fresh_bulk_bytes += size;
                }
                let place = (!record.annex.is_empty()).then_some(joined.parsed.entries().len());
                if place.is_some() {
                    joined.parsed.push_admitted(&fresh.group, record)?;
                }
                joined.entries.push(Entry {
                    name: fresh.name.clone(),
                    group: fresh.group.as_str().into(),
                    size,
                });
                joined.fresh.push((fresh, place));
            }
        }
        Ok(joined)
    }

    /// How many are added.
    pub fn fresh(&self) -> u64 {
        self.fresh.len() as u64
    }

    pub fn replaced(&self) -> Vec<Stored> {
        self.fresh.iter().filter_map(|(fresh, _)| fresh.replaces.clone()).collect()
    }

    pub fn append(&mut self, old: Corpus) {
        self.entries.extend_from_slice(old.entries());
        self.old = old;
    }
}

impl Documents for Joined<'_> {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&self, index: usize) -> hushdex_sources::Result<Document> {
        self.record(index).map(|record| record.document)
    }

    fn record(&self, index: usize) -> hushdex_sources::Result<Record> {
        match self.fresh.get(index) {
            Some((_, Some(place))) => self.parsed.record(*place),
            Some((fresh, None)) => fresh.record(self.source),
            None => self.old.record(index - self.fresh.len()),
        }
    }
}

/// Makes a prepared record refer to a stored bulk, if that is the very bulk that it has.
fn take_over(stored: &StoredBulk, record: &mut Record, content: &Content) {
    if stored.digest == record.bulk().digest()
        && let Some(outline) = Outline::of(record, content)
    {
        record.leave_out_bulk(Outlined { outline, bulk: stored.clone() });
    }
}
