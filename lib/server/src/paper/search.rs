//! The master's search: every region's cells for one trapdoor, unmasked and united.

use hushdex_scheme::paper::{Matches, RegionSearch};
use hushdex_scheme::{Hits, Trapdoor};

use crate::{Result, Server};

pub fn hits(server: &dyn Server, trapdoor: &Trapdoor) -> Result<Hits> {
    let mut searches = Vec::new();
    for (segment, trapdoor) in trapdoor.fit(server.manifest())? {
        let segment = segment.paper()?;
        searches.push((segment, RegionSearch::new(segment, trapdoor)));
    }
    // One read for all regions of all segments, which a remote store can spread out.
    let spans: Vec<_> = searches.iter().flat_map(|(_, search)| search.spans()).collect();
    let mut cells = server.read(&spans)?.into_iter().peekable();

    let mut hits = Hits::default();
    for (segment, search) in &mut searches {
        let mut matches = Matches::default();
        while let Some(cell) = cells.next_if(|cell| cell.key().row.segment == segment.id) {
            search.search(&cell, &mut matches)?;
        }
        search.confirm_whole(&matches)?;
        hits.extend(segment.id, matches.into_ids(segment));
    }
    Ok(hits)
}
