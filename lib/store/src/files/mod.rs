//! The file store: a small root, and files that never change, in a folder or a bucket.
//!
//! ```text
//! hushdex.root     the manifest, and the list of the files that it consists of
//! index-7-ID       cells that searches read, written by a change that began on root number 7
//! ledger-7-ID      the summaries of documents
//! text-7-ID        their bodies
//! bulk-7-ID        the attachments and originals of large documents
//! meta-7-ID        the catalog and the grants
//! ```
//!
//! A change writes new files under fresh names, and commits by swapping the root.

mod backend;
mod block;
mod block_index;
mod cache;
mod cache_folder;
mod disk;
mod draft;
mod family;
mod folder;
mod lookup;
mod name;
mod root;
mod scan;
mod snapshot;
mod sorted;
mod source;
#[cfg(test)]
mod tests;
mod tidy;
mod uploads;
mod writer;

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

pub use self::backend::{Backend, FileRange, MOST_ROOT_BYTES, ROOT, RootFile, Turn};
use self::cache::Allowance;
pub use self::cache_folder::{CacheChange, CacheFolder, CacheSnapshot, CacheTurn, Filled};
pub use self::disk::{are_on_one_device, is_on_local_disk};
pub use self::folder::Folder;
use self::root::Root;
use self::snapshot::FileSnapshot;
use self::source::Source;
use self::writer::FileWriter;
use crate::{Error, Result, Snapshot, Store, Writer};

/// A store on a [`Backend`]. Threads can share it, and a process may have several for one place.
pub struct FileStore {
    backend: Arc<dyn Backend>,
    grace: Duration,
    allowance: Allowance,
    /// The root that was last read, with the block indexes that were loaded under it.
    last: Mutex<Option<State>>,
}

/// One root of a store, and the means to read its files.
#[derive(Clone)]
struct State {
    root: Arc<Root>,
    source: Source,
}

impl FileStore {
    /// Touches nothing until the store is read or written.
    pub fn on(backend: impl Backend + 'static) -> Self {
        let grace = Duration::from_secs(3600);
        Self {
            backend: Arc::new(backend),
            grace,
            allowance: Allowance::default(),
            last: Mutex::default(),
        }
    }

    /// The store in a folder, which need not exist yet.
    pub fn in_folder(folder: impl Into<PathBuf>) -> Self {
        Self::on(Folder(folder.into()))
    }

    /// Keeps a replaced file for so long, in place of an hour, since a reader may still be using it.
    pub fn with_grace(self, grace: Duration) -> Self {
        Self { grace, ..self }
    }

    /// `None` if nothing was ever written to the store.
    fn state(&self) -> Result<Option<State>> {
        let file = match self.backend.root()? {
            Some(file) => file,
            None if tidy::listing(&*self.backend)?.is_empty() => return Ok(None),
            // A writer makes the root before any file, and may have done both just now.
            None => self.backend.root()?.ok_or_else(|| {
                Error::damaged(format!("{} has a store's files, but no {ROOT}", self.backend))
            })?,
        };
        let mut last = self.last.lock().unwrap_or_else(PoisonError::into_inner);
        if last.as_ref().is_none_or(|last| *last.source.root_file != file) {
            let root = Arc::new(Root::parse(&file.bytes)?);
            let (backend, allowance) = (self.backend.clone(), self.allowance.clone());
            let source = Source { backend, root_file: Arc::new(file), allowance };
            *last = Some(State { root, source });
        }
        Ok(last.clone())
    }

    /// Replaces the root, even a damaged one, by an empty one that is later than every file. Returns that.
    fn swap_in_empty_root(&self) -> Result<Root> {
        let file = self.backend.root()?;
        let root = file.as_ref().and_then(|file| Root::parse(&file.bytes).ok());
        let bases = tidy::listing(&*self.backend)?.into_iter().map(|name| name.base);
        let last = bases.chain(root.map(|root| root.number)).max().unwrap_or_default();
        let empty = Root::empty(last.saturating_add(1))?;
        match self.backend.swap(file.as_ref(), &empty.to_bytes())? {
            true => Ok(empty),
            false => Err(Error::Superseded),
        }
    }
}

impl Store for FileStore {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        Ok(self.movable_snapshot()?)
    }

    fn movable_snapshot(&self) -> Result<Box<dyn Snapshot + Send + '_>> {
        let snapshot = self.state()?.and_then(FileSnapshot::of);
        Ok(Box::new(snapshot.ok_or_else(|| Error::NoCollection(self.backend.to_string()))?))
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        Ok(Box::new(FileWriter::start(self)?))
    }

    fn folder(&self) -> Option<&Path> {
        self.backend.folder()
    }

    fn hang_up(&self) {
        self.backend.hang_up();
    }

    fn has_remains(&self) -> Result<bool> {
        let is_empty =
            |file: RootFile| Root::parse(&file.bytes).is_ok_and(|root| root.manifest.is_none());
        Ok(!self.backend.root()?.is_none_or(is_empty) || !tidy::listing(&*self.backend)?.is_empty())
    }

    /// An empty root stays. Some buckets accept a conditional write to an object that is gone, and a slow
    /// writer would then publish a root whose files were removed.
    fn remove(&self) -> Result<()> {
        if !self.has_remains()? {
            return Ok(());
        }
        // To wait would be to remove what that writer adds, which nobody was asked about.
        let _turn = self.backend.begin_change(false)?;
        tidy::tidy(&*self.backend, &self.swap_in_empty_root()?)
    }
}
