//! The keys to a segment that is being built, added to or checked.

use std::collections::BTreeSet;

use hushdex_scheme::{Cell, Segment, SegmentId};

use super::Owner;
use crate::{Result, SegmentKeys};

impl Owner {
    /// The keys for building a segment. Groups that are new enter the catalog.
    pub fn segment_keys(&mut self, id: SegmentId, groups: &BTreeSet<&str>) -> SegmentKeys {
        self.admit_groups(groups);
        SegmentKeys { now: self.now, ..self.epoch.segment(id, groups.iter().copied()) }
    }

    /// The keys to a segment that exists.
    pub fn keys_of(&self, segment: &Segment) -> Result<SegmentKeys> {
        self.keyring().keys_of(segment)
    }

    /// The keys that the owner and every group would have to a segment with this id.
    pub fn keys_of_all_groups(&self, id: SegmentId) -> SegmentKeys {
        self.epoch.segment(id, self.catalog.groups.iter().map(String::as_str))
    }

    pub(super) fn admit_groups(&mut self, groups: &BTreeSet<&str>) {
        for &group in groups {
            self.catalog_changed |= self.catalog.groups.insert(group.to_owned());
        }
    }

    pub fn unknown_groups(&self, groups: &BTreeSet<&str>) -> Vec<String> {
        let unknown = groups.iter().filter(|group| !self.catalog.groups.contains(**group));
        unknown.map(|&group| group.to_owned()).collect()
    }

    /// The rows that the next change must put, because the catalog or the tombstones have changed.
    pub fn changed_rows(&mut self) -> Vec<Cell<'static>> {
        let mut cells = std::mem::take(&mut self.tombstone_cells);
        if self.catalog_changed {
            cells.append(&mut self.vouch_for(self.catalog_cells()));
        }
        cells
    }
}
