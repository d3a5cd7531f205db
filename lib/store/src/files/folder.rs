//! A folder as the file store's back end. Writers take turns by a lock, and a rename swaps the root.

use std::fmt;
use std::fs::{self, File, OpenOptions, TryLockError};
use std::io::{self, ErrorKind, Write};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use rustix::fs::OFlags;

use super::name::FileName;
use super::{Backend, FileRange, MOST_ROOT_BYTES, ROOT, RootFile, Turn};
use crate::{AtPath, Error, Result, sync_directory};

const LOCK: &str = "hushdex.lock";
/// A file's name ends in this until the file is whole.
const PARTIAL: &str = ".part";

/// The folder at a path, which need not exist yet.
pub struct Folder(pub PathBuf);

impl Folder {
    /// `None` if there is no such file.
    fn open(&self, name: &str) -> Result<Option<File>> {
        let path = self.0.join(name);
        unless_gone(plain_file().read(true).open(&path)).at(&path)
    }

    /// Reads up to `len` bytes. `None` if the file is gone.
    fn read(&self, file: &File, name: &str, start: u64, len: usize) -> Result<Option<Vec<u8>>> {
        let (mut bytes, mut done) = (vec![0; len], 0);
        while done < len {
            match unless_gone(file.read_at(&mut bytes[done..], start + done as u64)) {
                Ok(Some(0)) => break,
                Ok(Some(count)) => done += count,
                Ok(None) => return Ok(None),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error).at(&self.0.join(name)),
            }
        }
        bytes.truncate(done);
        Ok(Some(bytes))
    }

    /// Returns the path of the new file, which is on the disk and has yet to get its name.
    fn write_partial(&self, name: &str, bytes: &[u8]) -> Result<PathBuf> {
        let path = self.0.join(format!("{name}{PARTIAL}"));
        let mut file = File::create_new(&path).at(&path)?;
        let written = file.write_all(bytes).and_then(|()| file.sync_all());
        written.inspect_err(|_| _ = fs::remove_file(&path)).at(&path)?;
        Ok(path)
    }

    fn lock(&self, may_wait: bool) -> Result<Turn> {
        let path = self.0.join(LOCK);
        let opened = fs::create_dir_all(&self.0)
            .and_then(|()| plain_file().create(true).append(true).open(&path));
        let lock = opened.map_err(|error| match error.kind() {
            ErrorKind::PermissionDenied | ErrorKind::ReadOnlyFilesystem => {
                Error::ReadOnly { path: self.0.clone(), error }
            }
            _ => Error::Io { path: path.clone(), error },
        })?;
        match lock.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) if may_wait => lock.lock().at(&path)?,
            Err(TryLockError::WouldBlock) => return Err(Error::Busy(self.0.clone())),
            Err(TryLockError::Error(error)) => return Err(error).at(&path),
        }
        Ok(Turn(Some(lock)))
    }
}

impl Backend for Folder {
    fn folder(&self) -> Option<&Path> {
        Some(&self.0)
    }

    fn get(&self, ranges: &[FileRange]) -> Result<Vec<Option<Vec<u8>>>> {
        let mut found = Vec::with_capacity(ranges.len());
        for of_one_file in ranges.chunk_by(|a, b| a.name == b.name) {
            let file = self.open(&of_one_file[0].name)?;
            for FileRange { name, bytes } in of_one_file {
                let len = (bytes.end - bytes.start) as usize;
                let read = file.as_ref().map(|file| self.read(file, name, bytes.start, len));
                found.push(read.transpose()?.flatten());
            }
        }
        Ok(found)
    }

    fn put(&self, name: &str, bytes: &[u8]) -> Result<()> {
        let partial = self.write_partial(name, bytes)?;
        fs::rename(&partial, self.0.join(name)).at(&partial)
    }

    fn list(&self) -> Result<Vec<String>> {
        let entries = unless_gone(fs::read_dir(&self.0)).at(&self.0)?.into_iter().flatten();
        let names = entries.map(|entry| Ok(entry?.file_name().to_string_lossy().into_owned()));
        names.collect::<io::Result<_>>().at(&self.0)
    }

    fn delete(&self, names: &[String]) -> Result<()> {
        let mut paths = names.iter().map(|name| self.0.join(name));
        paths.try_for_each(|path| unless_gone(fs::remove_file(&path)).map(drop).at(&path))
    }

    fn root(&self) -> Result<Option<RootFile>> {
        let Some(file) = self.open(ROOT)? else { return Ok(None) };
        let len = file.metadata().at(&self.0.join(ROOT))?.len().min(MOST_ROOT_BYTES as u64);
        let bytes = self.read(&file, ROOT, 0, len as usize)?;
        Ok(bytes.map(|bytes| RootFile { bytes, version: String::new() }))
    }

    fn swap(&self, current: Option<&RootFile>, next: &[u8]) -> Result<bool> {
        // The files' names must be on the disk before a root that lists them, and the folder may be new.
        sync_directory(&self.0)?;
        if current.is_none() {
            sync_directory(&self.0.join(".."))?;
        }
        let partial = self.write_partial(ROOT, next)?;
        // The lock makes this comparison needless, but only on a file system whose locks hold.
        if self.root()?.as_ref() != current {
            return fs::remove_file(&partial).map(|()| false).at(&partial);
        }
        // NFS can report a rename as failed after it has made it.
        let swapped = fs::rename(&partial, self.0.join(ROOT)).at(&partial);
        let outcome = swapped.and_then(|()| sync_directory(&self.0));
        outcome.map(|()| true).map_err(|error| Error::Uncertain(error.to_string()))
    }

    /// Takes the lock, and removes the files that a killed writer had half written.
    fn begin_change(&self, may_wait: bool) -> Result<Turn> {
        let turn = self.lock(may_wait)?;
        let is_ours = |name: &str| name == ROOT || FileName::parse(name).is_some();
        let mut partial = self.list()?;
        partial.retain(|name| name.strip_suffix(PARTIAL).is_some_and(is_ours));
        self.delete(&partial).map(|()| turn)
    }
}

impl fmt::Display for Folder {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.display().fmt(out)
    }
}

/// Whoever keeps the folder could plant a link to a file of the user's, or a pipe that never answers.
fn plain_file() -> OpenOptions {
    let mut options = File::options();
    options.custom_flags((OFlags::NOFOLLOW | OFlags::NONBLOCK).bits() as i32);
    options
}

/// NFS says that a file is stale where a local file system says that it is not found.
fn unless_gone<T>(outcome: io::Result<T>) -> io::Result<Option<T>> {
    match outcome {
        Err(error)
            if matches!(error.kind(), ErrorKind::NotFound | ErrorKind::StaleNetworkFileHandle) =>
        {
            Ok(None)
        }
        outcome => outcome.map(Some),
    }
}
