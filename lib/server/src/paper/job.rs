//! The paper's region server: it unmasks the rows of the trapdoors' tags.

use foldhash::HashMap;
use hushdex_scheme::paper::{Matches, PaperSegment, RegionSearch};
use hushdex_scheme::{Cell, Hits, Manifest, RowKey, SegmentId, SegmentTrapdoor, Tag, Trapdoor};

use crate::Result;
use crate::job::{Record, TrapdoorId};

type Asked<'a> = (TrapdoorId, &'a PaperSegment, &'a SegmentTrapdoor);

/// Readers of different groups share a keyword's tag.
pub struct Rows<'a>(HashMap<(SegmentId, Tag), Vec<Asked<'a>>>);

impl<'a> Rows<'a> {
    pub fn of(trapdoors: &'a [(TrapdoorId, Trapdoor)], manifest: &'a Manifest) -> Result<Self> {
        let mut rows = HashMap::<_, Vec<_>>::default();
        for (id, trapdoor) in trapdoors {
            for (segment, part) in trapdoor.fit(manifest)? {
                rows.entry((segment.id, part.tag)).or_default().push((*id, segment.paper()?, part));
            }
        }
        Ok(Self(rows))
    }

    pub fn tags(&self) -> impl Iterator<Item = &(SegmentId, Tag)> {
        self.0.keys()
    }

    pub fn wants(&self, row: &RowKey) -> bool {
        self.0.contains_key(&(row.segment, row.tag))
    }

    pub fn search(&self, row: &RowKey, cells: &[Cell<'_>]) -> Result<Vec<Record>> {
        let search = |&(id, segment, part): &Asked<'_>| {
            let (mut search, mut matches) = (RegionSearch::new(segment, part), Matches::default());
            cells.iter().try_for_each(|cell| search.search(cell, &mut matches))?;
            let mut hits = Hits::default();
            hits.extend(segment.id, matches.into_ids(segment));
            Ok(Record::Hits(id, hits))
        };
        self.0[&(row.segment, row.tag)].iter().map(search).collect()
    }
}
