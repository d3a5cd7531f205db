//! Sealed files on the owner's machine. One that is lost, damaged or not the owner's is simply absent.
#![warn(missing_docs)]

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hushdex_scheme::{CollectionId, Nonce, Tag};
use tempfile::NamedTempFile;

use crate::OwnerKey;
use crate::keys::sealer;
use crate::prf::{Prf, Setting, random};

const LABEL: &str = "cache";

/// One collection's files.
pub struct Cache {
    folder: Option<PathBuf>,
    keys: Prf,
}

impl Cache {
    /// With no folder, it keeps nothing.
    pub fn new(folder: Option<&Path>, key: &OwnerKey, collection: CollectionId) -> Self {
        Self {
            folder: folder.map(|folder| folder.join(collection.to_string())),
            keys: key.collection(collection).cache(),
        }
    }

    /// What was last written under this name.
    pub fn read(&self, name: &str) -> Option<Vec<u8>> {
        let mut sealed = fs::read(self.folder.as_ref()?.join(self.file(name))).ok()?;
        let nonce = Nonce(*sealed.last_chunk()?);
        sealed.truncate(sealed.len() - Nonce::LEN);
        sealer(&self.keys).open(&setting(name, nonce), sealed)
    }

    /// The name is hidden too.
    pub fn write(&self, name: &str, text: Vec<u8>) -> io::Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        let nonce = Nonce::fresh(random().map_err(io::Error::other)?);
        let sealed = sealer(&self.keys).seal(&setting(name, nonce), text);
        let write = || {
            fs::create_dir_all(folder)?;
            let mut draft = NamedTempFile::new_in(folder)?;
            draft.write_all(&sealed).and_then(|()| draft.write_all(&nonce.0))?;
            draft.persist(folder.join(self.file(name))).map(drop).map_err(|failure| failure.error)
        };
        write().map_err(at(folder))
    }

    /// Removes all that was written.
    pub fn clear(&self) -> io::Result<()> {
        match self.folder.as_ref().map(|folder| fs::remove_dir_all(folder).map_err(at(folder))) {
            Some(Err(error)) if error.kind() != io::ErrorKind::NotFound => Err(error),
            _ => Ok(()),
        }
    }

    /// Opens an empty file of this name, for the caller to lock. `None` if there is no folder.
    pub fn lock_file(&self, name: &str) -> io::Result<Option<fs::File>> {
        let open = |folder: &PathBuf| {
            fs::create_dir_all(folder)
                .and_then(|()| fs::File::create(folder.join(name)))
                .map_err(at(folder))
        };
        self.folder.as_ref().map(open).transpose()
    }

    fn file(&self, name: &str) -> String {
        Tag(self.keys.bytes("file", &[name.as_bytes()])).to_string()
    }
}

fn setting(name: &str, nonce: Nonce) -> Setting<'_> {
    Setting { label: LABEL, context: name.as_bytes(), nonce, offset: 0 }
}

fn at(folder: &Path) -> impl Fn(io::Error) -> io::Error {
    move |error| io::Error::new(error.kind(), format!("{}: {error}", folder.display()))
}
