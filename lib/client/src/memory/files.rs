//! The files of a memory.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::Memory;

/// The names of a store's files. Every path to one directory gives the first. If the path has links,
/// which a server may bend, it has a second of its own.
pub fn names_of(store: &Path) -> Vec<String> {
    let path = std::path::absolute(store).ok().filter(|_| !store.to_string_lossy().contains("://"));
    let resolve = |path: &PathBuf| {
        let below =
            |above: &Path| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?));
        path.ancestors().find_map(below)
    };
    let tidy = |path: PathBuf| path.components().collect::<PathBuf>();
    let mut places =
        Vec::from_iter(path.as_ref().and_then(resolve).into_iter().chain(path).map(tidy));
    places.extend(places.is_empty().then(|| store.to_owned()));
    places.dedup();
    let name = |place: &PathBuf| {
        format!(
            "store-{:016x}",
            twox_hash::XxHash3_64::oneshot(place.as_os_str().as_encoded_bytes())
        )
    };
    places.iter().map(name).collect()
}

impl Memory {
    pub(super) fn read<T: DeserializeOwned>(&self, name: &str) -> Option<T> {
        serde_json::from_slice(&fs::read(self.folder.as_ref()?.join(name)).ok()?).ok()
    }

    /// The path of a file that is there, and cannot be read or makes no sense.
    pub(super) fn damaged<T: DeserializeOwned>(&self, name: &str) -> Option<PathBuf> {
        let path = self.folder.as_ref()?.join(name);
        (path.exists() && self.read::<T>(name).is_none()).then_some(path)
    }

    pub(super) fn remove(&self, name: &str) -> io::Result<()> {
        match self.folder.as_ref().map(|folder| fs::remove_file(folder.join(name))) {
            Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }

    /// Replaces what a file has by what `edit` makes of it, while no other process does.
    pub(super) fn edit<T: Clone + PartialEq + Serialize + DeserializeOwned>(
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
            let before = self.read::<T>(name);
            let after = edit(before.clone());
            if before.as_ref() == Some(&after) {
                return Ok(());
            }
            let mut draft = File::create(folder.join("draft"))?;
            draft.write_all(&serde_json::to_vec(&after)?)?;
            // An empty file after a power cut would forget a revocation.
            draft.sync_data()?;
            fs::rename(folder.join("draft"), folder.join(name))
        };
        replace().map_err(|error| io::Error::other(format!("{}: {error}", folder.display())))
    }
}
