//! The folder of a release that kept its cells in LMDB. Nothing here needs a key.
//!
//! ```text
//! hushdex-7/          a volume; the one with the highest number counts
//! hushdex-building/   a volume that was never published, or that is being removed
//! hushdex.lock        held by the one writer, of an old release or of this one
//! ```
//!
//! A volume is only ever read. Its collection's next state goes into a file store in the same folder, which
//! counts from the moment that it has a collection. The volume is then removed.

mod volume;

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use hushdex_scheme::{Cell, ChangeSet, Generation, Segment, StoredManifest};
use hushdex_server::{History, Master, Server};
use hushdex_store::files::{Backend, FileStore, Folder};
use hushdex_store::{
    AtPath, Commit, Error, Result, Snapshot, Store, Writer, admit, sync_directory,
};

use self::volume::Volume;

const BUILDING: &str = "hushdex-building";

/// A store that shows an old volume until a change has replaced it.
pub struct OldFolder {
    folder: PathBuf,
    files: FileStore,
    /// LMDB allows a process only one handle on a volume.
    open: Mutex<Option<Arc<Volume>>>,
}

impl OldFolder {
    /// `None` unless the folder has a volume, or the remains of one.
    pub fn at(folder: &Path) -> Option<Self> {
        let files = FileStore::in_folder(folder);
        let store = Self { folder: folder.to_owned(), files, open: Mutex::default() };
        let has_volume = store.volumes().is_ok_and(|volumes| !volumes.is_empty());
        (has_volume || folder.join(BUILDING).join(volume::DATA_FILE).exists()).then_some(store)
    }

    /// The published volumes, oldest first.
    fn volumes(&self) -> Result<Vec<PathBuf>> {
        let mut volumes = Vec::new();
        for entry in fs::read_dir(&self.folder).at(&self.folder)? {
            let entry = entry.at(&self.folder)?;
            let name = entry.file_name();
            let number = name.to_str().and_then(|name| name.strip_prefix("hushdex-"));
            let is_volume =
                |path: &PathBuf| volume::FILES.iter().any(|file| path.join(file).exists());
            let named = number.and_then(|it| it.parse::<u64>().ok()).map(|it| (it, entry.path()));
            volumes.extend(named.filter(|(_, path)| is_volume(path)));
        }
        volumes.sort_unstable();
        Ok(volumes.into_iter().map(|(_, path)| path).collect())
    }

    /// A snapshot of the newest volume, if there is one.
    fn old_snapshot(&self) -> Result<Option<volume::VolumeSnapshot>> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let Some(path) = self.volumes()?.pop() else { return Ok(None) };
        let volume = match open.take().filter(|volume| volume.path == path) {
            Some(volume) => volume,
            None => Arc::new(Volume::open(path)?),
        };
        open.insert(volume).clone().snapshot().map(Some)
    }

    /// Fails unless the file store's collection descends from a volume's, as it does if an upgrade was cut
    /// off after its commit. Any other volume may be the only copy of some mail.
    fn confirm_replaced(&self, old: &StoredManifest) -> Result<()> {
        let is_replaced = Master::open(&self.files).is_ok_and(|new| {
            new.manifest().signed.confirm_later_than("store", &old.signed).is_ok()
                && History::of(&new)
                    .change_at(old.generation)
                    .is_ok_and(|it| it == Some(old.change))
        });
        if is_replaced { Ok(()) } else { Err(Error::TwoCollections(self.folder.clone())) }
    }

    /// Only for the holder of the lock. The oldest goes first, so that a crash brings no old state back.
    fn remove_volumes(&self) -> Result<()> {
        *self.open.lock().unwrap_or_else(PoisonError::into_inner) = None;
        let building = self.folder.join(BUILDING);
        for path in self.volumes()? {
            clear(&building)?;
            fs::rename(&path, &building).at(&path)?;
            sync_directory(&self.folder)?;
        }
        clear(&building)
    }
}

/// Removes a volume's own files. A folder that has others too is kept, under a name that is in nobody's way.
fn clear(volume: &Path) -> Result<()> {
    let unless_gone = |removal: std::io::Result<()>| match removal {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
        removal => removal,
    };
    if volume.is_symlink() {
        return fs::remove_file(volume).at(volume);
    }
    for name in volume::FILES {
        unless_gone(fs::remove_file(volume.join(name))).at(volume)?;
    }
    let set_aside = |_| {
        let mut names =
            (1..).map(|number| volume.with_file_name(format!("hushdex-leftover-{number}")));
        fs::rename(volume, names.find(|name| !name.exists()).expect("numbers do not end"))
    };
    unless_gone(fs::remove_dir(volume)).or_else(set_aside).at(volume)
}

impl Store for OldFolder {
    fn folder(&self) -> Option<&Path> {
        Some(&self.folder)
    }

    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        Ok(self.movable_snapshot()?)
    }

    fn movable_snapshot(&self) -> Result<Box<dyn Snapshot + Send + '_>> {
        match self.files.movable_snapshot() {
            Err(Error::NoCollection(_)) => {}
            new => return new,
        }
        // An upgrade may be removing the volume just now.
        match self.old_snapshot() {
            Ok(Some(old)) => Ok(Box::new(old)),
            Ok(None) => self.files.movable_snapshot(),
            Err(error) => self.files.movable_snapshot().or(Err(error)),
        }
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        let files = self.files.writer()?;
        let old = self.old_snapshot().map(|old| old.map(|old| old.manifest().clone()));
        if files.generation() == Generation::default()
            && let Some(old) = old.as_ref().ok().cloned().flatten()
        {
            return Ok(Box::new(Replacing { store: self, old, files, catches_up: false }));
        }
        old?.map_or(Ok(()), |old| self.confirm_replaced(&old))?;
        self.remove_volumes().map(|()| files)
    }

    fn has_remains(&self) -> Result<bool> {
        Ok(Self::at(&self.folder).is_some() || self.files.has_remains()?)
    }

    fn remove(&self) -> Result<()> {
        let turn = Folder(self.folder.clone()).begin_change(false)?;
        if let (Ok(_), Ok(Some(old))) = (self.files.snapshot(), self.old_snapshot()) {
            self.confirm_replaced(old.manifest())?;
        }
        self.remove_volumes()?;
        drop(turn);
        self.files.remove()
    }
}

/// Writes the state that follows a volume's into the empty file store. It must bring every cell.
struct Replacing<'a> {
    store: &'a OldFolder,
    old: StoredManifest,
    files: Box<dyn Writer + 'a>,
    catches_up: bool,
}

impl Writer for Replacing<'_> {
    fn generation(&self) -> Generation {
        self.old.generation
    }

    fn catch_up(&mut self) -> Result<()> {
        self.catches_up = true;
        self.files.catch_up()
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> Result<()> {
        self.files.stage(cells)
    }

    fn commit(self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        if admit(Some(&self.old), change, self.catches_up)? == Commit::AlreadyApplied {
            return Ok(Commit::AlreadyApplied);
        }
        let is_old = |segment: &Segment| self.old.segment(segment.id).is_some();
        if change.manifest.segments.iter().any(is_old) {
            return Err(hushdex_scheme::Error::Outdated(self.old.format).into());
        }
        let commit = self.files.commit(change)?;
        // The next writer removes the volume, under the lock that the commit has given up.
        let removal = self.store.writer().map(|_| commit);
        removal.map_err(|error| Error::Unfinished(error.to_string()))
    }
}
