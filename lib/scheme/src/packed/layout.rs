//! What the manifest says of a packed segment. Every address and size follows from it.

use std::ops::{Deref, DerefMut};

use serde::{Deserialize, Serialize};

use crate::envelope::as_base64;
use crate::{Digest, DocId, Kind, Nonce, SegmentCore, Span};

/// A segment of the packed scheme.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PackedSegment {
    /// What a segment of either scheme has.
    pub core: SegmentCore,
    /// What only a packed segment has.
    pub layout: Layout,
}

impl Deref for PackedSegment {
    type Target = SegmentCore;

    fn deref(&self) -> &SegmentCore {
        &self.core
    }
}

impl DerefMut for PackedSegment {
    fn deref_mut(&mut self) -> &mut SegmentCore {
        &mut self.core
    }
}

/// The sizes and roots of a [`PackedSegment`].
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Layout {
    /// The most documents that a segment of this collection is given.
    pub capacity: u32,
    /// Whether documents are compressed.
    pub compressed: bool,
    /// The root of the documents' tree.
    pub documents: Digest,
    /// Each audience's lists.
    pub keywords: Dictionary,
    /// From each audience's names to ids.
    pub names: Dictionary,
    /// Each audience's table of ids, vocabulary and days.
    pub pages: Dictionary,
    /// For each deleted place, in order: its masked id in its group, and in the owner's audience if
    /// that is another.
    #[serde(with = "as_base64")]
    pub deleted_ids: Vec<u8>,
}

/// The size of a dictionary, and the root of its tree.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Dictionary {
    /// Each audience has at least one.
    pub buckets: u32,
    /// The first bucket of each audience but the first. In format 2 the audiences share all buckets.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub starts: Vec<u32>,
    /// Of the buckets' tree.
    pub root: Digest,
}

impl Layout {
    /// The highest capacity, and the default. It keeps every list within 256 KiB.
    pub const MAX_CAPACITY: u32 = 1 << 21;
    /// Over all segments. The manifest is one cell, and each deletion adds ten bytes to it.
    pub const MAX_DELETED: usize = 500_000;

    /// The nonce of all that is made from the documents. Two attempts at one segment that sealed
    /// different documents then share no mask.
    pub fn nonce(&self) -> Nonce {
        Nonce::fresh(std::array::from_fn(|at| self.documents.0[at]))
    }
}

impl PackedSegment {
    /// A document's summary and body.
    pub fn document_span(&self, place: DocId) -> Span {
        self.document_row(place).span(Kind::PackedSummary, Kind::PackedBody)
    }

    /// Each deleted place, with its masked ids.
    pub fn deleted_ids(&self) -> impl Iterator<Item = (DocId, &[[u8; 4]])> {
        let ids = self.layout.deleted_ids.chunks(self.deleted_id_bytes());
        self.deleted().iter().copied().zip(ids.map(|ids| ids.as_chunks().0))
    }

    /// Marks a place as deleted, with its masked ids. False if it was already.
    pub fn mark_deleted(&mut self, place: DocId, masked_ids: &[u8]) -> bool {
        assert_eq!(masked_ids.len(), self.deleted_id_bytes());
        let Err(at) = self.deleted().binary_search(&place) else { return false };
        self.deleted_mut().insert(at, place);
        let start = at * masked_ids.len();
        self.layout.deleted_ids.splice(start..start, masked_ids.iter().copied());
        true
    }

    /// Whether the layout fits the segment's groups and ids.
    pub(crate) fn has_sound_layout(&self) -> bool {
        let layout = &self.layout;
        let has_sound_buckets = |Dictionary { buckets, starts, .. }: &Dictionary| {
            (self.format < 3 || starts.len() + 1 == self.audiences().count())
                && [0].iter().chain(starts).chain([buckets]).is_sorted_by(|a, b| a < b)
        };
        (self.built.max(1)..=Layout::MAX_CAPACITY).contains(&layout.capacity)
            && self.ranges.len() == self.groups.len()
            && self.ranges.last().is_none_or(|last| last.2.0 == self.built)
            && [&layout.keywords, &layout.names, &layout.pages].into_iter().all(has_sound_buckets)
            && layout.deleted_ids.len() == self.deleted().len() * self.deleted_id_bytes()
    }

    fn deleted_id_bytes(&self) -> usize {
        if self.groups.len() == 1 { 4 } else { 8 }
    }
}
