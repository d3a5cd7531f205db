//! One instance of the paper's scheme, and where its blocks, documents and names live.
//!
//! Block `j` of a payload is in region `j mod m`, at position `j div m` of that region's row.
//! A row's positions are cut into cells of `cell_blocks` blocks.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::envelope::as_base64;
use crate::manifest::{first_format, is_first_format};
use crate::payload::{BLOCK_BITS, Part};
use crate::update::Extent;
use crate::{
    CellKey, DocId, Error, Group, GroupLabel, Oracle, Padding, Region, Result, RowKey, SegmentId,
    Tag, Updates, gaps,
};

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
    pub fn each(self) -> &'static [Part] {
        &[Part::Owner, Part::User][..=self as usize]
    }
}

/// Consecutive ids of one group: group, first id, one past the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct IdRange(pub Group, pub DocId, pub DocId);

impl IdRange {
    pub fn group(&self) -> Group {
        self.0
    }

    pub fn ids(&self) -> Range<u32> {
        self.1.0..self.2.0
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Segment {
    /// That of its manifest.
    #[serde(default = "first_format", skip_serializing_if = "is_first_format")]
    pub format: u32,
    pub id: SegmentId,
    pub oracle: Oracle,
    pub parts: Parts,
    /// The paper's m.
    pub regions: u16,
    /// The paper's n: the ids that bit vectors cover.
    pub built: u32,
    /// The length of the shortest list.
    pub threshold: u32,
    pub padding: Padding,
    pub cell_blocks: u32,
    /// The paper's unit keyword length, in bytes: a document has one address for each.
    pub unit: u32,
    pub keywords: u64,
    /// Rows of the search table, per region.
    pub search_rows: Vec<u64>,
    pub groups: Vec<GroupLabel>,
    /// Ascending. The first ranges are those of the build, one for each of its groups, in order.
    pub ranges: Vec<IdRange>,
    /// Only in a forward-private segment, whose rows never change.
    pub deleted: Option<Deleted>,
    /// In place, from format 2 on: the ids that were deleted, so that no server can bring them back.
    #[serde(default, skip_serializing_if = "Deleted::is_empty")]
    pub erased: Deleted,
}

/// The ids that a search leaves out, ascending.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Deleted(pub Vec<DocId>);

impl Deleted {
    fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl Serialize for Deleted {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        as_base64::serialize(gaps::pack(&self.0), to)
    }
}

impl<'de> Deserialize<'de> for Deleted {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        let packed: Vec<u8> = as_base64::deserialize(from)?;
        gaps::unpack(&packed).map(Self).ok_or_else(|| de::Error::custom("not a list of ids"))
    }
}

impl Segment {
    pub const MAX_REGIONS: u16 = 1024;
    pub const MAX_GROUPS: usize = 50_000;
    pub const MAX_DOCUMENTS: u32 = 4_000_000_000;
    pub const MAX_THRESHOLD: u32 = 1 << 24;
    /// With its checksum and LMDB's header, a full bit-vector cell fills two pages.
    pub const CELL_BLOCKS: u32 = 255;
    pub const MAX_UNIT: u32 = 256;
    /// Over all segments. The manifest is one cell, and every command reads it.
    pub const MAX_DELETED: usize = 1_000_000;
    /// An addition rewrites a whole cell, so added cells are small.
    const ADDED_CELL_BLOCKS: u32 = 24;

    pub fn all_regions(&self) -> impl Iterator<Item = Region> + use<> {
        (0..self.regions).map(Region)
    }

    pub fn updates(&self) -> Updates {
        if self.deleted.is_some() { Updates::ForwardPrivate } else { Updates::InPlace }
    }

    pub fn deleted(&self) -> &[DocId] {
        &self.deleted.as_ref().unwrap_or(&self.erased).0
    }

    /// `None` in place in format 1, which keeps no record of deletions.
    pub fn deleted_mut(&mut self) -> Option<&mut Vec<DocId>> {
        let erased = (self.format > 1).then_some(&mut self.erased);
        self.deleted.as_mut().or(erased).map(|deleted| &mut deleted.0)
    }

    /// Whether [`Self::deleted`] has every id that is gone.
    pub fn marks_deletions(&self) -> bool {
        self.format > 1 || self.deleted.is_some()
    }

    /// Whether this id was given out and is not marked as deleted.
    pub fn is_live(&self, id: DocId) -> bool {
        self.group_of(id).is_some() && self.deleted().binary_search(&id).is_err()
    }

    /// The ids that [`Self::is_live`] holds for, ascending.
    pub fn live_ids(&self) -> impl Iterator<Item = DocId> {
        let ids = self.ranges.iter().flat_map(IdRange::ids).map(DocId);
        ids.filter(|id| self.deleted().binary_search(id).is_err())
    }

    /// The documents of a forward-private segment.
    pub fn live(&self) -> u64 {
        u64::from(self.built).saturating_sub(self.deleted().len() as u64)
    }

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
    /// In place, most mail has more keywords than units. So from format 2 on the room is one of a
    /// few sizes, unless the document is long and its keywords fit anyway.
    pub fn room(&self, bytes: usize, keywords: usize) -> u32 {
        const LONG: usize = 4096;
        let units = bytes.div_ceil(self.unit as usize);
        (match self.updates() {
            Updates::ForwardPrivate => units,
            Updates::InPlace if self.format == 1 => units.max(keywords),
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

    pub fn group_of(&self, id: DocId) -> Option<Group> {
        let range = self.ranges.get(self.ranges.partition_point(|range| range.2 <= id))?;
        range.ids().contains(&id.0).then_some(range.group())
    }

    /// The ids of a group that bit vectors cover; none for a group that came later.
    pub fn built_ids(&self, group: Group) -> Option<Range<u32>> {
        self.ranges.get(group.index()).map(IdRange::ids).filter(|ids| ids.start < self.built)
    }

    pub fn search_row(&self, region: Region, tag: Tag) -> RowKey {
        RowKey { region, segment: self.id, tag }
    }

    /// A row that is not split over regions: a name's, or a helper row.
    pub fn tagged_row(&self, tag: Tag) -> RowKey {
        self.search_row(Region(tag.scaled(self.regions)), tag)
    }

    /// The row of a document, and of its addresses. Built documents fill the regions in turn, so
    /// that a build writes them in key order.
    pub fn document_row(&self, id: DocId) -> RowKey {
        let region = if id.0 < self.built {
            u64::from(id.0) * u64::from(self.regions) / u64::from(self.built)
        } else {
            u64::from(id.0) % u64::from(self.regions)
        };
        self.search_row(Region(region as u16), Tag(u128::from(id.0).to_be_bytes()))
    }

    /// Checks all that the arithmetic above takes for granted.
    pub(crate) fn validate(&self) -> Result<()> {
        let built = self.ranges.iter().take_while(|range| range.1.0 < self.built);
        let built_end = built.enumerate().try_fold(0, |end, (group, range)| {
            (range.group().index() == group && range.1.0 == end).then_some(range.2.0)
        });
        let sound = (1..=Self::MAX_REGIONS).contains(&self.regions)
            && (1..=Self::MAX_THRESHOLD).contains(&self.threshold)
            && (1..=Self::CELL_BLOCKS).contains(&self.cell_blocks)
            && (1..=Self::MAX_UNIT).contains(&self.unit)
            && self.groups.len() <= Self::MAX_GROUPS
            && (self.erased.is_empty() || (self.deleted.is_none() && self.format > 1))
            && (self.parts == Parts::Authorized || self.groups.len() == 1)
            && self.search_rows.len() == usize::from(self.regions)
            && built_end == Some(self.built)
            && self.ranges.windows(2).all(|pair| pair[0].2 <= pair[1].1)
            && self.ranges.iter().all(|range| {
                range.group().index() < self.groups.len()
                    && !range.ids().is_empty()
                    && range.2.0 <= Self::MAX_DOCUMENTS
            });
        if sound && self.deleted().last().is_none_or(|&last| self.group_of(last).is_some()) {
            return Ok(());
        }
        Err(Error::malformed("manifest", format!("segment {} contradicts itself", self.id)))
    }
}

/// The least of 16, 20, 24, 28, 32, 40, 48 and so on, four to each doubling, that is as large as
/// `count`.
fn size_class(count: usize) -> usize {
    let count = count.max(16);
    count.next_multiple_of(1 << (count.ilog2() - 2))
}
