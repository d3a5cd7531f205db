//! A read transaction, and a place to keep one from which it can be taken away.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};

use heed::{RoTxn, WithoutTls};
use hushdex_scheme::{Cell, Generation, Span, StoredManifest};

use super::environment::Access;
use super::floor::Floor;
use super::lookout::Lookout;
use super::pieces;
use super::volume::Volume;
use crate::{AtPath, Error, Result};

pub struct View {
    pub txn: RoTxn<'static, WithoutTls>,
    pub volume: Arc<Volume>,
    floor: Generation,
}

impl View {
    pub fn begin(volume: Arc<Volume>) -> Result<Self> {
        // Before the transaction starts, or a commit in between would look like damage.
        let floor = Floor::read(&volume.path).generation;
        let txn = volume.env.clone().static_read_txn().at(&volume.path)?;
        Ok(Self { txn, volume, floor })
    }

    pub fn manifest(&self) -> Result<StoredManifest> {
        let manifest = self.volume.manifest(&self.txn)?;
        if manifest.generation < self.floor {
            return Err(self.volume.damaged(&format!("has lost generation {}", self.floor)));
        }
        Ok(manifest)
    }

    pub fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        let mut cells = Vec::new();
        for span in spans {
            let key = span.first();
            if key == span.last() && key.column.kind.is_verified() && !pieces::are_cut(key.table())
            {
                cells.extend(self.volume.whole_cell(&self.txn, key)?);
                continue;
            }
            for cell in self.volume.span(&self.txn, span)? {
                cells.push(cell?);
            }
        }
        Ok(cells)
    }
}

type Place = Mutex<Option<(View, Option<Lookout>)>>;

/// A view that may end between two reads: when its map has to move, or a writer overtakes it.
pub struct Lease(Arc<Place>);

/// The means to end a lease.
pub struct Recall(Weak<Place>);

impl Lease {
    pub fn begin(volume: &Arc<Volume>) -> Result<Self> {
        let begin = || View::begin(volume.clone());
        let held = if volume.access == Access::Lockless {
            let mut lookout = Lookout::post(&volume.path, &volume.env)?;
            let view = lookout.guard(&volume.env, begin)?;
            // Unless no commit came meanwhile, LMDB may have copied a root that was half written.
            if [view.txn.id(), volume.env.info().last_txn_id] != [lookout.commit; 2] {
                return Err(Error::Superseded);
            }
            (view, Some(lookout))
        } else {
            (begin()?, None)
        };
        Ok(Self(Arc::new(Mutex::new(Some(held)))))
    }

    /// Gives the view away, if its pages will neither change nor move.
    pub fn take_if_lasting(&self) -> Option<View> {
        let held =
            lock(&self.0).take_if(|(view, lookout)| lookout.is_none() && view.volume.is_whole);
        held.map(|(view, _)| view)
    }

    /// What `copy` gives, or [`Error::Superseded`] once the lease has ended.
    pub fn copy<T>(&self, copy: impl FnOnce(&View) -> Result<T>) -> Result<T> {
        match &mut *lock(&self.0) {
            Some((view, Some(lookout))) => lookout.guard(&view.volume.env, || copy(view)),
            Some((view, None)) => copy(view),
            None => Err(Error::Superseded),
        }
    }

    pub fn recall(&self) -> Recall {
        Recall(Arc::downgrade(&self.0))
    }
}

impl Drop for Lease {
    /// Under the lock, so that a recall never returns while the view is still being dropped.
    fn drop(&mut self) {
        *lock(&self.0) = None;
    }
}

impl Recall {
    pub fn is_needed(&self) -> bool {
        self.0.strong_count() > 0
    }

    /// Waits for a read that is under way.
    pub fn end_if_on(&self, volume: &Arc<Volume>) {
        if let Some(place) = self.0.upgrade() {
            lock(&place).take_if(|(view, _)| Arc::ptr_eq(&view.volume, volume));
        }
    }
}

fn lock<T>(place: &Mutex<T>) -> MutexGuard<'_, T> {
    place.lock().unwrap_or_else(PoisonError::into_inner)
}
