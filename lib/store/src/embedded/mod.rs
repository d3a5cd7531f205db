//! The store for one machine: a directory that holds one LMDB volume.
//!
//! ```text
//! hushdex-7/          the volume, named after the generation that it was built for
//! hushdex-building/   a volume that is being built; renaming it publishes it
//! hushdex.lock        held by the one writer
//! ```

mod address_space;
mod copying;
mod environment;
mod floor;
mod folder;
mod handles;
mod lookout;
mod network;
mod pieces;
mod snapshot;
mod view;
mod volume;
mod writer;

use std::fs;
use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::{Mutex, PoisonError};

use self::copying::CopyingSnapshot;
use self::handles::Handles;
use self::snapshot::EmbeddedSnapshot;
use self::view::Lease;
use self::volume::Volume;
use self::writer::EmbeddedWriter;
use crate::{AtPath, Error, Result, Snapshot, Store, Writer};

/// LMDB allows a process one handle on a volume, so share this value between threads.
pub struct Embedded {
    directory: PathBuf,
    open: Mutex<Handles>,
}

impl Embedded {
    /// Touches nothing until the store is read or written.
    pub fn at(directory: impl Into<PathBuf>) -> Self {
        Self { directory: directory.into(), open: Mutex::default() }
    }

    /// The name of the store's file system, such as `"NFS"`, if other machines may share it. Every
    /// FUSE file system counts, since a local one looks the same. The store need not exist yet.
    ///
    /// Such a store is safe only while one machine uses it, through one mount.
    pub fn network_file_system(&self) -> Option<&'static str> {
        network::file_system(&self.directory)
    }

    fn volume_path(&self, name: impl std::fmt::Display) -> PathBuf {
        self.directory.join(format!("hushdex-{name}"))
    }

    /// The published volumes, oldest first.
    fn volumes(&self) -> Result<Vec<PathBuf>> {
        let entries = match fs::read_dir(&self.directory) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
            entries => entries.at(&self.directory)?,
        };
        let mut numbers = Vec::new();
        for entry in entries {
            let name = entry.at(&self.directory)?.file_name();
            let number = name.to_str().and_then(|name| name.strip_prefix("hushdex-"));
            numbers.extend(number.and_then(|number| number.parse::<u64>().ok()));
        }
        numbers.sort_unstable();
        Ok(numbers.into_iter().map(|number| self.volume_path(number)).collect())
    }

    /// Acts on the newest volume.
    fn with_current<T>(&self, act: impl Fn(&mut Handles) -> Result<T>) -> Result<T> {
        let mut open = self.open.lock().unwrap_or_else(PoisonError::into_inner);
        let mut newest = self.volumes()?.pop();
        while let Some(path) = newest.take() {
            if !open.is_of(&path) {
                *open = Handles::of(path);
            }
            let was_open = open.is_open();
            let outcome = act(&mut open);
            if was_open && outcome.is_ok() {
                return outcome;
            }
            // A compaction may have replaced it, and be removing its files.
            newest = self.volumes()?.pop();
            if newest.as_ref() == Some(&open.path) {
                return outcome;
            }
        }
        // Or the space of a collection that was dropped would stay in use.
        *open = Handles::default();
        Err(Error::NoCollection(self.directory.display().to_string()))
    }

    fn lease(&self) -> Result<Lease> {
        self.with_current(Handles::lease)
    }

    /// Readers that have one open keep it until they are done. What stays, the next writer removes.
    fn remove_old_volumes(&self) {
        for old in self.volumes().unwrap_or_default().iter().rev().skip(1) {
            let _ = Volume::remove(old);
        }
    }
}

impl Store for Embedded {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        Ok(self.movable_snapshot()?)
    }

    fn movable_snapshot(&self) -> Result<Box<dyn Snapshot + Send + '_>> {
        let lease = self.lease()?;
        Ok(match lease.take_if_lasting() {
            Some(view) => Box::new(EmbeddedSnapshot::of(view)?),
            None => Box::new(CopyingSnapshot::of(self, lease)?),
        })
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        Ok(Box::new(EmbeddedWriter::start(self)?))
    }

    fn has_remains(&self) -> Result<bool> {
        Ok(!self.volumes()?.is_empty() || self.volume_path(folder::BUILDING).exists())
    }

    fn remove(&self) -> Result<()> {
        if self.has_remains()? { self.remove_volumes() } else { Ok(()) }
    }
}
