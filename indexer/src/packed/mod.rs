//! Builds one packed segment with the threads of this process.
//!
//! The documents are sealed first, since their places need only their names. Their dates then give the
//! ids, and the root of their tree gives the nonce for all the rest.

pub mod job;
mod lists;
mod long_lists;
mod order;

use std::collections::BTreeMap;

use hushdex_corpus::Outline;
use hushdex_reader::packed::{Maker, Masked, Named, Sealed, Word, indexed_word};
use hushdex_scheme::packed::{
    Audience, BulkSegment, DictionaryMaker, Layout, PackedSegment, Subject,
};
use hushdex_scheme::{Digest, DocId, Fields, Hit, Segment};
use hushdex_sources::{Documents, Entry};
use rayon::prelude::*;

use self::order::Order;
use crate::forward::Forward;
use crate::pipeline::Pipeline;
use crate::remarks::{Gaps, Remarks};
use crate::vocabulary::Vocabulary;
use crate::{Options, PackedOptions, Result, Stage, ids};

/// What is kept of a document once it is sealed.
struct Kept<'a> {
    entry: &'a Entry,
    date: Option<i64>,
    /// `None` if it could not be read. It then keeps its place and its ids, as if it had been deleted.
    digest: Option<[u8; 16]>,
}

/// Returns the segment, and then a bulk segment if it has stored any bulk. Also returns the index of the
/// entry in each place.
pub fn segment(
    pipeline: &mut Pipeline<'_, '_>,
    maker: &Maker,
    source: &dyn Documents,
    options: &Options,
    packed: PackedOptions,
    remarks: &mut Remarks,
) -> Result<(Vec<Segment>, Vec<u32>)> {
    let entries = source.entries();
    let (by_place, group_sizes) = ids::assign(maker.groups(), |name| maker.rank(name), entries);
    let mut segment = lay_out(maker, &group_sizes, options.regions, packed);
    pipeline.announce(&Segment::Packed(segment.clone()))?;

    let bulk = BulkSegment::beside(&segment);
    let is_large = |entry: &Entry| entry.size >= Outline::LEAST_DOCUMENT;
    if entries.iter().any(is_large) {
        pipeline.announce(&Segment::Bulk(bulk.clone()))?;
    }
    pipeline.progress.start(Stage::Documents, entries.len() as u64);
    let vocabulary =
        Vocabulary::by(Box::new(|term| indexed_word(term).map(Box::<str>::from)), options.fields);
    let budget = options.postings_in_memory(entries.len());
    let (mut forward, mut kept, mut leaves) = (Forward::new(budget), Vec::new(), Vec::new());
    let mut bulk_rows = BTreeMap::new();
    pipeline.run(
        (0..).map(DocId).zip(by_place.iter().map(|&entry| entry as usize)).map(Ok),
        |&(_, entry)| entries[entry].size,
        |(place, entry)| match source.prepare(entry) {
            Ok((mut record, content)) => {
                let mut all = match is_large(&entries[entry]) {
                    true => maker.set_bulk_apart((&segment, &bulk), place, &mut record, &content),
                    false => Vec::new(),
                };
                let mut sealed = maker.seal(&segment, place, record, content.date);
                all.append(&mut sealed.cells);
                let read = (sealed, content.date, vocabulary.terms(&content), Gaps::of(&content));
                (all, (place, entry, Ok(read)))
            }
            Err(error) => (Vec::new(), (place, entry, Err(error))),
        },
        |(place, at, outcome)| {
            let (mut document, mut hash) =
                (Kept { entry: &entries[at], date: None, digest: None }, Digest::default());
            match outcome {
                Ok((Sealed { leaf, digest, bulk, .. }, date, terms, gaps)) => {
                    bulk_rows.extend(bulk.map(|row| (place, row)));
                    (document.date, document.digest, hash) = (date, Some(digest), leaf);
                    remarks.note(&document.entry.name, gaps);
                    forward.push(place, &terms)?;
                }
                Err(error) => remarks.skip(at, error),
            }
            kept.push(document);
            leaves.push(hash);
            Ok(())
        },
    )?;
    let (root, nodes) = segment.tree(Subject::Documents).grow(leaves);
    segment.layout.documents = root;

    let order = Order::of(&segment, &kept);
    mark_unread(&mut segment, maker, &kept, &order);
    // In the order of their keys, so that a store can append them.
    let names = names(&segment, maker, &kept, &order, &bulk_rows);
    pipeline.stage(names.finish(&mut segment, Subject::Names))?;
    pipeline.stage(nodes)?;

    let words = vocabulary.into_keys();
    let (keywords, heard) =
        lists::write(pipeline, &segment, maker, forward, &words, &order, budget / 2)?;
    segment.keywords = keywords.count() as u64;
    pipeline.stage(keywords.finish(&mut segment, Subject::Keywords))?;

    let pages = segment.audiences().zip(heard).flat_map(|(audience, heard)| {
        let (masker, rows) =
            (maker.masker(&segment, audience), order.rows(&segment, audience, &kept));
        let words = heard
            .into_iter()
            .map(|(term, documents)| Word { term: &words[term.index()], documents });
        [
            masker.table(&rows),
            masker.words(words),
            masker.days(if options.fields == Fields::All { &rows } else { &[] }),
        ]
    });
    pipeline.stage(dictionary(pages.flatten()).finish(&mut segment, Subject::Pages))?;
    let own_rows =
        bulk_rows.values().filter(|row| row.segment == bulk.id).map(|row| row.id).collect();
    let bulk = bulk.with_rows(&own_rows).map(Segment::Bulk);
    Ok(([Segment::Packed(segment)].into_iter().chain(bulk).collect(), by_place))
}

fn lay_out(
    maker: &Maker,
    group_sizes: &[u32],
    regions: u16,
    packed: PackedOptions,
) -> PackedSegment {
    let groups = maker.groups().map(|(.., label)| label).collect();
    PackedSegment {
        core: ids::lay_out(maker.segment_id(), groups, group_sizes, regions),
        layout: Layout {
            capacity: packed.segment_documents,
            compressed: packed.compress,
            ..Layout::default()
        },
    }
}

fn mark_unread(segment: &mut PackedSegment, maker: &Maker, kept: &[Kept<'_>], order: &Order) {
    for (_, place) in
        kept.iter().zip((0..).map(DocId)).filter(|(document, _)| document.digest.is_none())
    {
        let group = segment.group_of(place).map(Audience::Group);
        let audiences = group
            .into_iter()
            .chain(Some(Audience::Owner).filter(|&it| it == segment.owners_audience()));
        let mask = |audience| {
            maker
                .masker(segment, audience)
                .deleted_id(place, order.id(audience, place).0.to_be_bytes())
        };
        let masked = Vec::from_iter(audiences.flat_map(mask));
        segment.mark_deleted(place, &masked);
    }
}

fn names(
    segment: &PackedSegment,
    maker: &Maker,
    kept: &[Kept<'_>],
    order: &Order,
    bulk_rows: &BTreeMap<DocId, Hit>,
) -> DictionaryMaker {
    const BATCH: usize = 1 << 16;
    dictionary(segment.audiences().flat_map(|audience| {
        let (masker, places) =
            (maker.masker(segment, audience), segment.ids_of(audience).unwrap_or_default());
        places.clone().step_by(BATCH).flat_map(move |start| {
            let name = |place: DocId| {
                let Kept { entry, digest, .. } = kept[place.0 as usize];
                let named = Named {
                    id: order.id(audience, place),
                    place,
                    id_in_group: order.id_in_group(place),
                    digest: digest?,
                    bulk: bulk_rows.get(&place).copied(),
                };
                Some(masker.name(&entry.name, named))
            };
            (start..places.end.min(start + BATCH as u32))
                .into_par_iter()
                .map(DocId)
                .filter_map(name)
                .collect::<Vec<_>>()
        })
    }))
}

fn dictionary(entries: impl Iterator<Item = Masked>) -> DictionaryMaker {
    let mut dictionary = DictionaryMaker::default();
    entries.for_each(|Masked { tag, bytes }| {
        dictionary.push(tag, hushdex_scheme::packed::Entry::Inline(&bytes))
    });
    dictionary
}
