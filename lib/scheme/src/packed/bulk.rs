//! The bulk of large documents, which lies apart from the segments that index them.
//!
//! A build puts the bulk of each large document into a **bulk segment**, in the row that has the document's
//! place. The document's summary ends in a [`BulkRef`] to that row. A merge or a move copies only the reference,
//! so a bulk segment outlives the segment that it was built with.
//!
//! ```text
//! reference  the bulk segment's id (12) | the row's number (4) | the hash of the sealed bulk (32)
//! ```

use std::collections::BTreeSet;
use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use super::tree::hash;
use crate::{Cell, Deleted, Digest, DocId, Group, Hit, IdRange, Kind, SegmentCore, SegmentId};

/// The rows of bulk that one build wrote. Most of its ids have no row, since most documents are small.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct BulkSegment {
    /// Its deleted ids are the rows that no document refers to any more.
    pub core: SegmentCore,
    /// What only a bulk segment has.
    pub layout: BulkLayout,
}

/// What the manifest says of a bulk segment, beyond its core.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct BulkLayout {
    /// The segment that it was built with. Its groups have the labels that they had there.
    pub origin: SegmentId,
    /// How many rows the build wrote.
    pub rows: u32,
}

impl BulkSegment {
    /// The bulk segment of a segment that is being built. It has no rows yet.
    pub fn beside(origin: &SegmentCore) -> Self {
        let Digest(hash) = Digest::of("bulk segment", &[&origin.id.0]);
        let id = SegmentId(std::array::from_fn(|at| hash[at]));
        Self {
            core: SegmentCore { id, keywords: 0, deleted: Deleted::default(), ..origin.clone() },
            layout: BulkLayout { origin: origin.id, rows: 0 },
        }
    }

    /// Counts the rows that the build wrote, and leaves out the groups that have none. `None` if there is no row.
    pub fn with_rows(mut self, rows: &BTreeSet<DocId>) -> Option<Self> {
        let all = std::mem::take(&mut self.core.ranges);
        let used = all.iter().filter(|range| rows.range(range.1..range.2).next().is_some());
        let mut labels = Vec::new();
        for range in used {
            // The ranges must have no gaps, so each also takes the unused ids before it.
            let start = self.ranges.last().map_or(DocId(0), |last| last.2);
            self.core.ranges.push(IdRange(Group(labels.len() as u16), start, range.2));
            labels.push(self.groups[range.group().index()]);
        }
        self.core.ranges.last_mut()?.2 = DocId(self.core.built);
        self.core.groups = labels;
        self.layout.rows = rows.len() as u32;
        Some(self)
    }

    /// How many of its rows a document still refers to.
    pub fn live_rows(&self) -> u64 {
        u64::from(self.layout.rows).saturating_sub(self.deleted().len() as u64)
    }
}

impl Deref for BulkSegment {
    type Target = SegmentCore;

    fn deref(&self) -> &SegmentCore {
        &self.core
    }
}

impl DerefMut for BulkSegment {
    fn deref_mut(&mut self) -> &mut SegmentCore {
        &mut self.core
    }
}

/// Says where a document's bulk is, and vouches for it. It is not masked, so that it can be verified with no key.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct BulkRef {
    /// The bulk segment, and the number of the row there.
    pub row: Hit,
    /// The hash of the sealed bulk.
    pub hash: Digest,
}

impl BulkRef {
    /// The reference to these sealed bytes in this row.
    pub fn to(row: Hit, sealed: &[u8]) -> Self {
        Self { row, hash: hash(b'K', row.segment, &row.id.0.to_be_bytes(), sealed) }
    }

    /// The bytes with which a summary ends.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&self.row.segment.0[..], &self.row.id.0.to_be_bytes(), &self.hash.0].concat()
    }

    /// Returns a packed summary's value without its reference, and the reference if it has one. The rest of a
    /// summary is a hash, a nonce and a multiple of 64 bytes, so the length tells.
    pub fn split_summary(value: &[u8]) -> (&[u8], Option<Self>) {
        let split = || {
            let (rest, hash) = value.split_last_chunk()?;
            let (rest, id) = rest.split_last_chunk()?;
            let (rest, segment) = rest.split_last_chunk()?;
            let row = Hit { segment: SegmentId(*segment), id: DocId(u32::from_be_bytes(*id)) };
            (rest.len() % 64 == 32 + 12).then_some((rest, Some(Self { row, hash: Digest(*hash) })))
        };
        split().unwrap_or((value, None))
    }

    /// The reference in a cell, if the cell is the summary of a large document.
    pub fn in_cell(cell: &Cell<'_>) -> Option<Self> {
        let is_summary = cell.key().column.kind == Kind::PackedSummary;
        Self::split_summary(cell.value()).1.filter(|_| is_summary)
    }
}
