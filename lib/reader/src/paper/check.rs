//! Verifies, with the owner's key, that the indexes say exactly what the documents say.
//!
//! Both sides are reduced to sums for each keyword, so memory grows with the keywords and names alone.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::hash::{BuildHasher, Hash, RandomState};

use hushdex_corpus::{Name, Record};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::packed::Fetched;
use hushdex_scheme::paper::payload::{Part, SLOTS};
use hushdex_scheme::paper::{Address, ListBlock, Matches, PaperSegment, RegionSearch};
use hushdex_scheme::{Cell, DocId, Hit, Kind, Span, Table, Tag, Updates};
use hushdex_server::check::Faults;
use hushdex_server::{Master, Server};
use rayon::prelude::*;

use crate::index::{Index, View};
use crate::keyring::OwnerKeyring;
use crate::paper::index::PaperIndex;
use crate::paper::rows::RowMaker;
use crate::{Error, Result, Summary};

/// One read asks for so many rows, or about so many bytes. Over a network, the reads are the cost.
const BATCH: usize = 1024;
const BATCH_BYTES: usize = 16 << 20;

/// A document, and its addresses if it has an update row.
type Opened = (DocId, Record, Option<Vec<Address>>);

pub fn contents(master: &Master<'_>, keyring: OwnerKeyring<'_>, faults: &mut Faults) -> Result<()> {
    let index = &PaperIndex::new(View::of_owner(master, keyring)?)?;
    let mut names = HashSet::new();
    for &segment in &index.segments {
        let maker = RowMaker::extending(&keyring.keys_of(segment)?, segment)?;
        let hasher = RandomState::new();
        let mut check = Check { master, index, segment, maker, sums: BTreeMap::new(), hasher };
        let before = faults.0.len();
        check.documents(&mut names, faults)?;
        // Without a document's keywords, each of their payloads would look wrong too.
        if faults.0.len() == before {
            check.keywords(faults)?;
        }
    }
    Ok(())
}

struct Check<'a> {
    master: &'a Master<'a>,
    index: &'a PaperIndex<'a>,
    segment: &'a PaperSegment,
    maker: RowMaker,
    sums: BTreeMap<Tag, Sums>,
    hasher: RandomState,
}

/// Of the hashes of a keyword's ids, and of the pairs of id and slot in its lists.
#[derive(Default)]
struct Sums {
    ids: u64,
    slots: u64,
}

impl Check<'_> {
    /// `names` are those of the segments before this one.
    fn documents(&mut self, names: &mut HashSet<Name>, faults: &mut Faults) -> Result<()> {
        for ids in Vec::from_iter(self.segment.live_ids()).chunks(BATCH) {
            let summaries = at_once_or_singly(ids, |ids| self.summaries(ids), faults)?;
            for Summary { name, .. } in summaries.iter().filter(|it| !names.insert(it.name.clone()))
            {
                faults.note(format_args!("two documents are named {name}"));
            }
            for summaries in crate::batches::batches(&summaries, crate::Summary::sealed_size) {
                let opened =
                    at_once_or_singly(summaries, |summaries| self.open(summaries), faults)?;
                self.add_up(opened, faults);
            }
            if faults.is_full() {
                break;
            }
        }
        Ok(())
    }

    fn add_up(&mut self, batch: Vec<Opened>, faults: &mut Faults) {
        let (maker, fields) = (&self.maker, self.master.manifest().fields);
        let tags = |(_, record, _): &Opened| {
            let keywords = record.content().map(|content| content.keywords(fields));
            keywords.iter().flatten().map(|keyword| maker.tag(keyword)).collect()
        };
        let tags: Vec<BTreeSet<_>> = batch.par_iter().map(tags).collect();
        for ((id, Record { document, .. }, addresses), tags) in batch.into_iter().zip(tags) {
            let addresses = addresses
                .unwrap_or_else(|| tags.iter().map(|&tag| Address { tag, slot: None }).collect());
            if tags.into_iter().ne(addresses.iter().map(|address| address.tag)) {
                faults.note(format_args!(
                    "{} is indexed under other keywords than it has",
                    document.name
                ));
            }
            for Address { tag, slot } in addresses {
                let (id, slot) = (self.hash(id), slot.map_or(0, |slot| self.hash((id, slot))));
                let sums = self.sums.entry(tag).or_default();
                (sums.ids, sums.slots) = (sums.ids.wrapping_add(id), sums.slots.wrapping_add(slot));
            }
        }
    }

    fn summaries(&self, ids: &[DocId]) -> Result<Vec<Summary>> {
        let hits = ids.iter().map(|&id| Hit { segment: self.segment.id, id });
        self.index.summaries(&Vec::from_iter(hits))
    }

    fn open(&self, summaries: &[Summary]) -> Result<Vec<Opened>> {
        let damaged = |summary: &Summary, fault: &str| {
            Error::from(Damaged(format!("{} {fault}", summary.name)))
        };
        let records = match self.index.records(summaries) {
            Err(error) if error.damage().is_some() => {
                return Err(damaged(&summaries[0], "cannot be opened"));
            }
            records => records?,
        };
        let (segment, is_in_place) = (self.segment, self.segment.updates == Updates::InPlace);
        let maker = &self.maker;
        let expect = |(summary, Record { document, .. }): (&Summary, &Record)| {
            let room = maker.room(segment, summary.hit.id, document, 0);
            let names =
                maker.names(segment, summary.hit.id, &document.name, &room, summary.added_by);
            (names.map(|name| name.cell(segment)), room)
        };
        let expected: Vec<_> = summaries.par_iter().zip(&records).map(expect).collect();
        let update_row = |summary: &Summary| {
            segment.document_row(summary.hit.id).span(Kind::Addresses, Kind::Addresses)
        };
        let names = expected.iter().flat_map(|(names, _)| names).map(|cell| cell.key().span());
        let fetched =
            self.fetch(names.chain(summaries.iter().filter(|_| is_in_place).map(update_row)))?;
        let mut opened = Vec::new();
        for ((summary, record), (names, room)) in summaries.iter().zip(records).zip(expected) {
            if names.iter().any(|name| fetched.get(name.key()).ok() != Some(name)) {
                return Err(damaged(summary, "cannot be found by its name"));
            }
            let addresses = || {
                let masked = Cell::join(fetched.within(&update_row(summary)))?;
                let addresses =
                    Address::unmask_all(masked, &self.maker.address_mask(segment, &room));
                addresses.ok_or_else(|| damaged(summary, "has a malformed update row"))
            };
            opened.push((summary.hit.id, record, is_in_place.then(addresses).transpose()?));
        }
        Ok(opened)
    }

    fn fetch(&self, spans: impl Iterator<Item = Span>) -> Result<Fetched<'_>> {
        Ok(Fetched::of(self.master.read(&Vec::from_iter(spans))?))
    }

    fn keywords(&mut self, faults: &mut Faults) -> Result<()> {
        // Tags that no document has must list nothing.
        for cell in self.master.snapshot().scan(Table::Search)?.map_while(Result::ok) {
            if cell.key().row.segment == self.segment.id {
                self.sums.entry(cell.key().row.tag).or_default();
            }
        }
        let at_once = (BATCH_BYTES / (self.segment.built as usize / 8 + 1)).clamp(1, BATCH);
        for sums in Vec::from_iter(&self.sums).chunks(at_once) {
            for tag in at_once_or_singly(sums, |sums| self.disagreeing(sums), faults)? {
                faults.note(format_args!(
                    "the search rows of tag {tag} list other documents than have its keyword"
                ));
            }
        }
        Ok(())
    }

    fn disagreeing(&self, expected: &[(&Tag, &Sums)]) -> Result<Vec<Tag>> {
        let (segment, mut wrong) = (self.segment, BTreeSet::new());
        for &part in segment.parts.each() {
            let search = |(tag, _): &(&Tag, _)| {
                RegionSearch::new(segment, &self.maker.trapdoor(segment, **tag, part))
            };
            let searches: Vec<_> = expected.iter().map(search).collect();
            let fetched = self.fetch(searches.iter().flat_map(RegionSearch::spans))?;
            for (search, &(&tag, sums)) in searches.into_iter().zip(expected) {
                let found = self.sums_of(search, tag, part, &fetched)?;
                if found.ids != sums.ids || (part != Part::User && found.slots != sums.slots) {
                    wrong.insert(tag);
                }
            }
        }
        Ok(wrong.into_iter().collect())
    }

    fn sums_of(
        &self,
        mut search: RegionSearch<'_>,
        tag: Tag,
        part: Part,
        fetched: &Fetched<'_>,
    ) -> Result<Sums> {
        let (segment, mask) = (self.segment, self.maker.owner_mask(self.segment, tag));
        let (mut matches, mut slots) = (Matches::default(), 0u64);
        for cell in search.spans().iter().flat_map(|span| fetched.within(span)) {
            search.search(cell, &mut matches)?;
            if part == Part::User || segment.updates == Updates::ForwardPrivate {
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
        let ids =
            matches.into_ids(segment).iter().fold(0u64, |sum, id| sum.wrapping_add(self.hash(id)));
        Ok(Sums { ids, slots })
    }

    fn hash(&self, value: impl Hash) -> u64 {
        self.hasher.hash_one(value)
    }
}

/// Damage becomes a fault of the one item that has it, and the check goes on. Any other error ends it.
fn at_once_or_singly<I, T>(
    items: &[I],
    work: impl Fn(&[I]) -> Result<Vec<T>>,
    faults: &mut Faults,
) -> Result<Vec<T>> {
    match work(items) {
        Err(error) if error.damage().is_some() => {}
        outcome => return outcome,
    }
    let mut done = Vec::new();
    for item in items.chunks(1) {
        match work(item) {
            Ok(mut more) => done.append(&mut more),
            Err(error) => error.damage().map(|fault| faults.note(fault)).ok_or(error)?,
        }
    }
    Ok(done)
}
