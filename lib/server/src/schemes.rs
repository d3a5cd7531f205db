//! The seam between the schemes on a server: in a search, a check, a copy, a deletion, and the search and collect
//! jobs.
#![warn(missing_docs)]

use hushdex_scheme::packed::Subject;
use hushdex_scheme::packed::pages::Locator;
use hushdex_scheme::update::Deletion;
use hushdex_scheme::{
    Cell, CellKey, Hits, Manifest, RowKey, Scheme, Segment, Span, Table, Trapdoor,
};

use crate::check::Walk;
use crate::job::{Record, Rows, TrapdoorId};
use crate::paper::in_place::{self, Mentions};
use crate::update::draft::Draft;
use crate::{Result, Server, packed, paper};

/// The documents that have a trapdoor's keyword.
pub fn hits(server: &dyn Server, trapdoor: &Trapdoor) -> Result<Hits> {
    match server.manifest().scheme() {
        Scheme::Paper => paper::search::hits(server, trapdoor),
        Scheme::Packed => packed::search::hits(server, trapdoor),
    }
}

/// The cells that must go with a trapdoor's hits, for their reader to verify them.
pub fn hit_proofs(manifest: &Manifest, trapdoor: &Trapdoor) -> Result<Vec<Span>> {
    match manifest.scheme() {
        Scheme::Paper => Ok(Vec::new()),
        Scheme::Packed => packed::job::proofs(trapdoor, manifest),
    }
}

/// Checks every table but the meta table.
pub fn check_tables(walk: &mut Walk<'_>) -> Result<()> {
    match walk.snapshot.manifest().scheme() {
        Scheme::Paper => paper::check::tables(walk),
        Scheme::Packed => packed::check::tables(walk),
    }
}

/// Walks the tables of some segments once, and verifies all of them that the owner has signed.
pub fn verify_segments(walk: &mut Walk<'_>) -> Result<()> {
    let mut tables = Table::ALL.into_iter().filter(|&table| table != Table::Meta);
    match walk.snapshot.manifest().scheme() {
        Scheme::Paper => tables.try_for_each(|table| walk.rows(table, |_, _| Ok(()))),
        Scheme::Packed => packed::check::tables(walk),
    }
}

/// The cells that have gone from a segment between two of its states, if nothing else can have changed.
pub fn only_deleted_spans(earlier: &Segment, later: &Segment) -> Option<Vec<Span>> {
    let deleted = later.deleted().iter().filter(|&&id| earlier.is_live(id));
    (later.scheme() == Scheme::Packed).then(|| deleted.map(|&id| later.document_span(id)).collect())
}

/// The cells that go when a document is deleted. A packed document's names stay in their buckets.
pub fn deleted_spans(segment: &Segment, deletion: &Deletion) -> Vec<Span> {
    match segment {
        Segment::Paper(segment) => in_place::deleted_spans(segment, deletion),
        Segment::Packed(_) | Segment::Bulk(_) => vec![segment.document_span(deletion.id)],
    }
}

/// Notes the lists that must lose a deleted document. Packed lists never change.
pub fn note_mentions(
    draft: &Draft<'_>,
    segment: &Segment,
    deletion: &Deletion,
    mentions: &mut Mentions,
) -> Result<()> {
    match segment {
        Segment::Paper(segment) => in_place::note_mentions(draft, segment, deletion, mentions),
        Segment::Packed(_) | Segment::Bulk(_) => Ok(()),
    }
}

/// What a mapper does with the rows of the search table.
pub struct RowSearch<'a>(Search<'a>);

enum Search<'a> {
    Paper(paper::job::Rows<'a>),
    Packed(packed::job::Rows<'a>),
}

impl<'a> RowSearch<'a> {
    /// For trapdoors that fit the manifest.
    pub fn new(trapdoors: &'a [(TrapdoorId, Trapdoor)], manifest: &'a Manifest) -> Result<Self> {
        Ok(Self(match manifest.scheme() {
            Scheme::Paper => Search::Paper(paper::job::Rows::of(trapdoors, manifest)?),
            Scheme::Packed => Search::Packed(packed::job::Rows::of(trapdoors, manifest)?),
        }))
    }

    /// Whether a row is worth decoding.
    pub fn wants(&self, row: &RowKey) -> bool {
        match &self.0 {
            Search::Paper(rows) => rows.wants(row),
            Search::Packed(rows) => rows.wants(row),
        }
    }

    /// Every row that it would want.
    pub fn rows(&self, manifest: &Manifest) -> Rows {
        let tags: Vec<_> = match &self.0 {
            Search::Paper(rows) => rows.tags().collect(),
            Search::Packed(rows) => rows.tags().collect(),
        };
        let tags =
            tags.into_iter().filter_map(|&(segment, tag)| Some((manifest.segment(segment)?, tag)));
        let rows = tags.flat_map(|(segment, tag)| {
            segment.all_regions().map(move |region| segment.search_row(region, tag))
        });
        rows.map(|row| (Table::Search, row)).collect()
    }

    /// What some cells of a wanted row add to the answers.
    pub fn search(&self, row: &RowKey, cells: &[Cell<'_>]) -> Result<Vec<Record>> {
        match &self.0 {
            Search::Paper(rows) => rows.search(row, cells),
            Search::Packed(rows) => rows.search(row, cells),
        }
    }
}

/// The rows of the documents that trapdoors found or locators name.
pub fn rows_of(
    server: &dyn Server,
    found: Vec<(&Trapdoor, Hits)>,
    locators: &[Locator],
) -> Result<Hits> {
    let mut all = Hits::default();
    match server.manifest().scheme() {
        Scheme::Paper => found.into_iter().for_each(|(_, hits)| all.unite(hits)),
        Scheme::Packed => all = packed::job::places(server, &found, locators)?,
    }
    Ok(all)
}

/// The cells that must go with these documents, for their reader to verify them.
pub fn document_proofs(manifest: &Manifest, rows: &Hits) -> Vec<CellKey> {
    let mut nodes = Vec::new();
    for (segment, places) in rows.segments() {
        if let Some(Segment::Packed(segment)) = manifest.segment(segment) {
            let places = places.iter().map(|place| place.0).filter(|&place| place < segment.built);
            nodes.extend(packed::job::nodes(segment, Subject::Documents, places));
        }
    }
    nodes
}
