//! The rows of the meta table, as the signed manifest has them, and the changes that led to it.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::collections::btree_map::Entry;

use hushdex_scheme::{Cell, Generation, Kind, Lineage, RowKey, Tag};

use crate::{Result, Server};

/// All the cells of a row of the meta table. Any other cells than the owner signed are an error.
pub fn meta_row(server: &dyn Server, row: RowKey) -> Result<Vec<Cell<'_>>> {
    let cells = server.read(&[row.span(Kind::Meta, Kind::Meta)])?;
    server.manifest().authority.confirm_row(row.tag, &cells)?;
    Ok(cells)
}

/// Which change made each generation, on the way to the one that a server shows.
pub struct History<'a> {
    server: &'a dyn Server,
    pages: RefCell<BTreeMap<u64, Vec<Tag>>>,
}

impl<'a> History<'a> {
    /// Reads nothing yet.
    pub fn of(server: &'a dyn Server) -> Self {
        Self { server, pages: RefCell::default() }
    }

    /// `None` for a generation that is yet to come, or is older than the lineage.
    pub fn change_at(&self, generation: Generation) -> Result<Option<Tag>> {
        let manifest = self.server.manifest();
        if let Some(near) =
            [manifest.version(), manifest.base()].iter().find(|near| near.generation == generation)
        {
            return Ok(Some(near.change));
        }
        let Lineage { first, filed, recent } = &manifest.authority.lineage;
        let Some(at) = generation.0.checked_sub(first.0) else { return Ok(None) };
        if at >= *filed {
            return Ok(usize::try_from(at - filed).ok().and_then(|at| recent.get(at)).copied());
        }
        let mut pages = self.pages.borrow_mut();
        let page = match pages.entry(at / Lineage::PAGE) {
            Entry::Occupied(page) => page.into_mut(),
            Entry::Vacant(place) => place.insert(self.page(at / Lineage::PAGE)?),
        };
        Ok(page.get((at % Lineage::PAGE) as usize).copied())
    }

    /// The changes that a page has; none if it is yet to be written.
    pub fn page(&self, number: u64) -> Result<Vec<Tag>> {
        let bytes = Cell::join(&meta_row(self.server, Lineage::page_row(number))?)?;
        Ok(bytes.as_chunks().0.iter().copied().map(Tag).collect())
    }

    /// Every change that is filed in a page, in order.
    pub fn filed(&self) -> Result<Vec<Tag>> {
        let filed = self.server.manifest().authority.lineage.filed;
        let pages = (0..filed.div_ceil(Lineage::PAGE)).map(|number| self.page(number));
        Ok(pages.collect::<Result<Vec<_>>>()?.concat())
    }
}
