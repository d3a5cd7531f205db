//! The seam between the schemes in the search and collect jobs.
#![warn(missing_docs)]

use std::path::Path;

use hushdex_scheme::packed::Subject;
use hushdex_scheme::packed::pages::Locator;
use hushdex_scheme::{Cell, CellKey, Hits, Manifest, RowKey, Scheme, Table, Trapdoor};

use super::{Record, Rows, TrapdoorId, read_tokens};
use crate::{Result, Server, packed, paper};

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

/// The documents, by the numbers of their rows, that the tokens in a file lead to.
pub fn to_collect(server: &dyn Server, tokens: &Path) -> Result<Hits> {
    let (trapdoors, locators) = read_tokens(tokens, server.manifest())?;
    let found = trapdoors.iter().map(|(_, trapdoor)| Ok((trapdoor, server.search(trapdoor)?)));
    rows_of(server, found.collect::<Result<_>>()?, &locators)
}

pub(super) fn rows_of(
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
        if let Some(segment) = manifest.segment(segment).filter(|segment| segment.packed.is_some())
        {
            let places = places.iter().map(|place| place.0).filter(|&place| place < segment.built);
            nodes.extend(packed::job::nodes(segment, Subject::Documents, places));
        }
    }
    nodes
}

/// The rows that the collect job passes on for these documents.
pub fn document_rows(manifest: &Manifest, rows: &Hits) -> Rows {
    let own =
        rows.iter().filter_map(|hit| Some(manifest.segment(hit.segment)?.document_row(hit.id)));
    let proofs = document_proofs(manifest, rows).into_iter().map(|key| key.row);
    own.chain(proofs).map(|row| (Table::Documents, row)).collect()
}
