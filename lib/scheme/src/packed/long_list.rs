//! A list that is too long for its entry. Its cells go round the regions, from one that its tag chooses.
//!
//! Its rows have only the part of the tag that its bucket shows, so a cache can fetch it without its keyword.

use super::list::{CELL, Coding};
use super::tree::{hash, unsigned};
use super::{AudienceNumber, Entry, Fetched, Layout, PackedSegment};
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

    /// The tag of a list's rows: the audience, zeros, and the last half of the list's own tag.
    pub fn row_tag(tag: Tag) -> Tag {
        Self::tag_of_entry(AudienceNumber::of_tag(tag), std::array::from_fn(|at| tag.0[8 + at]))
    }

    /// The long lists that a bucket of keywords names, each after the tag of its rows.
    pub fn all_in(bucket: &Cell<'_>) -> Result<Vec<(Tag, Self)>> {
        let audience =
            AudienceNumber::of_cell(bucket.key()).ok_or_else(|| bucket.damaged("is no bucket"))?;
        let mut lists = Vec::new();
        for entry in Entry::all_in(bucket) {
            if let (suffix, Entry::Long(list)) = entry? {
                lists.push((Self::tag_of_entry(audience, suffix), list));
            }
        }
        Ok(lists)
    }

    fn tag_of_entry(audience: AudienceNumber, suffix: [u8; 8]) -> Tag {
        audience.mark(Tag(u128::from(u64::from_be_bytes(suffix)).to_be_bytes()))
    }

    /// The entry for these masked bytes.
    pub fn of(segment: &PackedSegment, tag: Tag, coding: Coding, masked: &[u8]) -> Self {
        Self {
            len: masked.len() as u32,
            hash: hash(b'L' + coding as u8, segment.id, &Self::row_tag(tag).0, masked),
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

    /// How many masked bytes it has.
    pub fn bytes(&self) -> u64 {
        self.len.into()
    }

    /// Its cells, in order. Only [`Self::join`] verifies them.
    pub fn cells_in<'f, 'c>(
        &self,
        segment: &PackedSegment,
        tag: Tag,
        fetched: &'f Fetched<'c>,
    ) -> Result<Vec<&'f Cell<'c>>> {
        let coding = coding_in(segment, tag, fetched);
        (0..self.cells()).map(|index| fetched.get(&key(segment, tag, coding, index))).collect()
    }

    /// Its masked bytes, verified.
    pub fn join(
        &self,
        segment: &PackedSegment,
        tag: Tag,
        fetched: &Fetched<'_>,
    ) -> Result<Vec<u8>> {
        let mut masked =
            Vec::with_capacity((self.len as usize).next_multiple_of(crate::IdSet::BLOCK));
        for cell in self.cells_in(segment, tag, fetched)? {
            if cell.value().len() != CELL.min(self.len as usize - masked.len()) {
                return Err(unsigned(cell.key()));
            }
            masked.extend_from_slice(cell.value());
        }
        if Self::of(segment, tag, coding_in(segment, tag, fetched), &masked) != *self {
            return Err(crate::Error::Damaged(format!(
                "the list of tag {tag} is not the one that the owner signed"
            )));
        }
        Ok(masked)
    }
}

/// The coding that a list's first cell claims, which its hash covers.
fn coding_in(segment: &PackedSegment, tag: Tag, fetched: &Fetched<'_>) -> Coding {
    let first = fetched.within(&row(segment, tag, 0).span(Kind::EliasFano, Kind::Bitmap)).first();
    first.and_then(|cell| Coding::of(cell.key().column.kind)).unwrap_or(Coding::EliasFano)
}

fn row(segment: &PackedSegment, tag: Tag, index: u32) -> RowKey {
    let first = u16::from_be_bytes([tag.0[8], tag.0[9]]);
    let region = (u32::from(first) + index) % u32::from(segment.regions);
    segment.search_row(Region(region as u16), LongList::row_tag(tag))
}

fn key(segment: &PackedSegment, tag: Tag, coding: Coding, index: u32) -> CellKey {
    row(segment, tag, index).cell(coding.kind().at(index))
}
