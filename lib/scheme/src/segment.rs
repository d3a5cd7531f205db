//! Some documents and their index, under keys of their own: what every scheme's segment has.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::envelope::as_base64;
use crate::manifest::{first_format, is_first_format};
use crate::packed::Layout;
use crate::paper::{Padding, Parts};
use crate::{
    DocId, Error, Group, GroupLabel, Kind, Oracle, Region, Result, RowKey, SegmentId, Span, Tag,
    Updates, gaps,
};

/// How a collection's segments are built and searched.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Scheme {
    /// Padded lists and bit vectors, as in the paper.
    #[default]
    Paper,
    /// Compressed, verified, and in the order of dates: see [`crate::packed`].
    Packed,
}

impl std::fmt::Display for Scheme {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.write_str(["paper", "packed"][*self as usize])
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

/// Its ids are the numbers of its documents' rows, which the packed scheme calls *places*. A packed
/// segment has no threshold, blocks, unit or count of rows.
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
    #[serde(default, skip_serializing_if = "is_zero")]
    pub threshold: u32,
    pub padding: Padding,
    #[serde(default, skip_serializing_if = "is_zero")]
    pub cell_blocks: u32,
    /// The paper's unit keyword length, in bytes: a document has one address for each.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub unit: u32,
    pub keywords: u64,
    /// Rows of the search table, per region.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub search_rows: Vec<u64>,
    pub groups: Vec<GroupLabel>,
    /// Ascending. The first ranges are those of the build, one for each of its groups, in order.
    pub ranges: Vec<IdRange>,
    /// Only in a forward-private segment, whose rows never change.
    pub deleted: Option<Deleted>,
    /// In place, from format 2 on: the ids that were deleted, so that no server can bring them back.
    #[serde(default, skip_serializing_if = "Deleted::is_empty")]
    pub erased: Deleted,
    /// Only in a packed segment.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub packed: Option<Layout>,
}

fn is_zero(number: &u32) -> bool {
    *number == 0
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

    /// Over all segments. The manifest is one cell, and every command reads it.
    pub const MAX_DELETED: usize = 1_000_000;

    pub fn all_regions(&self) -> impl Iterator<Item = Region> + use<> {
        (0..self.regions).map(Region)
    }

    /// That of its whole collection.
    pub fn scheme(&self) -> Scheme {
        if self.packed.is_some() { Scheme::Packed } else { Scheme::Paper }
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

    /// A document's summary and body.
    pub fn document_span(&self, id: DocId) -> Span {
        match self.scheme() {
            Scheme::Paper => self.document_row(id).span(Kind::Summary, Kind::Body),
            Scheme::Packed => self.document_row(id).span(Kind::PackedSummary, Kind::PackedBody),
        }
    }

    /// Checks all that the arithmetic on a segment takes for granted.
    pub(crate) fn validate(&self) -> Result<()> {
        let built = self.ranges.iter().take_while(|range| range.1.0 < self.built);
        let built_end = built.enumerate().try_fold(0, |end, (group, range)| {
            (range.group().index() == group && range.1.0 == end).then_some(range.2.0)
        });
        let sound = (1..=Self::MAX_REGIONS).contains(&self.regions)
            && self.groups.len() <= Self::MAX_GROUPS
            && (self.erased.is_empty() || (self.deleted.is_none() && self.format > 1))
            && built_end == Some(self.built)
            && self.ranges.windows(2).all(|pair| pair[0].2 <= pair[1].1)
            && self.ranges.iter().all(|range| {
                range.group().index() < self.groups.len()
                    && !range.ids().is_empty()
                    && range.2.0 <= Self::MAX_DOCUMENTS
            })
            && self
                .packed
                .as_ref()
                .map_or_else(|| self.has_sound_rows(), |layout| layout.fits(self));
        if sound && self.deleted().last().is_none_or(|&last| self.group_of(last).is_some()) {
            return Ok(());
        }
        Err(Error::malformed("manifest", format!("segment {} contradicts itself", self.id)))
    }
}
