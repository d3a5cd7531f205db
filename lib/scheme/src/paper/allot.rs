//! Ids for added documents.
//!
//! The gap after a range is kept for that range's group, and each gap is as large as all that the
//! group has added before. So a group needs only a logarithmic number of ranges, however its
//! additions alternate with others', and the manifest stays small.

use crate::paper::PaperSegment;
use crate::{DocId, Group, IdRange, Segment};

const FIRST_GAP: u32 = 16;

impl PaperSegment {
    /// Gives `group` ids that were never given before; `None` if the segment has too few left.
    pub fn allot(&mut self, group: Group, mut count: u32) -> Option<Vec<DocId>> {
        let first_added = self.ranges.partition_point(|range| range.1.0 < self.built);
        let built = self.built;
        let added = &mut self.ranges[first_added..];
        let mut ids = Vec::new();
        if let Some(at) = added.iter().rposition(|range| range.group() == group) {
            let limit = added.get(at + 1).map_or(Segment::MAX_DOCUMENTS, |next| next.1.0);
            let end = &mut added[at].2.0;
            let taken = count.min(limit - *end);
            ids.extend(*end..*end + taken);
            (*end, count) = (*end + taken, count - taken);
        }
        if count > 0 {
            let start = added.last().map_or(Some(built), |last| {
                let own = added.iter().filter(|range| range.group() == last.group());
                last.2.0.checked_add(
                    own.map(|range| range.ids().len() as u32).sum::<u32>().max(FIRST_GAP),
                )
            })?;
            let end = start.checked_add(count).filter(|&end| end <= Segment::MAX_DOCUMENTS)?;
            self.ranges.push(IdRange(group, DocId(start), DocId(end)));
            ids.extend(start..end);
        }
        Some(ids.into_iter().map(DocId).collect())
    }
}
