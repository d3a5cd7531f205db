//! A set of documents, as the answers of a query are combined.

use hushdex_scheme::{DocId, Hit, Hits, IdSet};

/// A reader's ids come in *lanes*: one for each list that a keyword can have. A lane is known by the
/// hit that its id 0 stands for.
pub(crate) type Lane = Hit;

/// The ids of each lane, by lane.
#[derive(Clone, Default)]
pub(crate) struct Selection(Vec<(Lane, IdSet)>);

impl Selection {
    /// The lanes must ascend.
    pub fn of(lanes: Vec<(Lane, IdSet)>) -> Self {
        debug_assert!(lanes.is_sorted_by(|a, b| a.0 < b.0));
        Self(lanes)
    }

    pub fn into_lanes(self) -> Vec<(Lane, IdSet)> {
        self.0
    }

    pub fn lane(&self, lane: Lane) -> Option<&IdSet> {
        self.position(lane).ok().map(|at| &self.0[at].1)
    }

    pub fn len(&self) -> usize {
        self.0.iter().map(|(_, ids)| ids.count_from(DocId(0))).sum()
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|(_, ids)| ids.iter_from(DocId(0)).next().is_none())
    }

    pub fn contains(&self, hit: Hit) -> bool {
        self.0[..self.0.partition_point(|(lane, _)| *lane <= hit)].last().is_some_and(
            |(lane, ids)| lane.segment == hit.segment && ids.contains(DocId(hit.id.0 - lane.id.0)),
        )
    }

    /// Those of these documents that are `kept`.
    pub fn filtered(&self, kept: impl Fn(Hit) -> bool) -> Self {
        let of_lane = |(lane, ids): &(Lane, IdSet)| {
            let is_kept = |id: &DocId| kept(Hit { id: DocId(lane.id.0 + id.0), ..*lane });
            (*lane, IdSet::Listed(ids.iter_from(DocId(0)).filter(is_kept).collect()))
        };
        Self(self.0.iter().map(of_lane).collect())
    }

    pub fn intersect(&mut self, other: &Self) {
        self.0
            .retain_mut(|(lane, ids)| other.lane(*lane).map(|more| ids.intersect(more)).is_some());
    }

    pub fn subtract(&mut self, other: &Self) {
        for (lane, ids) in &mut self.0 {
            other.lane(*lane).into_iter().for_each(|less| ids.subtract(less));
        }
    }

    pub fn unite(&mut self, other: Self) {
        for (lane, more) in other.0 {
            match self.position(lane) {
                Ok(at) => self.0[at].1.unite(more),
                Err(at) => self.0.insert(at, (lane, more)),
            }
        }
    }

    pub fn into_hits(self) -> Hits {
        let (mut hits, mut lanes) = (Hits::default(), self.0.into_iter().peekable());
        let listed = |lane: Lane, ids: IdSet| {
            let mut ids = ids.into_ids();
            if lane.id.0 > 0 {
                ids.iter_mut().for_each(|id| id.0 += lane.id.0);
            }
            ids
        };
        while let Some((first, ids)) = lanes.next() {
            let mut ids = listed(first, ids);
            while let Some((lane, more)) = lanes.next_if(|(lane, _)| lane.segment == first.segment)
            {
                ids.append(&mut listed(lane, more));
            }
            hits.extend(first.segment, ids);
        }
        hits
    }

    fn position(&self, lane: Lane) -> Result<usize, usize> {
        self.0.binary_search_by_key(&lane, |(own, _)| *own)
    }
}
