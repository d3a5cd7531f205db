//! Makes the rows of a segment. Every build and every addition goes through here.

mod bit_vector;
mod documents;
mod list;
mod refill;

use std::collections::HashMap;

use hushdex_corpus::Name;
use hushdex_scheme::paper::payload::Part;
use hushdex_scheme::paper::{Helper, PaperSegment, Parts};
use hushdex_scheme::{
    Cell, DocId, Group, GroupLabel, Kind, Mask, MaskKey, PayloadKeys, SegmentId, SegmentTrapdoor,
    Tag,
};

pub use self::documents::{NameRow, Room, Sealed};
pub use self::refill::Refilled;
use crate::Result;
use crate::added_by::AddedBy;
use crate::keyring::BuiltGroup;
use crate::keys::{OwnerKeys, Seed, SegmentKeys, TagKey};
use crate::prf::{Secret, random, stream};

/// A segment's keys, ready for use.
pub struct RowMaker {
    id: SegmentId,
    tags: TagKey,
    owner: OwnerKeys,
    seed: Seed,
    now: i64,
    /// The change that adds to a segment in place.
    pub(crate) adding: Option<AddedBy>,
    groups: Vec<BuiltGroup>,
}

impl RowMaker {
    pub fn new(keys: &SegmentKeys) -> Self {
        let groups = BuiltGroup::all(keys);
        let owner = OwnerKeys(keys.owner.prf());
        Self {
            id: keys.id,
            tags: TagKey(keys.tags.prf()),
            seed: owner.build_seed(),
            now: keys.now,
            adding: None,
            owner,
            groups,
        }
    }

    /// For a segment that exists: its groups keep their numbers, and the seed is fresh.
    pub fn extending(keys: &SegmentKeys, segment: &PaperSegment) -> Result<Self> {
        let mut maker = Self { seed: Seed(Secret(random()?).prf()), ..Self::new(keys) };
        let known: HashMap<_, _> = segment.groups.iter().zip(0..).collect();
        maker
            .groups
            .sort_by_cached_key(|group| known.get(&group.label).copied().unwrap_or(usize::MAX));
        Ok(maker)
    }

    pub fn segment_id(&self) -> SegmentId {
        self.id
    }

    /// The segment's groups, in order.
    pub fn groups(&self) -> impl Iterator<Item = (Group, &str, GroupLabel)> {
        let numbered = self.groups.iter().zip((0..).map(Group));
        numbered.map(|(built, group)| (group, &*built.name, built.label))
    }

    /// A document's id is its place when all are sorted by group, then by this.
    pub fn rank(&self, name: &Name) -> [u8; 16] {
        self.seed.rank(name)
    }

    pub fn tag(&self, keyword: &str) -> Tag {
        self.tags.tag(keyword)
    }

    pub fn group_name(&self, segment: &PaperSegment, id: DocId) -> &str {
        &self.group_of(segment, id).1.name
    }

    /// The tags of [`PaperSegment::fake_keywords`].
    pub fn fake_tags(&self, count: u64) -> impl Iterator<Item = Tag> {
        (0..count).map(|number| self.seed.fake_tag(number))
    }

    /// One keyword's search rows in all regions. `ids` ascend.
    pub fn search_cells(
        &self,
        segment: &PaperSegment,
        tag: Tag,
        ids: &[DocId],
    ) -> Vec<Cell<'static>> {
        match segment.extent(ids.len()).bits {
            0 => self.list_cells(segment, tag, ids),
            _ => self.bit_vector_cells(segment, tag, ids),
        }
    }

    /// The helper row of a keyword that is in this many documents.
    pub fn helper_cell(segment: &PaperSegment, tag: Tag, documents: usize) -> Cell<'static> {
        let helper = Helper::new(segment.extent(documents));
        Cell::new(segment.tagged_row(tag).cell(Kind::Helper.at(0)), helper.to_bytes())
    }

    /// The trapdoor that opens all of one part.
    pub(crate) fn trapdoor(&self, segment: &PaperSegment, tag: Tag, part: Part) -> SegmentTrapdoor {
        let keys = self.groups.iter().map(|group| group.keys.payload_key(tag));
        let keys = match part {
            Part::Owner => PayloadKeys::Owner(self.owner_key(segment, tag)),
            Part::User => PayloadKeys::Groups((0..).map(Group).zip(keys).collect()),
        };
        SegmentTrapdoor { segment: segment.id, tag, keys }
    }

    /// The first `count` of the numbers below `bound`, in an order that the tag decides.
    fn shuffled(&self, tag: Tag, bound: u32, count: usize) -> Vec<u32> {
        let mut numbers: Vec<_> = (0..bound).collect();
        let draws = stream(&self.seed.shuffle_key(tag), count * 8);
        for (at, draw) in draws.as_chunks().0.iter().enumerate() {
            let choices = (numbers.len() - at) as u128;
            let choice = (u128::from(u64::from_be_bytes(*draw)) * choices) >> 64;
            numbers.swap(at, at + choice as usize);
        }
        numbers.truncate(count);
        numbers
    }

    fn group_of(&self, segment: &PaperSegment, id: DocId) -> (Group, &BuiltGroup) {
        let group = segment.group_of(id).expect("rows are made only for ids that were given out");
        (group, &self.groups[group.index()])
    }

    fn owner_key(&self, segment: &PaperSegment, tag: Tag) -> MaskKey {
        match segment.parts {
            Parts::Basic => self.groups[0].keys.payload_key(tag),
            Parts::Authorized => self.owner.payload_key(tag),
        }
    }

    pub(crate) fn owner_mask(&self, segment: &PaperSegment, tag: Tag) -> Mask {
        Mask::new(segment.oracle, &self.owner_key(segment, tag))
    }

    fn group_mask(&self, segment: &PaperSegment, group: Group, tag: Tag) -> Mask {
        Mask::new(segment.oracle, &self.groups[group.index()].keys.payload_key(tag))
    }
}
