//! The store's folder: its lock, and the removal of all its volumes.

use std::fs::{self, File, TryLockError};
use std::io::ErrorKind;
use std::sync::PoisonError;

use super::Embedded;
use super::environment::explain_read_only;
use super::volume::{Volume, refuse_link};
use crate::{AtPath, Error, Result, sync_directory};

/// Names the one volume that no reader looks at.
pub const BUILDING: &str = "building";
const LOCK: &str = "hushdex.lock";

impl Embedded {
    /// Waits to be the one writer, and clears what the last one left unpublished.
    pub(super) fn lock(&self) -> Result<File> {
        let lock = self.lock_file()?;
        lock.lock().at(&self.directory.join(LOCK))?;
        self.clear_building().map(|()| lock)
    }

    fn lock_file(&self) -> Result<File> {
        fs::create_dir_all(&self.directory).at(&self.directory).map_err(explain_read_only)?;
        let path = self.directory.join(LOCK);
        refuse_link(&path)?;
        File::options().create(true).append(true).open(&path).at(&path).map_err(explain_read_only)
    }

    fn clear_building(&self) -> Result<()> {
        let path = self.volume_path(BUILDING);
        match Volume::remove(&path) {
            // Files that are not ours are kept, where they are in nobody's way.
            Err(Error::Io { error, .. }) if error.kind() == ErrorKind::DirectoryNotEmpty => {
                let mut names = (1..).map(|number| self.volume_path(format!("leftover-{number}")));
                let free = names.find(|name| !name.exists()).expect("numbers do not end");
                fs::rename(&path, free).at(&path)
            }
            removal => removal.map_err(explain_read_only),
        }
    }

    /// Oldest first, so that a crash cannot bring an old generation back. The lock file stays, since
    /// another writer may be about to take it.
    pub(super) fn remove_volumes(&self) -> Result<()> {
        let lock = self.lock_file()?;
        // To wait would be to remove what that writer adds, which nobody was asked about.
        lock.try_lock().map_err(|error| match error {
            TryLockError::WouldBlock => Error::Busy(self.directory.clone()),
            TryLockError::Error(error) => Error::Io { path: self.directory.join(LOCK), error },
        })?;
        // NFS keeps a file that is still mapped, under another name.
        *self.open.lock().unwrap_or_else(PoisonError::into_inner) = Default::default();
        for volume in self.volumes()? {
            self.clear_building()?;
            fs::rename(&volume, self.volume_path(BUILDING))
                .at(&volume)
                .map_err(explain_read_only)?;
            sync_directory(&self.directory)?;
        }
        self.clear_building()
    }
}
