//! A list that is too long for its entry. Its cells go round the regions, from one that its tag chooses.

use super::list::{CELL, Coding};
use super::tree::{hash, unsigned};
use super::{Fetched, Layout, PackedSegment};
use crate::{Cell, CellKey, Digest, Kind, Region, Result, RowKey, Span, Tag};

/// What the entry of a long list says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct LongList {
    pub(super) len: u32,
    pub(super) hash: Digest,
}

impl LongList {
    /// A list of more bytes than this is long.
    pub const INLINE: usize = 160;

    pub(super) fn new(len: u32, hash: Digest) -> Option<Self> {
        (1..=Layout::MAX_CAPACITY / 8).contains(&len).then_some(Self { len, hash })
    }

    /// The entry for these masked bytes.
    pub fn of(segment: &PackedSegment, tag: Tag, coding: Coding, masked: &[u8]) -> Self {
        Self {
            len: masked.len() as u32,
            hash: hash(b'L' + coding as u8, segment.id, &tag.0, masked),
        }
    }

    /// The cells for these masked bytes.
    pub fn cut(
        segment: &PackedSegment,
        tag: Tag,
        coding: Coding,
        masked: &[u8],
    ) -> Vec<Cell<'static>> {
        let cell = |(piece, index)| Cell::from_pieces(key(segment, tag, coding, index), &[piece]);
        masked.chunks(CELL).zip(0..).map(cell).collect()
    }

    /// How many cells it has.
    pub fn cells(&self) -> u32 {
        self.len.div_ceil(CELL as u32)
    }

    /// Its rows.
    pub fn spans(&self, segment: &PackedSegment, tag: Tag) -> impl Iterator<Item = Span> {
        let rows = 0..self.cells().min(segment.regions.into());
        rows.map(move |index| row(segment, tag, index).span(Kind::EliasFano, Kind::Bitmap))
    }

    /// Its masked bytes, verified.
    pub fn join(
        &self,
        segment: &PackedSegment,
        tag: Tag,
        fetched: &Fetched<'_>,
    ) -> Result<Vec<u8>> {
        let first =
            fetched.within(&row(segment, tag, 0).span(Kind::EliasFano, Kind::Bitmap)).first();
        let coding =
            first.and_then(|cell| Coding::of(cell.key().column.kind)).unwrap_or(Coding::EliasFano);
        let mut masked =
            Vec::with_capacity((self.len as usize).next_multiple_of(crate::IdSet::BLOCK));
        for index in 0..self.cells() {
            let cell = fetched.get(&key(segment, tag, coding, index))?;
            if cell.value().len() != CELL.min(self.len as usize - masked.len()) {
                return Err(unsigned(cell.key()));
            }
            masked.extend_from_slice(cell.value());
        }
        if Self::of(segment, tag, coding, &masked) != *self {
            return Err(crate::Error::Damaged(format!(
                "the list of tag {tag} is not the one that the owner signed"
            )));
        }
        Ok(masked)
    }
}

fn row(segment: &PackedSegment, tag: Tag, index: u32) -> RowKey {
    let region = (u32::from(tag.scaled(segment.regions)) + index) % u32::from(segment.regions);
    segment.search_row(Region(region as u16), tag)
}

fn key(segment: &PackedSegment, tag: Tag, coding: Coding, index: u32) -> CellKey {
    row(segment, tag, index).cell(coding.kind().at(index))
}
