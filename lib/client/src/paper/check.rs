//! Verifies, with the owner's key, that the indexes say exactly what the documents say.
//!
//! Both sides are reduced to sums for each keyword, so memory grows with the keywords alone.

use std::collections::{BTreeMap, BTreeSet};
use std::hash::{BuildHasher, Hash, RandomState};

use hushdex_corpus::Record;
use hushdex_scheme::payload::{Part, SLOTS};
use hushdex_scheme::update::Address;
use hushdex_scheme::{
    Cell, DocId, Error::Damaged, Hit, Kind, ListBlock, Matches, RegionSearch, Segment, Table, Tag,
    Updates,
};
use hushdex_server::check::Faults;
use hushdex_server::{Master, Server};
use rayon::prelude::*;

use crate::owner::Owner;
use crate::paper::rows::RowMaker;
use crate::{Error, Reader, Result};

pub fn segment(
    master: &Master<'_>,
    owner: &Owner,
    reader: &Reader<'_>,
    segment: &Segment,
    faults: &mut Faults,
) -> Result<()> {
    let maker = owner.maker_for(segment, &BTreeSet::new())?;
    let (sums, hasher) = (BTreeMap::new(), RandomState::new());
    let mut check = Check { master, reader, segment, maker, sums, hasher };
    let before = faults.0.len();
    check.documents(faults)?;
    // Without a document's keywords, each of their payloads would look wrong too.
    if faults.0.len() == before {
        check.keywords(faults)?;
    }
    Ok(())
}

struct Check<'a> {
    master: &'a Master<'a>,
    reader: &'a Reader<'a>,
    segment: &'a Segment,
    maker: RowMaker,
    sums: BTreeMap<Tag, Sums>,
    hasher: RandomState,
}

/// Of the hashes of a keyword's ids, and of the pairs of id and slot in its lists.
#[derive(Clone, Copy, Default, PartialEq)]
struct Sums {
    ids: u64,
    slots: u64,
}

impl Check<'_> {
    fn documents(&mut self, faults: &mut Faults) -> Result<()> {
        let mut ids = self.segment.live_ids().peekable();
        while ids.peek().is_some() && !faults.is_full() {
            let (mut batch, mut bytes) = (Vec::new(), 0);
            while bytes < 16 << 20
                && let Some(id) = ids.next()
            {
                let opened = note_damage(self.open(id), faults)?.flatten();
                bytes += opened.as_ref().map_or(0, |(record, _)| {
                    record.document.bytes.len() + record.annex.to_bytes().len() + 256
                });
                batch.extend(opened.map(|opened| (id, opened)));
            }
            let (maker, fields) = (&self.maker, self.master.manifest().fields);
            let tags = |(_, (record, _)): &(DocId, (Record, _))| {
                let keywords = record.content().map(|content| content.keywords(fields));
                keywords.iter().flatten().map(|keyword| maker.tag(keyword)).collect()
            };
            let tags: Vec<BTreeSet<_>> = batch.par_iter().map(tags).collect();
            for ((id, (Record { document, .. }, addresses)), tags) in batch.into_iter().zip(tags) {
                let addresses = addresses.unwrap_or_else(|| {
                    tags.iter().map(|&tag| Address { tag, slot: None }).collect()
                });
                if tags.into_iter().ne(addresses.iter().map(|address| address.tag)) {
                    faults.note(format_args!(
                        "{} is indexed under other keywords than it has",
                        document.name
                    ));
                }
                for Address { tag, slot } in addresses {
                    let (id, slot) = (self.hash(id), slot.map_or(0, |slot| self.hash((id, slot))));
                    let sums = self.sums.entry(tag).or_default();
                    (sums.ids, sums.slots) =
                        (sums.ids.wrapping_add(id), sums.slots.wrapping_add(slot));
                }
            }
        }
        Ok(())
    }

    /// A document, and its addresses if it has an update row; `None` if it was deleted.
    fn open(&self, id: DocId) -> Result<Option<(Record, Option<Vec<Address>>)>> {
        let (segment, row) = (self.segment, self.segment.document_row(id));
        if self.master.read(&[row.span(Kind::Summary, Kind::Summary)])?.is_empty()
            && !segment.marks_deletions()
        {
            return Ok(None);
        }
        let summary = self.reader.summaries_at_once(&[Hit { segment: segment.id, id }])?.remove(0);
        let damaged = |fault: &str| Error::from(Damaged(format!("{} {fault}", summary.name)));
        let record = match self.reader.records_at_once(std::slice::from_ref(&summary)) {
            Err(error) if error.damage().is_some() => return Err(damaged("cannot be opened")),
            records => records?.remove(0),
        };
        let document = &record.document;
        let room = self.maker.room(segment, id, document, 0);
        let names = self
            .maker
            .names(segment, id, &document.name, &room, summary.added_by)
            .map(|name| name.cell(segment));
        if self.master.read(&names.each_ref().map(|cell| cell.key().span()))? != names {
            return Err(damaged("cannot be found by its name"));
        }
        if segment.updates() == Updates::ForwardPrivate {
            return Ok(Some((record, None)));
        }
        let masked = Cell::join(&self.master.read(&[row.span(Kind::Addresses, Kind::Addresses)])?)?;
        let addresses = Address::unmask_all(masked, &self.maker.address_mask(segment, &room));
        Ok(Some((record, Some(addresses.ok_or_else(|| damaged("has a malformed update row"))?))))
    }

    fn keywords(&mut self, faults: &mut Faults) -> Result<()> {
        // Tags that no document has must list nothing.
        for cell in self.master.snapshot().scan(Table::Search)?.map_while(Result::ok) {
            if cell.key().row.segment == self.segment.id {
                self.sums.entry(cell.key().row.tag).or_default();
            }
        }
        for (&tag, &sums) in &self.sums {
            if note_damage(self.agrees(tag, sums), faults)? == Some(false) {
                faults.note(format_args!(
                    "the search rows of tag {tag} list other documents than have its keyword"
                ));
            }
        }
        Ok(())
    }

    fn agrees(&self, tag: Tag, expected: Sums) -> Result<bool> {
        let (segment, mask) = (self.segment, self.maker.owner_mask(self.segment, tag));
        let mut slots = 0u64;
        for &part in segment.parts.each() {
            let mut search = RegionSearch::new(segment, &self.maker.trapdoor(segment, tag, part));
            let mut matches = Matches::default();
            for cell in self.master.read(&search.spans())? {
                search.search(&cell, &mut matches)?;
                if part == Part::User || segment.updates() == Updates::ForwardPrivate {
                    continue;
                }
                for block in ListBlock::all_in(segment, cell.key(), cell.value())? {
                    let held = block.open(segment, &mask).into_iter().flatten();
                    for (id, slot) in held.zip(block.number.wrapping_mul(SLOTS as u32)..) {
                        slots = slots.wrapping_add(id.map_or(0, |id| self.hash((id, slot))));
                    }
                }
            }
            search.confirm_whole(&matches)?;
            let ids = matches
                .into_ids(segment)
                .iter()
                .fold(0u64, |sum, id| sum.wrapping_add(self.hash(id)));
            if (Sums { ids, slots }) != expected {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn hash(&self, value: impl Hash) -> u64 {
        self.hasher.hash_one(value)
    }
}

/// Damage becomes a fault, and the check goes on. Any other error ends it.
fn note_damage<T>(outcome: Result<T>, faults: &mut Faults) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(error) => error.damage().map(|fault| faults.note(fault)).map(|()| None).ok_or(error),
    }
}
