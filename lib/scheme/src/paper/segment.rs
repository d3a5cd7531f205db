//! One instance of the paper's scheme, and where its blocks, documents and names live.
//!
//! Block `j` of a payload is in region `j mod m`, at position `j div m` of that region's row.
//! A row's positions are cut into cells of `cell_blocks` blocks.

use std::ops::{Deref, DerefMut, Range};

use serde::{Deserialize, Serialize};

use crate::paper::payload::{BLOCK_BITS, Part};
use crate::paper::{Extent, Padding};
use crate::{CellKey, DocId, Oracle, Region, SegmentCore, Tag, Updates};

/// Which copies of each block a segment keeps.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Parts {
    /// One group: the owner part alone, under that group's key.
    Basic,
    /// An owner part, and a user part in which each id is masked under its group's key.
    Authorized,
}

impl Parts {
    /// The parts of a segment that is built with this many groups.
    pub fn for_groups(groups: usize) -> Self {
        if groups == 1 { Self::Basic } else { Self::Authorized }
    }

    pub fn each(self) -> &'static [Part] {
        &[Part::Owner, Part::User][..=self as usize]
    }
}

/// A segment of the paper's scheme.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct PaperSegment {
    pub core: SegmentCore,
    pub updates: Updates,
    pub oracle: Oracle,
    pub parts: Parts,
    /// The length of the shortest list.
    pub threshold: u32,
    pub padding: Padding,
    pub cell_blocks: u32,
    /// The paper's unit keyword length, in bytes: a document has one address for each.
    pub unit: u32,
    /// Rows of the search table, per region.
    pub search_rows: Vec<u64>,
}

impl Deref for PaperSegment {
    type Target = SegmentCore;

    fn deref(&self) -> &SegmentCore {
        &self.core
    }
}

impl DerefMut for PaperSegment {
    fn deref_mut(&mut self) -> &mut SegmentCore {
        &mut self.core
    }
}

impl PaperSegment {
    pub const MAX_THRESHOLD: u32 = 1 << 24;
    /// A full bit-vector cell is about as large as one block of the file store.
    pub const CELL_BLOCKS: u32 = 255;
    pub const MAX_UNIT: u32 = 256;
    /// An addition rewrites a whole cell, so added cells are small.
    const ADDED_CELL_BLOCKS: u32 = 24;

    pub fn bit_blocks(&self) -> u32 {
        self.built.div_ceil(BLOCK_BITS)
    }

    /// Counts the rows that a keyword gains as it grows, and the keyword if it is new.
    pub fn count_growth(&mut self, tag: Tag, before: Extent, after: Extent) {
        self.keywords += u64::from(before == Extent::default());
        for region in self.all_regions() {
            let gained = after.reaches(self, tag, region) && !before.reaches(self, tag, region);
            self.search_rows[region.index()] += u64::from(gained);
        }
    }

    /// The cell of a list's built block, and the block's place in it.
    pub fn list_cell(&self, tag: Tag, part: Part, block: u32) -> (CellKey, usize) {
        let (region, position) = self.locate(block);
        let column = part.list().at(position / self.cell_blocks);
        (self.search_row(region, tag).cell(column), (position % self.cell_blocks) as usize)
    }

    pub fn added_cell(&self, tag: Tag, part: Part, block: u32) -> CellKey {
        let (region, position) = self.locate(block);
        let index = position / self.cell_blocks.min(Self::ADDED_CELL_BLOCKS);
        self.search_row(region, tag).cell(part.added().at(index))
    }

    /// The cell of an id's bit, and the bit's place in it.
    pub fn bit_cell(&self, tag: Tag, part: Part, id: DocId) -> (CellKey, usize) {
        let (mut key, block) = self.list_cell(tag, part, id.0 / BLOCK_BITS);
        key.column.kind = part.bits();
        (key, block * BLOCK_BITS as usize + (id.0 % BLOCK_BITS) as usize)
    }

    /// How many addresses a document has room for. It is padded to as many units.
    ///
    /// In place, most mail has more keywords than units. So the room is one of a
    /// few sizes, unless the document is long and its keywords fit anyway.
    pub fn room(&self, bytes: usize, keywords: usize) -> u32 {
        const LONG: usize = 4096;
        let units = bytes.div_ceil(self.unit as usize);
        (match self.updates {
            Updates::ForwardPrivate => units,

            Updates::InPlace => units.max(size_class(keywords.max(units.min(LONG)))),
        }) as u32
    }

    /// The region and position of a block.
    pub fn locate(&self, block: u32) -> (Region, u32) {
        let regions = u32::from(self.regions);
        (Region((block % regions) as u16), block / regions)
    }

    pub fn block_at(&self, region: Region, position: u32) -> u32 {
        position * u32::from(self.regions) + u32::from(region.0)
    }

    /// The positions at which `region` holds some of `blocks`.
    pub fn positions(&self, region: Region, blocks: Range<u32>) -> Range<u32> {
        let before = |end: u32| end.saturating_sub(region.0.into()).div_ceil(self.regions.into());
        before(blocks.start)..before(blocks.end)
    }

    /// The cells that hold some of `positions`.
    pub fn cells(&self, positions: Range<u32>) -> Range<u32> {
        if positions.is_empty() {
            return 0..0;
        }
        positions.start / self.cell_blocks..positions.end.div_ceil(self.cell_blocks)
    }

    /// Whether the arithmetic above can trust its numbers.
    pub(crate) fn has_sound_rows(&self) -> bool {
        (1..=Self::MAX_THRESHOLD).contains(&self.threshold)
            && (1..=Self::CELL_BLOCKS).contains(&self.cell_blocks)
            && (1..=Self::MAX_UNIT).contains(&self.unit)
            && (self.parts == Parts::Authorized || self.groups.len() == 1)
            && self.search_rows.len() == usize::from(self.regions)
    }
}

/// The least of 16, 20, 24, 28, 32, 40, 48 and so on, four to each doubling, that is as large as
/// `count`.
fn size_class(count: usize) -> usize {
    let count = count.max(16);
    count.next_multiple_of(1 << (count.ilog2() - 2))
}
