//! A snapshot for when pages may change, or the map may move, between two reads.
//!
//! Its cells are copies. When its lease ends it takes another, and goes on if the manifest is still
//! the same: a writer that only stages changes no cell that the manifest names.

use std::cell::RefCell;
use std::ops::Bound::{Excluded, Unbounded};

use hushdex_scheme::{Cell, CellKey, Span, StoredManifest, Table};

use super::handles::ATTEMPTS;
use super::view::{Lease, View};
use super::{Embedded, pieces};
use crate::{Cells, Error, Result, Snapshot, is_live};

/// A scan copies about this much at a time. A writer may be waiting meanwhile.
const BATCH_BYTES: usize = 256 << 10;
/// A scan can go on only from a sound cell, so it ends at a batch with this many that are not.
const MOST_FAULTS: usize = 4096;

pub struct CopyingSnapshot<'a> {
    store: &'a Embedded,
    lease: RefCell<Lease>,
    manifest: StoredManifest,
}

/// Part of a scan.
#[derive(Default)]
struct Batch {
    cells: Vec<Result<Cell<'static>>>,
    /// The key after which the scan goes on, if it does.
    last: Option<CellKey>,
}

impl<'a> CopyingSnapshot<'a> {
    pub fn of(store: &'a Embedded, mut lease: Lease) -> Result<Self> {
        for _ in 0..ATTEMPTS {
            match lease.copy(View::manifest) {
                Err(Error::Superseded) => lease = store.lease()?,
                manifest => return Ok(Self { store, lease: lease.into(), manifest: manifest? }),
            }
        }
        Err(Error::Superseded)
    }

    fn copy<T>(&self, copy: impl Fn(&View) -> Result<T>) -> Result<T> {
        for _ in 0..ATTEMPTS {
            match self.lease.borrow().copy(&copy) {
                Err(Error::Superseded) => {}
                copied => return copied,
            }
            let newest = Self::of(self.store, self.store.lease()?)?;
            if newest.manifest.to_cell() != self.manifest.to_cell() {
                break;
            }
            self.lease.swap(&newest.lease);
        }
        Err(Error::Superseded)
    }

    fn cells(&self, table: Table, after: Option<CellKey>) -> Cells<'_> {
        let mut next = Some(after);
        let batches = std::iter::from_fn(move || -> Option<Vec<Result<Cell<'_>>>> {
            let after = next.take()?;
            Some(match self.copy(|view| self.batch(view, table, after)) {
                Ok(batch) => {
                    next = batch.last.map(Some);
                    batch.cells
                }
                Err(error) => vec![Err(error)],
            })
        });
        Box::new(batches.flatten())
    }

    fn batch(&self, view: &View, table: Table, after: Option<CellKey>) -> Result<Batch> {
        let passed = after.as_ref().map(pieces::last_key);
        let start = passed.as_ref().map_or(Unbounded, |key| Excluded(&key[..]));
        let (mut batch, mut bytes, mut faults) = (Batch::default(), 0, 0);
        for cell in view.volume.cells(&view.txn, table, (start, Unbounded))? {
            match cell {
                // A damaged branch that leads backwards would make the scan endless.
                Ok(cell) if Some(*cell.key()) <= after => {
                    return Err(view.volume.damaged_page(table));
                }
                Ok(cell) => {
                    let key = *cell.key();
                    bytes += cell.stored().len() + CellKey::LEN;
                    batch
                        .cells
                        .extend(is_live(&self.manifest, &key).then(|| Ok(cell.into_owned())));
                    batch.last = (bytes >= BATCH_BYTES).then_some(key);
                }
                Err(fault) => {
                    batch.cells.push(Err(fault));
                    faults += 1;
                }
            }
            if batch.last.is_some() || faults == MOST_FAULTS {
                break;
            }
        }
        Ok(batch)
    }
}

impl Snapshot for CopyingSnapshot<'_> {
    fn manifest(&self) -> &StoredManifest {
        &self.manifest
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        self.copy(|view| Ok(view.read(spans)?.into_iter().map(Cell::into_owned).collect()))
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        Ok(self.cells(table, None))
    }

    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        Ok(self.cells(key.table(), Some(key)))
    }
}
