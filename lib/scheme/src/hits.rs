use std::collections::{BTreeMap, BTreeSet};

use crate::{DocId, SegmentId};

/// A document that matched.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize,
)]
pub struct Hit {
    pub segment: SegmentId,
    pub id: DocId,
}

/// A set of documents: the ascending ids of each segment that has any.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Hits(BTreeMap<SegmentId, Vec<DocId>>);

impl Hits {
    pub fn len(&self) -> usize {
        self.0.values().map(Vec::len).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn segments(&self) -> impl Iterator<Item = (SegmentId, &[DocId])> {
        self.0.iter().map(|(segment, ids)| (*segment, &ids[..]))
    }

    /// As [`Self::segments`], without a copy.
    pub fn into_segments(self) -> impl Iterator<Item = (SegmentId, Vec<DocId>)> {
        self.0.into_iter()
    }

    pub fn iter(&self) -> impl Iterator<Item = Hit> {
        self.segments().flat_map(|(segment, ids)| ids.iter().map(move |&id| Hit { segment, id }))
    }

    pub fn contains(&self, hit: Hit) -> bool {
        self.0.get(&hit.segment).is_some_and(|ids| ids.binary_search(&hit.id).is_ok())
    }

    /// Adds ids, which ascend.
    pub fn extend(&mut self, segment: SegmentId, mut ids: Vec<DocId>) {
        debug_assert!(ids.is_sorted());
        if ids.is_empty() {
            return;
        }
        if let Some(mut known) = self.0.remove(&segment) {
            known.append(&mut ids);
            // The stable sort sees the two runs and merges them.
            known.sort();
            known.dedup();
            ids = known;
        }
        self.0.insert(segment, ids);
    }

    pub fn unite(&mut self, other: Self) {
        other.0.into_iter().for_each(|(segment, ids)| self.extend(segment, ids));
    }

    pub fn retain(&mut self, mut keep: impl FnMut(Hit) -> bool) {
        self.0.retain(|&segment, ids| {
            ids.retain(|&id| keep(Hit { segment, id }));
            !ids.is_empty()
        });
    }
}

impl FromIterator<Hit> for Hits {
    fn from_iter<I: IntoIterator<Item = Hit>>(hits: I) -> Self {
        let mut all = Self::default();
        for Hit { segment, id } in BTreeSet::from_iter(hits) {
            all.0.entry(segment).or_default().push(id);
        }
        all
    }
}
