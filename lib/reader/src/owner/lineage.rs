//! Moves the lineage's recent changes from the manifest into pages.

use hushdex_scheme::{Cell, Generation, Kind, Lineage, Tag};
use hushdex_server::{History, Server};

use super::Owner;
use crate::Result;

impl Owner {
    /// The pages that the next change should put, if filing is due.
    pub fn file_lineage(&mut self, server: &dyn Server) -> Result<Vec<Cell<'static>>> {
        let lineage = &mut self.manifest.authority.lineage;
        if lineage.recent.len() < Lineage::DUE {
            return Ok(Vec::new());
        }
        let last = lineage.filed / Lineage::PAGE;
        let mut changes = History::of(server).page(last)?;
        lineage.filed += lineage.recent.len() as u64;
        changes.append(&mut lineage.recent);
        Ok(pages(last, &changes).into_iter().flat_map(|page| self.vouch_for(page)).collect())
    }

    /// Reads the pages, so that [`Owner::whole_change`] can put them again.
    pub fn carry_lineage(&mut self, server: &dyn Server) -> Result<()> {
        self.filed = Some(History::of(server).filed()?);
        Ok(())
    }

    pub(super) fn all_pages(&mut self) -> Vec<Vec<Cell<'static>>> {
        let lineage = &mut self.manifest.authority.lineage;
        let mut changes = self.filed.take().unwrap_or_else(|| {
            lineage.first = Generation(lineage.first.0 + lineage.filed);
            Vec::new()
        });
        if lineage.recent.len() >= Lineage::DUE {
            changes.append(&mut lineage.recent);
        }
        lineage.filed = changes.len() as u64;
        pages(0, &changes)
    }
}

fn pages(first: u64, changes: &[Tag]) -> Vec<Vec<Cell<'static>>> {
    let page = |(changes, number): (&[Tag], u64)| {
        let bytes = changes.iter().flat_map(|change| change.0).collect();
        Cell::chunks(Lineage::page_row(number), Kind::Meta, bytes)
    };
    changes.chunks(Lineage::PAGE as usize).zip(first..).map(page).collect()
}
