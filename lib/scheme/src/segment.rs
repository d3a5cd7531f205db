//! Some documents and their index, under keys of their own: what every scheme's segment has.

use std::ops::Range;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::envelope::as_base64;
use crate::{DocId, Group, GroupLabel, Region, RowKey, SegmentId, Tag, gaps};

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

/// What a segment of either scheme has. Its ids are the numbers of its documents' rows, which the packed
/// scheme calls *places*.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct SegmentCore {
    /// The format of the segment's manifest. A segment is announced to a server without its manifest, and
    /// that message states the format.
    pub format: u32,
    pub id: SegmentId,
    /// The paper's m.
    pub regions: u16,
    /// The paper's n: the ids that bit vectors cover.
    pub built: u32,
    pub keywords: u64,
    pub groups: Vec<GroupLabel>,
    /// Ascending. The first ranges are those of the build, one for each of its groups, in order.
    pub ranges: Vec<IdRange>,
    /// Deleted ids are listed even if their rows were changed in place, so that no server can bring
    /// them back.
    pub deleted: Deleted,
}

/// The ids that a search leaves out, ascending.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Deleted(pub Vec<DocId>);

impl Deleted {
    pub(crate) fn is_empty(&self) -> bool {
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

impl SegmentCore {
    pub fn all_regions(&self) -> impl Iterator<Item = Region> + use<> {
        (0..self.regions).map(Region)
    }

    pub fn deleted(&self) -> &[DocId] {
        &self.deleted.0
    }

    pub fn deleted_mut(&mut self) -> &mut Vec<DocId> {
        &mut self.deleted.0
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

    /// A row that is not split over regions: a name's, or a helper row.
    pub fn tagged_row(&self, tag: Tag) -> RowKey {
        self.search_row(Region(tag.scaled(self.regions)), tag)
    }

    /// Whether the groups' ranges of ids fit together, and hold every deleted id.
    pub(crate) fn has_sound_ids(&self) -> bool {
        let built = self.ranges.iter().take_while(|range| range.1.0 < self.built);
        let built_end = built.enumerate().try_fold(0, |end, (group, range)| {
            (range.group().index() == group && range.1.0 == end).then_some(range.2.0)
        });
        built_end == Some(self.built)
            && self.ranges.windows(2).all(|pair| pair[0].2 <= pair[1].1)
            && (self.ranges.iter())
                .all(|range| range.group().index() < self.groups.len() && !range.ids().is_empty())
            && self.deleted().last().is_none_or(|&last| self.group_of(last).is_some())
    }
}

/// How many keywords of no document go with so many real ones. A forward-private segment may hold a
/// single message, whose keywords the index would otherwise count.
pub fn fake_keywords(real: u64) -> u64 {
    // The keywords of a small segment are padded to a power of two from this range.
    let step = real.next_power_of_two().clamp(256, 16_384);
    real.next_multiple_of(step) - real
}
