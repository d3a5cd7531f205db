use std::fs::{self, File};
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use heed::{MdbError, RwTxn};
use hushdex_scheme::{Cell, ChangeSet, Generation, StoredManifest};

use super::environment::{self, explain_read_only, is_code};
use super::folder::BUILDING;
use super::pieces::Cutter;
use super::volume::Volume;
use super::{Embedded, address_space, lookout};
use crate::{AtPath, Commit, Error, Result, Store, Writer, admit, sync_directory};

/// Staged cells are written in transactions of about this size.
const BATCH_BYTES: usize = 32 << 20;

pub struct EmbeddedWriter<'a> {
    store: &'a Embedded,
    current: Option<StoredManifest>,
    /// `None` until a build that starts afresh writes something.
    target: Option<Arc<Volume>>,
    /// A write failed, and may have taken cells or the target with it.
    has_failed: bool,
    pending: Vec<Cell<'static>>,
    pending_bytes: usize,
    cutter: Cutter,
    /// Sends what was staged to the disk while the build goes on.
    flush: Option<JoinHandle<Result<()>>>,
    lock: File,
}

impl<'a> EmbeddedWriter<'a> {
    pub fn start(store: &'a Embedded) -> Result<Self> {
        let lock = store.lock()?;
        store.remove_old_volumes();
        let target = match store.with_current(|handles| handles.writable(0)) {
            Err(Error::NoCollection(_)) => None,
            volume => Some(volume?),
        };
        let snapshot = target.as_ref().map(|_| store.snapshot()).transpose()?;
        let current = snapshot.map(|snapshot| snapshot.manifest().clone());
        Ok(Self {
            store,
            current,
            target,
            has_failed: false,
            pending: Vec::new(),
            pending_bytes: 0,
            cutter: Cutter::default(),
            flush: None,
            lock,
        })
    }

    /// Commits the pending cells and whatever `more` writes, in one transaction.
    fn write(
        &mut self,
        more_bytes: usize,
        more: impl Fn(&Volume, &mut RwTxn<'_>) -> Result<()>,
    ) -> Result<()> {
        if std::mem::replace(&mut self.has_failed, true) {
            return Err(Error::FailedEarlier);
        }
        self.pending.sort_by_key(|cell| *cell.key());
        // Only a guess, since a small cell can make LMDB copy whole pages.
        let mut room = (std::mem::take(&mut self.pending_bytes) + more_bytes) / 4 * 5 + (1 << 20);
        loop {
            let volume = self.target_with_room(room)?;
            let map_bytes = volume.env.info().map_size;
            let is_final = map_bytes >= address_space::WHOLE;
            match self.transact(&volume, is_final, &more) {
                Ok(()) => break,
                Err(error) if !is_final && is_code(&error, MdbError::MapFull) => {
                    room = room.saturating_mul(2).max(environment::room(&volume.env) + 1);
                }
                Err(error) => return Err(address_space::explain(error, &volume.path, map_bytes)),
            }
        }
        self.has_failed = false;
        Ok(())
    }

    /// Unless the attempt `is_final`, a failure leaves the pending cells for the next.
    fn transact(
        &mut self,
        volume: &Volume,
        is_final: bool,
        more: impl Fn(&Volume, &mut RwTxn<'_>) -> Result<()>,
    ) -> Result<()> {
        if !is_unpublished(volume) {
            lookout::wait_for_reads(&volume.path);
        }
        let (mut txn, mut cutter) = (volume.env.write_txn().at(&volume.path)?, self.cutter.clone());
        let mut put = |cell: &Cell<'_>| volume.put(&mut txn, &mut cutter, cell);
        if is_final {
            // LMDB's pages can then have the memory of the cells that went before.
            self.pending.drain(..).try_for_each(|cell| put(&cell))?;
        } else {
            self.pending.iter().try_for_each(put)?;
        }
        more(volume, &mut txn)?;
        txn.commit().at(&volume.path)?;
        self.pending.clear();
        self.cutter = cutter;
        Ok(())
    }

    fn target_with_room(&mut self, room: usize) -> Result<Arc<Volume>> {
        let mut volume = match self.target.take() {
            Some(volume) => volume,
            None => Arc::new(
                Volume::create(self.store.volume_path(BUILDING)).map_err(explain_read_only)?,
            ),
        };
        if environment::larger_map(&volume.env, room).is_some() {
            // A flush holds the volume too.
            self.finish_flush()?;
            volume = if is_unpublished(&volume) {
                volume.with_room(room)?
            } else {
                drop(volume);
                self.store.with_current(|handles| handles.writable(room))?
            };
        }
        Ok(self.target.insert(volume).clone())
    }

    fn start_flush(&mut self) -> Result<()> {
        if self.flush.as_ref().is_none_or(JoinHandle::is_finished) {
            self.finish_flush()?;
            let flush = |volume: Arc<Volume>| {
                thread::Builder::new().spawn(move || volume.env.force_sync().at(&volume.path))
            };
            // Without a thread to spare, publishing does all the flushing.
            self.flush = self.target.clone().and_then(|volume| flush(volume).ok());
        }
        Ok(())
    }

    /// The system reports a failed write only once, so no flush's failure may be lost.
    fn finish_flush(&mut self) -> Result<()> {
        self.flush.take().map_or(Ok(()), |flush| flush.join().expect("a flush does not panic"))
    }

    fn publish(&self, volume: Arc<Volume>, generation: Generation) -> Result<()> {
        let path = volume.path.clone();
        volume.env.force_sync().at(&path)?;
        drop(volume);
        sync_directory(&path)?;
        fs::rename(&path, self.store.volume_path(generation)).at(&path)?;
        sync_directory(&self.store.directory)?;
        // The store's own directory may be new as well.
        sync_directory(&self.store.directory.join(".."))?;
        self.store.remove_old_volumes();
        Ok(())
    }
}

impl Writer for EmbeddedWriter<'_> {
    fn generation(&self) -> Generation {
        self.current.as_ref().map(|manifest| manifest.generation).unwrap_or_default()
    }

    fn keep_nothing(&mut self) {
        self.target = None;
    }

    fn stage(&mut self, mut cells: Vec<Cell<'static>>) -> Result<()> {
        self.pending_bytes += cells.iter().map(weight).sum::<usize>();
        self.pending.append(&mut cells);
        if self.pending_bytes < BATCH_BYTES {
            return Ok(());
        }
        self.write(0, |_, _| Ok(()))?;
        if self.target.as_deref().is_some_and(is_unpublished) { self.start_flush() } else { Ok(()) }
    }

    fn commit(mut self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        if admit(self.current.as_ref(), change)? == Commit::AlreadyApplied {
            return Ok(Commit::AlreadyApplied);
        }
        self.write(change.cells.values().flatten().map(weight).sum(), |volume, txn| {
            let mut cutter = Cutter::default();
            for (key, cell) in &change.cells {
                match cell {
                    Some(cell) => volume.put(txn, &mut cutter, cell)?,
                    None => volume.delete(txn, key)?,
                }
            }
            volume.put(txn, &mut cutter, &change.manifest.to_cell())?;
            volume.sweep(txn, &change.manifest)
        })?;
        self.finish_flush()?;
        let volume = self.target.take().expect("a write leaves a volume");
        volume.raise_floor(change.manifest.generation);
        if is_unpublished(&volume) {
            self.publish(volume, change.manifest.generation)?;
        }
        Ok(Commit::Applied)
    }
}

impl Drop for EmbeddedWriter<'_> {
    fn drop(&mut self) {
        let _ = self.finish_flush();
        self.target = None;
        // What this leaves behind, the next writer removes.
        let _ = Volume::remove(&self.store.volume_path(BUILDING));
        // Closing is not enough while a child that is being started has a copy of the descriptor.
        let _ = self.lock.unlock();
    }
}

/// About what a cell takes in a volume.
fn weight(cell: &Cell<'_>) -> usize {
    cell.stored().len() + 64
}

fn is_unpublished(volume: &Volume) -> bool {
    volume.path.ends_with(format!("hushdex-{BUILDING}"))
}
