//! The keys to a segment that is being built, added to or checked.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::paper::Parts;
use hushdex_scheme::{Cell, Segment, SegmentId};

use super::Owner;
use crate::paper::added_by::AddedBy;
use crate::paper::rows::{RowMaker, SegmentKeys};
use crate::{Error, Result};

impl Owner {
    /// The keys for building a segment. Groups that are new enter the catalog.
    pub fn segment_keys(&mut self, id: SegmentId, groups: &BTreeSet<&str>) -> SegmentKeys {
        self.admit_groups(groups);
        self.epoch.segment((id, self.manifest.format), groups.iter().copied())
    }

    /// The keys to a segment that exists.
    pub fn keys_of(&self, segment: &Segment) -> Result<SegmentKeys> {
        Ok(self.epoch.segment((segment.id, segment.format), self.group_names(segment)?.into_iter()))
    }

    fn admit_groups(&mut self, groups: &BTreeSet<&str>) {
        for &group in groups {
            self.catalog_changed |= self.catalog.groups.insert(group.to_owned());
        }
    }

    pub fn unknown_groups(&self, groups: &BTreeSet<&str>) -> Vec<String> {
        let unknown = groups.iter().filter(|group| !self.catalog.groups.contains(**group));
        unknown.map(|&group| group.to_owned()).collect()
    }

    /// The segment that takes additions to these groups, with a label for each.
    ///
    /// It is the last one, unless that has the basic scheme and so cannot take a second group.
    /// Then an empty one is made.
    pub fn open_segment(&mut self, groups: &BTreeSet<&str>) -> Result<(Segment, RowMaker)> {
        let mut segment = self.manifest.segments.last().ok_or_else(lacks_group)?.clone();
        if segment.parts == Parts::Basic && self.group_names(&segment)?.iter().ne(groups) {
            segment = Segment {
                id: self.epoch.next_segment(self.manifest.generation),
                parts: Parts::Authorized,
                built: 0,
                keywords: 0,
                search_rows: vec![0; segment.search_rows.len()],
                groups: Vec::new(),
                ranges: Vec::new(),
                erased: Default::default(),
                ..segment
            };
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

    /// Puts an opened segment into the next manifest. Returns the catalog, if that has changed.
    pub fn close_segment(&mut self, mut segment: Segment) -> Vec<Cell<'static>> {
        // Deletions since it was opened are marked in the manifest's copy.
        let old = self.manifest.segments.pop_if(|last| last.id == segment.id);
        segment.erased.0.extend(old.into_iter().flat_map(|old| old.erased.0));
        segment.erased.0.sort();
        segment.erased.0.dedup();
        self.manifest.segments.push(segment);
        self.changed_catalog()
    }

    /// The catalog that the next change must put, if it has changed.
    pub fn changed_catalog(&mut self) -> Vec<Cell<'static>> {
        if self.catalog_changed { self.vouch_for(self.catalog_cells()) } else { Vec::new() }
    }

    /// A maker with a fresh seed, for a segment's groups and these.
    pub fn maker_for(&self, segment: &Segment, more: &BTreeSet<&str>) -> Result<RowMaker> {
        let groups = self.group_names(segment)?.into_iter().chain(more.iter().copied());
        RowMaker::extending(&self.epoch.segment((segment.id, segment.format), groups), segment)
    }

    /// The names of a segment's groups, in its order.
    pub(crate) fn group_names(&self, segment: &Segment) -> Result<Vec<&str>> {
        let label = |name| self.epoch.group(name).label(segment.id, segment.format);
        let names: BTreeMap<_, _> =
            self.catalog.groups.iter().map(|name| (label(name), &**name)).collect();
        segment
            .groups
            .iter()
            .map(|label| names.get(label).copied().ok_or_else(lacks_group))
            .collect()
    }
}

pub(crate) fn lacks_group() -> Error {
    Error::Forged("the catalog, which lacks a group,".to_owned())
}
