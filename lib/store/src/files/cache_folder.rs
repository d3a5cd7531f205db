//! A folder on this machine that keeps some of another store's cells, in the files of a file store.
//!
//! Unlike a store, it takes any manifest, and says how far each segment has been filled. A replaced file has no
//! grace period. Instead every reader holds a shared lock, and the last one to leave removes such files.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::ErrorKind;
use std::path::PathBuf;

use hushdex_scheme::packed::{Audience, Subject};
use hushdex_scheme::{Cell, CellKey, SegmentId, Span, StoredManifest};
use serde::{Deserialize, Serialize};

use super::draft::{Draft, FILE_BYTES};
use super::root::Root;
use super::{FileStore, State, Turn, lookup, tidy};
use crate::{AtPath, Error, Result};

const READERS_LOCK: &str = "readers.lock";

/// What a cache has of one segment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Filled {
    /// Whose cells it keeps.
    pub audiences: Vec<Audience>,
    /// The first leaf that is yet to be fetched. `None` if none is.
    pub next: Option<(Subject, u32)>,
}

/// The folder, which need not exist. Threads and processes can share it.
pub struct CacheFolder {
    path: PathBuf,
    files: FileStore,
}

/// One state of a cache. Its files stay until this is dropped.
pub struct CacheSnapshot<'a> {
    folder: &'a CacheFolder,
    state: Option<State>,
    readers_lock: File,
}

/// The right to change a cache, which one process has at a time.
pub struct CacheTurn<'a> {
    folder: &'a CacheFolder,
    _turn: Turn,
}

/// A change of a cache in the making. It needs a turn only to begin and to commit.
pub struct CacheChange {
    base: State,
    draft: Draft,
    deleted: BTreeMap<CellKey, Option<Cell<'static>>>,
    /// What the cache will have of each segment.
    pub filled: BTreeMap<SegmentId, Filled>,
}

impl CacheFolder {
    pub fn at(path: PathBuf) -> Self {
        Self { files: FileStore::in_folder(&path), path }
    }

    pub fn exists(&self) -> bool {
        self.path.exists()
    }

    /// How many bytes its files have.
    pub fn bytes(&self) -> u64 {
        let files = fs::read_dir(&self.path).into_iter().flatten().flatten();
        files.filter_map(|file| file.metadata().ok()).map(|file| file.len()).sum()
    }

    /// The present state. A cache whose root is damaged has nothing.
    pub fn snapshot(&self) -> Result<CacheSnapshot<'_>> {
        let path = self.path.join(READERS_LOCK);
        let opened = fs::create_dir_all(&self.path)
            .and_then(|()| File::options().create(true).append(true).read(true).open(&path));
        let readers_lock = opened.at(&path)?;
        readers_lock.lock_shared().at(&path)?;
        Ok(CacheSnapshot { folder: self, state: self.files.state().ok().flatten(), readers_lock })
    }

    /// Waits for the turn if it `may_wait`, and is [`Error::Busy`] if not.
    pub fn turn(&self, may_wait: bool) -> Result<CacheTurn<'_>> {
        Ok(CacheTurn { folder: self, _turn: self.files.backend.begin_change(may_wait)? })
    }

    /// Removes the folder at once, whoever is reading it.
    pub fn remove(&self) -> Result<()> {
        match fs::remove_dir_all(&self.path) {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removed => removed.at(&self.path),
        }
    }
}

impl CacheSnapshot<'_> {
    /// The manifest that the cache was last brought up to, with what it has of each segment.
    pub fn contents(&self) -> Option<(&StoredManifest, &BTreeMap<SegmentId, Filled>)> {
        let root = &self.state.as_ref()?.root;
        Some((root.manifest.as_ref()?, &root.filled))
    }

    /// The cells of each span in turn, as far as the cache has them.
    pub fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        self.state.as_ref().map_or(Ok(Vec::new()), |state| state.read(spans))
    }
}

impl Drop for CacheSnapshot<'_> {
    fn drop(&mut self) {
        // What this leaves behind goes with the next reader.
        if self.readers_lock.try_lock().is_ok()
            && let Ok(Some(now)) = self.folder.files.state()
        {
            let _ = tidy::tidy(&*self.folder.files.backend, &now.root);
        }
        let _ = self.readers_lock.unlock();
    }
}

impl CacheTurn<'_> {
    /// Begins a change. A cache whose root is damaged is emptied first.
    pub fn begin(&self) -> Result<CacheChange> {
        let files = &self.folder.files;
        let base = match files.state() {
            Ok(Some(state)) => state,
            _ => self.clear().and_then(|()| files.state()?.ok_or(Error::Superseded))?,
        };
        let State { root, source } = &base;
        let mut draft = Draft::new(source.clone(), root.number, root.families.clone(), FILE_BYTES);
        draft.continue_runs();
        Ok(CacheChange { filled: root.filled.clone(), base, draft, deleted: BTreeMap::new() })
    }

    /// Makes the cache forget all that it has.
    pub fn clear(&self) -> Result<()> {
        self.folder.files.swap_in_empty_root().map(drop)
    }

    /// Commits a change, unless another was committed since it began.
    pub fn commit(&self, change: CacheChange, manifest: &StoredManifest) -> Result<()> {
        let CacheChange { base, mut draft, deleted, filled } = change;
        draft.retain(|family| filled.contains_key(&family.segment));
        let (families, manifest) = (draft.finish(&deleted)?, Some(manifest.clone()));
        let next = Root { manifest, families, filled, ..Root::empty(base.root.number + 1)? };
        if !self.folder.files.backend.swap(Some(&base.source.root_file), &next.to_bytes())? {
            return Err(Error::Superseded);
        }
        draft.keep_files();
        Ok(())
    }
}

impl CacheChange {
    /// The manifest that the cache was last brought up to.
    pub fn earlier_manifest(&self) -> Option<&StoredManifest> {
        self.base.root.manifest.as_ref()
    }

    /// How many bytes the cache had of the segments that it keeps.
    pub fn kept_bytes(&self) -> u64 {
        let families = self.base.root.families.iter();
        let kept = families.filter(|(family, _)| self.filled.contains_key(&family.segment));
        kept.flat_map(|(_, runs)| runs).map(|run| run.bytes()).sum()
    }

    pub fn put(&mut self, cell: Cell<'static>) -> Result<()> {
        self.draft.put(cell)
    }

    /// Removes whatever the cache had of these spans.
    pub fn delete(&mut self, spans: &[Span]) -> Result<()> {
        self.deleted.extend(self.base.read(spans)?.iter().map(|cell| (*cell.key(), None)));
        Ok(())
    }

    /// Removes all that the cache had of a segment.
    pub fn drop_segment(&mut self, segment: SegmentId) {
        self.filled.remove(&segment);
        self.draft.retain(|family| family.segment != segment);
    }
}

impl State {
    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        lookup::read(&self.source, &self.root.families, spans)
    }
}
