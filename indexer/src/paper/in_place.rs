//! The owner's two rounds of an addition.
//!
//! The owner keeps nothing between the rounds: [`Addition::prepare`] asks for the same slots
//! whenever it is given the same documents and the same generation.

use std::collections::BTreeMap;

use hushdex_reader::owner::{Owner, Stored};
use hushdex_reader::paper::rows::{Room, RowMaker};
use hushdex_scheme::Hit;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::{Address, PaperSegment};
use hushdex_scheme::update::{KeywordBlocks, Offer, Request, Update};
use hushdex_scheme::{Cell, DocId, Tag};
use hushdex_server::Server;
use hushdex_sources::Documents;
use rayon::prelude::*;

use crate::edits::{Added, Edits, Fresh};
use crate::paper::vocabulary;
use crate::remarks::Gaps;
use crate::{Error, Progress, Result, Stage};

/// Documents that are sealed, and wait for slots.
pub struct Addition {
    owner: Owner,
    segment: PaperSegment,
    maker: RowMaker,
    cells: Vec<Cell<'static>>,
    postings: BTreeMap<Tag, Vec<DocId>>,
    rooms: BTreeMap<DocId, Room>,
    replaced: Vec<Stored>,
}

impl Addition {
    /// `None` if there is nothing to add.
    pub fn prepare(
        mut owner: Owner,
        server: &dyn Server,
        source: &dyn Documents,
        edits: Edits,
        progress: &dyn Progress,
    ) -> Result<(Option<Self>, Added)> {
        edits.bytes(source)?;
        let Edits { mut fresh, removed } = edits;
        let mut report = Added::default();
        if fresh.is_empty() {
            return Ok((None, report));
        }
        let groups = fresh.iter().map(|fresh| &*fresh.group).collect();
        report.new_groups = owner.unknown_groups(&groups);
        let (mut segment, maker) = owner.open_segment(&groups)?;
        let ids = give_ids(&mut segment, &maker, &mut fresh)?;

        progress.start(Stage::Documents, fresh.len() as u64);
        let vocabulary = vocabulary(&maker, owner.manifest.fields);
        let seal = |(fresh, &id): (&Fresh, &DocId)| {
            progress.advance(1);
            let mut record = fresh.record(source)?;
            let content = record.prepare()?;
            let terms = vocabulary.terms(&content);
            Ok((
                maker.seal(&segment, id, record, content.date, terms.len()),
                terms,
                Gaps::of(&content),
            ))
        };
        let outcomes: Vec<hushdex_sources::Result<_>> =
            fresh.par_iter().zip(&ids).map(seal).collect();
        let tags = vocabulary.into_keys();

        let (cells, (postings, rooms, replaced)) =
            (owner.file_lineage(server)?, Default::default());
        let mut addition = Self { owner, segment, maker, cells, postings, rooms, replaced };
        for ((fresh, id), outcome) in fresh.into_iter().zip(ids).zip(outcomes) {
            let Ok((sealed, terms, gaps)) =
                outcome.map_err(|error| report.remarks.skip(fresh.entry, error))
            else {
                // Its id is given out, so it must count as deleted.
                addition.segment.deleted_mut().push(id);
                continue;
            };
            report.remarks.note(&fresh.name, gaps);
            report.rows.push((fresh.name, Hit { segment: addition.segment.id, id }));
            addition.cells.extend(sealed.cells);
            addition.cells.extend(sealed.names.map(|name| name.cell(&addition.segment)));
            addition.rooms.insert(id, sealed.room);
            addition.replaced.extend(fresh.replaces);
            for term in terms {
                addition.postings.entry(tags[term.index()]).or_default().push(id);
            }
        }
        report.remarks.count_failures(&mut addition.owner, source);
        report.replaced = addition.replaced.len() as u64;
        report.added = addition.rooms.len() as u64 - report.replaced;
        addition.replaced.extend(removed);
        let has_work = !addition.rooms.is_empty() || !addition.replaced.is_empty();
        Ok((has_work.then_some(addition), report))
    }

    /// Round one.
    pub fn request(&self) -> Request {
        Request {
            base: self.owner.manifest.version(),
            segment: self.segment.id,
            slots: self.postings.iter().map(|(tag, ids)| (*tag, ids.len() as u32)).collect(),
        }
    }

    /// Round two.
    pub fn finish(mut self, offer: &Offer) -> Result<Update> {
        offer.request.base.confirm_current(Offer::KIND, &self.owner.manifest)?;
        if offer.request.slots != self.request().slots
            || offer.keywords.len() != self.postings.len()
        {
            return Err(Error::OtherOffer);
        }
        let offers: Vec<_> = self.postings.iter().zip(&offer.keywords).collect();
        let refills = (offers.par_iter().with_min_len(64))
            .map(|((tag, ids), offer)| self.maker.refill(&self.segment, **tag, offer, ids))
            .collect::<hushdex_reader::Result<Vec<_>>>()?;

        let (mut keywords, mut addresses) = (Vec::new(), BTreeMap::<_, Vec<_>>::new());
        for (((&tag, ids), offer), refilled) in offers.into_iter().zip(refills) {
            self.segment.count_growth(tag, offer.extent, refilled.extent);
            keywords.push(KeywordBlocks { segment: self.segment.id, tag, blocks: refilled.blocks });
            for (id, slot) in ids.iter().zip(refilled.slots) {
                addresses.entry(id).or_default().push(Address { tag, slot: Some(slot) });
            }
        }
        for (id, &room) in &self.rooms {
            let addresses = addresses.remove(id).unwrap_or_default();
            self.cells.extend(self.maker.update_cells(&self.segment, *id, addresses, room));
        }

        self.owner.manifest.documents += self.rooms.len() as u64;
        self.cells.extend(self.owner.close_segment(self.segment));
        let deletions = self.owner.deletions(&self.replaced)?;
        self.cells.sort_unstable_by_key(|cell| *cell.key());
        Ok(Update { manifest: self.owner.sign(), deletions, keywords, cells: self.cells })
    }
}

/// Sorts the documents as a build does, and gives each the next id of its group.
fn give_ids(
    segment: &mut PaperSegment,
    maker: &RowMaker,
    fresh: &mut [Fresh],
) -> Result<Vec<DocId>> {
    let groups: BTreeMap<_, _> = maker.groups().map(|(group, name, _)| (name, group)).collect();
    fresh.sort_by_cached_key(|at| (groups[&*at.group], maker.rank(&at.name)));
    let mut ids = Vec::new();
    for same in fresh.chunk_by(|a, b| a.group == b.group) {
        ids.extend(
            segment.allot(groups[&*same[0].group], same.len() as u32).ok_or(Error::OutOfIds)?,
        );
    }
    Ok(ids)
}
