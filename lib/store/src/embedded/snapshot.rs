//! The usual snapshot, whose pages stay as they are and where they are.

use std::ops::Bound::{self, Excluded, Unbounded};

use hushdex_scheme::{Cell, CellKey, Span, StoredManifest, Table};

use super::pieces;
use super::view::View;
use crate::{Cells, Result, Snapshot, is_live};

/// A read transaction. Its cells point straight into the mapped file.
pub struct EmbeddedSnapshot {
    view: View,
    manifest: StoredManifest,
}

impl EmbeddedSnapshot {
    pub fn of(view: View) -> Result<Self> {
        Ok(Self { manifest: view.manifest()?, view })
    }

    fn cells(&self, table: Table, start: Bound<&[u8]>) -> Result<Cells<'_>> {
        let cells = self.view.volume.cells(&self.view.txn, table, (start, Unbounded))?;
        Ok(Box::new(
            cells.filter(|cell| {
                cell.as_ref().map_or(true, |cell| is_live(&self.manifest, cell.key()))
            }),
        ))
    }
}

impl Snapshot for EmbeddedSnapshot {
    fn manifest(&self) -> &StoredManifest {
        &self.manifest
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        self.view.read(spans)
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        self.cells(table, Unbounded)
    }

    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        self.cells(key.table(), Excluded(&pieces::last_key(&key)))
    }
}
