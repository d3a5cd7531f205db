//! The files of a memory. Each is JSON, and is replaced whole while a lock is held.
//!
//! ```text
//! store-HASH   the latest state that the store at some path has shown
//! ID           a collection's newest states, and its revocations that have not yet succeeded
//! ID-given     the holdings that were handed out in it, apart, since only a change reads them
//! last-export  the collection of the export that was last changed
//! reserve      room that is given up when the disk is full, so that a failed revocation is still noted
//! ```

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hushdex_scheme::CollectionId;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::facts::{CollectionFacts, Given, State};
use super::{Memory, old_files};
use crate::paths::resolved;

pub const LAST_EXPORT: &str = "last-export";

const RESERVE: &str = "reserve";
const RESERVE_BYTES: usize = 64 << 10;

/// The content of one kind of file.
pub trait Content: Clone + PartialEq + Serialize + DeserializeOwned {
    fn parse(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok()
    }
}

impl Content for Given {}

impl Content for CollectionId {}

impl Content for State {
    fn parse(bytes: &[u8]) -> Option<Self> {
        old_files::state(bytes)
    }
}

impl Content for CollectionFacts {
    fn parse(bytes: &[u8]) -> Option<Self> {
        serde_json::from_slice(bytes).ok().or_else(|| old_files::collection(bytes))
    }
}

/// The names of a store's files. Every path to one directory gives the first. If the path has links,
/// which a server may bend, it has a second of its own.
pub fn of_store(store: &Path) -> Vec<String> {
    let path = std::path::absolute(store).ok().filter(|_| !store.to_string_lossy().contains("://"));
    let mut places = match path {
        Some(path) => vec![resolved(&path), path.components().collect()],
        None => vec![store.to_owned()],
    };
    places.dedup();
    let hash =
        |place: &PathBuf| twox_hash::XxHash3_64::oneshot(place.as_os_str().as_encoded_bytes());
    places.iter().map(|place| format!("store-{:016x}", hash(place))).collect()
}

pub fn of_collection(collection: CollectionId) -> String {
    collection.to_string()
}

pub fn of_given(collection: CollectionId) -> String {
    format!("{collection}-given")
}

impl Memory {
    /// `None` if there is no such file. The error is the path of one that cannot be read.
    pub(super) fn read<T: Content>(&self, name: &str) -> Result<Option<T>, PathBuf> {
        let Some(path) = self.folder.as_ref().map(|folder| folder.join(name)) else {
            return Ok(None);
        };
        match fs::read(&path) {
            Ok(bytes) => T::parse(&bytes).map(Some).ok_or(path),
            Err(error) if error.kind() == io::ErrorKind::NotFound || !path.exists() => Ok(None),
            Err(_) => Err(path),
        }
    }

    pub(super) fn remove(&self, name: &str) -> io::Result<()> {
        match self.folder.as_ref().map(|folder| fs::remove_file(folder.join(name))) {
            Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }

    /// Replaces what a file has by what `edit` makes of it, while no other process does. A damaged file
    /// is left as it is, so that it goes on being noticed.
    pub(super) fn edit<T: Content>(
        &self,
        name: &str,
        edit: impl FnOnce(Option<T>) -> T,
    ) -> io::Result<()> {
        if self.is_homeless {
            return Err(io::Error::other(
                "there is no home folder, and XDG_STATE_HOME is no absolute path",
            ));
        }
        let Some(folder) = &self.folder else { return Ok(()) };
        let replace = || {
            fs::create_dir_all(folder)?;
            let lock = File::create(folder.join("lock"))?;
            lock.lock()?;
            let Ok(before) = self.read::<T>(name) else { return Ok(()) };
            let after = edit(before.clone());
            if before.as_ref() == Some(&after) {
                return Ok(());
            }
            write_draft(folder, &serde_json::to_vec(&after)?)?;
            fs::rename(folder.join("draft"), folder.join(name))
        };
        replace().map_err(|error| io::Error::other(format!("{}: {error}", folder.display())))
    }

    /// Removes a file if it is damaged.
    pub(super) fn clear_damage<T: Content>(&self, name: &str) -> io::Result<()> {
        self.read::<T>(name).map_or_else(|_| self.remove(name), |_| Ok(()))
    }
}

/// Puts the file `draft` on the disk, in the room of the reserve if there is no other.
fn write_draft(folder: &Path, bytes: &[u8]) -> io::Result<()> {
    let write = |name: &str, bytes: &[u8]| {
        let mut file = File::create(folder.join(name))?;
        // An empty file after a power cut would forget a revocation.
        file.write_all(bytes).and_then(|()| file.sync_data())
    };
    let reserve = folder.join(RESERVE);
    if let Err(error) = write("draft", bytes) {
        let is_full =
            matches!(error.kind(), io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded);
        let is_freed = is_full && fs::remove_file(reserve).is_ok();
        return if is_freed { write("draft", bytes) } else { Err(error) };
    }
    if !reserve.exists() && write(RESERVE, &[0xff; RESERVE_BYTES]).is_err() {
        let _ = fs::remove_file(reserve);
    }
    Ok(())
}
