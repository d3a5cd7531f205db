//! Writes a packed segment anew without some documents, and without any trace of those that it had lost before.
//!
//! A segment never changes, and a store that saw which of its lists were edited would learn the words that
//! were erased. So everything is masked anew, under the keys of a new segment. That costs a fraction of a build,
//! since no document is expanded, analyzed or compressed:
//!
//! 1. each document that stays is unmasked and masked again, in the order that it had;
//! 2. the vocabulary names every list, and `lists.rs` takes the ids that go out of each;
//! 3. `words.rs` finds out which ways of writing a keyword are left.

mod lists;
mod words;

use std::collections::{BTreeMap, BTreeSet};

use hushdex_reader::owner::{Loss, Owner, read_what_is_sound};
use hushdex_reader::packed::Maker;
use hushdex_scheme::packed::{Fetched, PackedSegment, Subject};
use hushdex_scheme::{DocId, Hit, Segment, SegmentId, Table, batches};
use hushdex_server::Server;
use rayon::prelude::*;

use super::index::{SealedDocuments, lay_out};
use crate::pipeline::{BATCH_BYTES, ITEM_BYTES, Pipeline};
use crate::{Error, Options, Result, Stage};

/// Where the old segment is read.
#[derive(Clone, Copy)]
pub struct Servers<'a> {
    pub store: &'a dyn Server,
    /// The owner's cache of the store if there is one, and otherwise the store too. It lacks the groups' indexes.
    pub nearest: &'a dyn Server,
}

/// A segment with its keys.
struct Keyed<'a> {
    segment: &'a PackedSegment,
    maker: &'a Maker,
}

/// Stages the segment `id`, which has the live documents of `old` but for `erased`. `None` if there are none.
pub fn purge(
    pipeline: &mut Pipeline<'_, '_>,
    owner: &mut Owner,
    servers: Servers<'_>,
    (old, erased): (&Segment, &BTreeSet<Hit>),
    id: SegmentId,
) -> Result<Option<Segment>> {
    let old_maker = Maker::new(&owner.keys_of(old)?);
    let old = Keyed { segment: old.packed()?, maker: &old_maker };
    let mut by_group = BTreeMap::<&str, Vec<DocId>>::new();
    for place in old.segment.live_ids() {
        if !erased.contains(&Hit { segment: old.segment.id, id: place }) {
            by_group.entry(old_maker.group_name(old.segment, place)).or_default().push(place);
        }
    }
    if by_group.is_empty() {
        return Ok(None);
    }

    let maker = Maker::new(&owner.segment_keys(id, &by_group.keys().copied().collect()));
    let groups = || maker.groups().map(|(_, name, _)| &by_group[name]);
    let sizes = Vec::from_iter(groups().map(|places| places.len() as u32));
    let old_places = Vec::from_iter(groups().flatten().copied());
    let options = Options::of(&owner.manifest);
    let mut segment = lay_out(&maker, &sizes, options.regions, options.packed()?);
    pipeline.announce(&Segment::Packed(segment.clone()))?;

    let new = Keyed { segment: &segment, maker: &maker };
    let mut documents = carry(pipeline, servers.nearest, &old, &new, &old_places)?;
    let order = documents.finish(pipeline, &mut segment, &maker)?;

    let new = Keyed { segment: &segment, maker: &maker };
    let moves = lists::Moves::of(servers.nearest, &old, &old_places)?;
    let (keywords, mut words) = lists::filter(pipeline, servers, (&old, &new), &moves, &order)?;
    let reader = owner.reader(servers.nearest)?;
    let row = |place: DocId| Hit { segment: old.segment.id, id: old_places[place.0 as usize] };
    words.settle_doubts(&reader, row, options.fields)?;
    segment.keywords = keywords.count() as u64;
    pipeline.stage(keywords.finish(&mut segment, Subject::Keywords))?;
    let words = words.into_audiences().map(Vec::into_iter);
    documents.write_pages(pipeline, (&mut segment, &maker), &order, words, options.fields)?;
    Ok(Some(Segment::Packed(segment)))
}

/// Stages the documents that had these places in the old segment, in turn.
fn carry(
    pipeline: &mut Pipeline<'_, '_>,
    server: &dyn Server,
    old: &Keyed<'_>,
    new: &Keyed<'_>,
    old_places: &[DocId],
) -> Result<SealedDocuments> {
    pipeline.progress.start(Stage::Documents, old_places.len() as u64);
    let bytes = server.manifest().census.segment_bytes(Table::Documents, old.segment.id);
    let usual_size = bytes / old.segment.live() + ITEM_BYTES;
    let (mut documents, mut losses) = (SealedDocuments::default(), Vec::new());
    let mut first = 0;
    for batch in batches(old_places, BATCH_BYTES, |_| usual_size) {
        let spans = Vec::from_iter(batch.iter().map(|&place| old.segment.document_span(place)));
        let fetched = Fetched::of(read_what_is_sound(server, &spans)?);
        let carry = |(at, &place): (usize, &DocId)| {
            let (summary, document) =
                old.maker.unmask(old.segment, place, fetched.within(&spans[at]))?;
            Some((summary, new.maker.mask(new.segment, DocId(first + at as u32), document)))
        };
        let carried: Vec<_> = batch.par_iter().enumerate().map(carry).collect();
        let mut cells = Vec::new();
        for (&place, carried) in batch.iter().zip(carried) {
            let Some((summary, mut sealed)) = carried else {
                let group = old.maker.group_name(old.segment, place).to_owned();
                losses.push(Loss::Document {
                    hit: Hit { segment: old.segment.id, id: place },
                    group,
                    name: None,
                });
                continue;
            };
            cells.append(&mut sealed.cells);
            documents.push(summary.name, summary.date, Some(&sealed));
        }
        first += batch.len() as u32;
        pipeline.stage(cells)?;
        pipeline.progress.advance(batch.len() as u64);
    }
    if losses.is_empty() { Ok(documents) } else { Err(Error::Losses(losses)) }
}
