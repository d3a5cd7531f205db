use std::fs::{self, File};
use std::io::{self, ErrorKind, Read, Write};
use std::path::Path;

use hushdex_scheme::Manifest;
use hushdex_scheme::envelope::{Enveloped, kind_of};
use hushdex_store::AtPath;
use tempfile::NamedTempFile;
use zeroize::Zeroizing;

use crate::lock::LockedKey;
use crate::{Error, OwnerKey, Passphrase, Result, UserKey};

/// A key file is one short line; this bounds what is read of a file that is not one.
const MAX_FILE: usize = 4096;

/// What a key file holds.
#[derive(Clone)]
pub enum Key {
    Owner(OwnerKey),
    User(UserKey),
}

impl Enveloped for OwnerKey {
    const KIND: &'static str = "owner key";
}

impl Enveloped for UserKey {
    const KIND: &'static str = "user key";
}

impl Key {
    /// Reads a key file that has no passphrase.
    pub fn load(path: &Path) -> Result<Self> {
        Self::load_with(path, || Err(io::Error::other("it has a passphrase")))
    }

    /// `ask` is called only if the file has a passphrase.
    pub fn load_with(path: &Path, ask: impl FnOnce() -> io::Result<Passphrase>) -> Result<Self> {
        let mut line = read(path)?;
        if kind_of(&line) == Some(LockedKey::KIND) {
            let unlocked = LockedKey::from_line(&line).at(path)?.unlock(&ask().at(path)?)?;
            line = unlocked.ok_or_else(|| Error::WrongPassphrase(path.to_owned()))?;
        }
        match kind_of(&line) {
            Some(OwnerKey::KIND) => Ok(Self::Owner(OwnerKey::from_line(&line).at(path)?)),
            Some(UserKey::KIND) => Ok(Self::User(UserKey::from_line(&line).at(path)?)),
            _ => Err(Error::NotAKeyFile(path.to_owned())),
        }
    }

    /// Writes a new file, whole and durably, that only its owner can read. A file that already
    /// holds this very key is left alone; any other is an error.
    pub fn save(&self, path: &Path, passphrase: Option<&str>) -> Result<()> {
        if self.is_saved_at(path)? {
            return Ok(());
        }
        self.write(path, passphrase, |draft| draft.persist_noclobber(path))
    }

    /// Fails if [`Key::save`] would, as far as can be told without writing the key.
    pub fn confirm_savable(&self, path: &Path) -> Result<()> {
        if self.is_saved_at(path)? { Ok(()) } else { draft_beside(path).map(drop) }
    }

    fn is_saved_at(&self, path: &Path) -> Result<bool> {
        if path.symlink_metadata().is_err() {
            return Ok(false);
        }
        let same = Self::load(path).is_ok_and(|existing| existing.is_same(self));
        if same { Ok(true) } else { Err(Error::KeyFileExists(path.to_owned())) }
    }

    /// Gives the file that this key was loaded from another passphrase, or none, in one step.
    pub fn protect(&self, path: &Path, passphrase: Option<&str>) -> Result<()> {
        let path = &fs::canonicalize(path).at(path)?;
        self.write(path, passphrase, |draft| draft.persist(path))
    }

    pub fn owner(&self) -> Result<&OwnerKey> {
        match self {
            Self::Owner(key) => Ok(key),
            Self::User(_) => Err(Error::NotOwner),
        }
    }

    /// Whether this key was made for a collection. The manifest is not authenticated.
    pub fn belongs_to(&self, manifest: &Manifest) -> bool {
        match self {
            Self::Owner(key) => key.collection(manifest.collection).owner_tag() == manifest.owner,
            Self::User(key) => key.collection == manifest.collection,
        }
    }

    /// A user's files from two grants differ in what they expect of a store, but are one key.
    fn is_same(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::User(a), Self::User(b)) => {
                a.collection == b.collection && a.grant_tag() == b.grant_tag()
            }
            _ => self.to_line() == other.to_line(),
        }
    }

    fn write(
        &self,
        path: &Path,
        passphrase: Option<&str>,
        persist: impl FnOnce(NamedTempFile) -> Result<File, tempfile::PersistError>,
    ) -> Result<()> {
        let mut line = self.to_line();
        if let Some(passphrase) = passphrase {
            line = LockedKey::lock(&line, passphrase)?.to_line().into();
        }
        let (folder, mut draft) = draft_beside(path)?;
        draft.write_all(&line).and_then(|()| draft.as_file().sync_all()).at(path)?;
        persist(draft).map_err(|failure| failure.error).at(path)?;
        Ok(File::open(folder).and_then(|folder| folder.sync_all()).at(folder)?)
    }

    fn to_line(&self) -> Zeroizing<Vec<u8>> {
        Zeroizing::new(match self {
            Self::Owner(key) => key.to_line(),
            Self::User(key) => key.to_line(),
        })
    }
}

/// The folder of `path`, and a temporary file in it. Such a file starts with mode 0600.
fn draft_beside(path: &Path) -> Result<(&Path, NamedTempFile)> {
    let folder = path.parent().filter(|folder| *folder != Path::new("")).unwrap_or(".".as_ref());
    fs::create_dir_all(folder).at(folder)?;
    Ok((folder, NamedTempFile::new_in(folder).at(folder)?))
}

/// A backup may have been wrapped or indented. Only its kind has a space that matters.
fn read(path: &Path) -> Result<Zeroizing<Vec<u8>>> {
    let file = match File::open(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => {
            return Err(Error::NoKeyFile(path.to_owned()));
        }
        file => file.at(path)?,
    };
    let mut line = Zeroizing::new(Vec::with_capacity(MAX_FILE + 2));
    file.take(MAX_FILE as u64).read_to_end(&mut line).at(path)?;
    line.retain(u8::is_ascii_graphic);
    if let Some(at) = line.windows(4).position(|word| word == b"key\"") {
        line.insert(at, b' ');
    }
    Ok(line)
}
