//! The packed scheme's part in the search and collect jobs. Beside each answer go the bucket and the
//! nodes with which its reader verifies it.

use std::collections::BTreeSet;

use foldhash::HashMap;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::packed::list::Coding;
use hushdex_scheme::packed::pages::{Locator, ROWS, Shelf, place_in};
use hushdex_scheme::packed::{Entry, LongList, PackedSegment, Subject};
use hushdex_scheme::{
    Cell, CellKey, DocId, Error, Hit, Hits, Kind, Manifest, RowKey, SegmentId, Span, Tag, Trapdoor,
};

use super::Verifier;
use super::search::Opened;
use crate::job::{Record, TrapdoorId};
use crate::{Result, Server};

/// The lists that each row bears on, by its tag. A node bears on none.
pub struct Rows<'a>(HashMap<(SegmentId, Tag), Vec<(TrapdoorId, Opened<'a>)>>);

impl<'a> Rows<'a> {
    pub fn of(trapdoors: &'a [(TrapdoorId, Trapdoor)], manifest: &'a Manifest) -> Result<Self> {
        let mut rows = HashMap::<_, Vec<_>>::default();
        for (id, trapdoor) in trapdoors {
            for list @ Opened { segment, key } in Opened::all(trapdoor, manifest)? {
                let tree = segment.tree(Subject::Keywords);
                let bucket = tree.bucket_of(key.tag);
                for tag in [LongList::row_tag(key.tag), tree.key(0, bucket).row.tag] {
                    rows.entry((segment.id, tag)).or_default().push((*id, list));
                }
                for (level, index) in tree.path(bucket) {
                    rows.entry((segment.id, tree.key(level, index).row.tag)).or_default();
                }
            }
        }
        Ok(Self(rows))
    }

    pub fn tags(&self) -> impl Iterator<Item = &(SegmentId, Tag)> {
        self.0.keys()
    }

    pub fn wants(&self, row: &RowKey) -> bool {
        self.0.contains_key(&(row.segment, row.tag))
    }

    pub fn search(&self, row: &RowKey, cells: &[Cell<'_>]) -> Result<Vec<Record>> {
        let (lists, mut records) = (&self.0[&(row.segment, row.tag)], Vec::new());
        for cell in cells {
            let (column, value) = (cell.key().column, cell.value());
            if let Some(coding) = Coding::of(column.kind) {
                if lists.iter().any(|(_, list)| list.key.key.is_none()) {
                    records.push(Record::Proof(cell.clone().into_owned()));
                }
                for (id, list) in lists {
                    records.push(Record::Hits(
                        *id,
                        list.hits(value.to_vec(), Some((coding, column.index)))?,
                    ));
                }
                continue;
            }
            records.push(Record::Proof(cell.clone().into_owned()));
            for (id, list) in lists.iter().filter(|_| column.kind == Kind::KeywordBucket) {
                if let Some(Entry::Inline(masked)) = Entry::find(cell, list.key.tag)? {
                    records.push(Record::Hits(*id, list.hits(masked, None)?));
                }
            }
        }
        Ok(records)
    }
}

/// The rows of the nodes above some leaves.
pub fn nodes(
    segment: &PackedSegment,
    subject: Subject,
    leaves: impl Iterator<Item = u32>,
) -> Vec<CellKey> {
    let tree = segment.tree(subject);
    let nodes: BTreeSet<_> = leaves.flat_map(|leaf| tree.path(leaf)).collect();
    nodes.into_iter().map(|(level, index)| tree.key(level, index)).collect()
}

/// The buckets and nodes that prove a trapdoor's answer, and the long lists that it has no key to.
pub fn proofs(trapdoor: &Trapdoor, manifest: &Manifest) -> Result<Vec<Span>> {
    let mut spans = Vec::new();
    for Opened { segment, key } in Opened::all(trapdoor, manifest)? {
        let tree = segment.tree(Subject::Keywords);
        let bucket = tree.bucket_of(key.tag);
        spans.extend(
            tree.path(bucket)
                .chain([(0, bucket)])
                .map(|(level, index)| tree.key(level, index).span()),
        );
        let rows = segment
            .all_regions()
            .map(|region| segment.search_row(region, LongList::row_tag(key.tag)));
        spans.extend(
            rows.filter(|_| key.key.is_none()).map(|row| row.span(Kind::EliasFano, Kind::Bitmap)),
        );
    }
    Ok(spans)
}

/// The live places of the ids that the trapdoors found or the locators name. Ids of an audience with
/// no locator are passed over.
pub fn places(
    server: &dyn Server,
    found: &[(&Trapdoor, Hits)],
    locators: &[Locator],
) -> Result<Hits> {
    let (manifest, verifier, mut all) = (server.manifest(), Verifier::new(server), Hits::default());
    let mut ids = HashMap::<_, BTreeSet<DocId>>::default();
    for (trapdoor, hits) in found {
        for Opened { segment, key } in Opened::all(trapdoor, manifest)? {
            let range = segment.ids_of(key.audience).unwrap_or_default();
            let own =
                hits.iter().filter(|hit| hit.segment == segment.id && range.contains(&hit.id.0));
            ids.entry((segment.id, key.audience))
                .or_default()
                .extend(own.map(|hit| DocId(hit.id.0 - range.start)));
        }
    }
    if locators.iter().any(|locator| locator.collection != manifest.collection) {
        return Err(Error::OtherCollection(Locator::KIND).into());
    }
    for table in locators.iter().flat_map(|locator| &locator.tables) {
        let segment =
            manifest.segment(table.segment).ok_or(Error::Stale(Locator::KIND))?.packed()?;
        let documents = segment.ids_of(table.audience).unwrap_or_default().len() as u32;
        let mut ids = ids.remove(&(table.segment, table.audience)).unwrap_or_default();
        ids.extend(
            table.ids.iter().flat_map(|range| range.start..range.end.min(documents)).map(DocId),
        );
        let (ids, shelf) =
            (Vec::from_iter(ids), Shelf::new(&table.key, segment.number_of(table.audience)));
        let by_page = || ids.chunk_by(|a, b| a.0 / ROWS == b.0 / ROWS);
        let pages = verifier
            .pages(&Vec::from_iter(by_page().map(|ids| (segment, &shelf, ids[0].0 / ROWS))))?;
        let places =
            by_page().zip(&pages).flat_map(|(ids, page)| ids.iter().map(|&id| place_in(page, id)));
        let live = places.filter(|&id| manifest.is_live(Hit { segment: segment.id, id }));
        all.extend(segment.id, BTreeSet::from_iter(live).into_iter().collect());
    }
    Ok(all)
}
