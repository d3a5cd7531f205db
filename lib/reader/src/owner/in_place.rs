//! Opens and closes the segment that an addition in place goes to. Only the paper's scheme has one.

use std::collections::BTreeSet;

use hushdex_scheme::paper::{PaperSegment, Parts};
use hushdex_scheme::{Cell, Deleted, Segment, SegmentCore};

use super::Owner;
use crate::added_by::AddedBy;
use crate::keyring::lacks_group;
use crate::paper::rows::RowMaker;
use crate::{Error, Result};

impl Owner {
    /// The segment that takes additions to these groups, with a label for each.
    ///
    /// It is the last one, unless that has the basic scheme and so cannot take a second group.
    /// Then an empty one is made.
    pub fn open_segment(&mut self, groups: &BTreeSet<&str>) -> Result<(PaperSegment, RowMaker)> {
        let mut segment = self.manifest.segments.last().ok_or_else(lacks_group)?.paper()?.clone();
        if segment.parts == Parts::Basic && self.keyring().group_names(&segment)?.iter().ne(groups)
        {
            segment.core = SegmentCore {
                id: self.epoch.next_segment(self.manifest.generation),
                built: 0,
                keywords: 0,
                groups: Vec::new(),
                ranges: Vec::new(),
                deleted: Deleted::default(),
                ..segment.core
            };
            segment.parts = Parts::Authorized;
            segment.search_rows.fill(0);
        }
        let mut maker = self.maker_for(&segment, groups)?;
        maker.adding =
            Some(AddedBy { generation: self.manifest.generation.next(), change: self.next_change });
        segment.groups =
            maker.groups().take(Segment::MAX_GROUPS).map(|(.., label)| label).collect();
        if maker.groups().count() > segment.groups.len() {
            return Err(Error::TooManyGroups);
        }
        self.admit_groups(groups);
        Ok((segment, maker))
    }

    /// Puts an opened segment into the next manifest. Returns the meta rows that have changed.
    pub fn close_segment(&mut self, mut segment: PaperSegment) -> Vec<Cell<'static>> {
        // Deletions since it was opened are marked in the manifest's copy.
        let old = self.manifest.segments.pop_if(|last| last.id == segment.id);
        let deleted = segment.deleted_mut();
        deleted.extend(old.iter().flat_map(|old| old.deleted()));
        deleted.sort();
        deleted.dedup();
        self.manifest.segments.push(Segment::Paper(segment));
        self.changed_rows()
    }

    /// A maker with a fresh seed, for a segment's groups and these.
    pub fn maker_for(&self, segment: &PaperSegment, more: &BTreeSet<&str>) -> Result<RowMaker> {
        let groups = self.keyring().group_names(segment)?.into_iter().chain(more.iter().copied());
        RowMaker::extending(&self.epoch.segment(segment.id, groups), segment)
    }
}
