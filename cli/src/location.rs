//! Where the store and the key are, and how each is opened.

use std::cell::OnceCell;
use std::env;
use std::path::{Path, PathBuf};
use std::sync::Once;

use anyhow::{Context, Result, bail};
use hushdex_client::memory::Recollection;
use hushdex_client::{Key, Memory, Passphrase};
use hushdex_scheme::{CollectionId, Manifest};
use hushdex_server::Server;
use hushdex_store::{Embedded, Notice, Store, remote};

use crate::passphrase;
use crate::terminal::note;

pub struct Locations {
    pub store: Option<PathBuf>,
    pub key: Option<PathBuf>,
    pub passphrase_file: Option<PathBuf>,
    /// The store that the export in hand was taken from a moment ago.
    pub export_of: Option<PathBuf>,
    /// The only one that may be read or changed.
    pub collection: Option<CollectionId>,
    /// So that a passphrase is asked for once.
    pub loaded: OnceCell<Key>,
    pub memory: Memory,
}

impl Locations {
    pub fn store_path(&self) -> Result<PathBuf> {
        let default = || in_home("XDG_DATA_HOME", ".local/share", "store");
        self.store.clone().or_else(default).context("there is no home directory; give --store")
    }

    pub fn key_path(&self) -> Result<PathBuf> {
        let default = || in_home("XDG_CONFIG_HOME", ".config", "owner.key");
        self.key.clone().or_else(default).context("there is no home directory; give --key")
    }

    pub fn cache_path(&self) -> Option<PathBuf> {
        in_home("XDG_CACHE_HOME", ".cache", "sync")
    }

    /// What is never indexed, although it may lie among the documents.
    pub fn own_files(&self) -> Result<Vec<PathBuf>> {
        let kept = self.cache_path().into_iter().chain(self.memory.folder().map(Path::to_owned));
        Ok([self.store_path()?, self.key_path()?].into_iter().chain(kept).collect())
    }

    pub fn store(&self) -> Result<Box<dyn Store>> {
        let path = self.store_path()?;
        let notice: Option<Notice> = Some(Box::new(|why| note(why)));
        if remote::is_url(&path) {
            let needs_key = || format!("{} admits only the holders of its keys", path.display());
            let caller = self.key().with_context(needs_key)?.caller();
            return Ok(hushdex_store::open(&path, Some(caller), notice)?);
        }
        crate::crash::blame_faults_on(&path);
        // Some commands open the store more than once.
        static WARNING: Once = Once::new();
        WARNING.call_once(|| warn_of_network(&path));
        Ok(hushdex_store::open(&path, None, notice)?)
    }

    /// What has been seen of the store, or of collections alone if an export is read.
    pub fn recall(&self, is_store: bool) -> Result<Recollection<'_>> {
        let recollection = match &self.export_of {
            _ if is_store => self.memory.recall(Some(&self.store_path()?)),
            Some(store) => self.memory.recall_after_export(store),
            None => self.memory.recall(None),
        };
        Ok(recollection.named(self.collection.is_some()))
    }

    pub fn key(&self) -> Result<&Key> {
        if let Some(key) = self.loaded.get() {
            return Ok(key);
        }
        let path = self.key_path()?;
        let key = Key::load_with(&path, || {
            self.given_passphrase().unwrap_or_else(|| passphrase::ask(&path))
        })?;
        Ok(self.loaded.get_or_init(|| key))
    }

    pub fn given_passphrase(&self) -> Option<std::io::Result<Passphrase>> {
        self.passphrase_file.as_deref().map(passphrase::from_file)
    }

    /// The default key may be absent, or another collection's. One that was named must fit.
    pub fn key_if_any(&self, server: &dyn Server) -> Result<Option<&Key>> {
        if self.key.is_none() && !self.key_path().is_ok_and(|path| path.exists()) {
            return Ok(None);
        }
        let key =
            Some(self.key()?).filter(|key| self.key.is_some() || key.belongs_to(server.manifest()));
        // A server can sign a manifest of its own, which no key of the user's fits.
        if key.is_none() {
            note(
                "warning: your key is not this collection's, so nothing shows that its owner wrote this",
            );
        }
        Ok(key)
    }

    /// Fails if `--collection` names another.
    pub fn confirm_collection(&self, Manifest { collection, .. }: &Manifest) -> Result<()> {
        if self.collection.is_some_and(|meant| meant != *collection) {
            bail!("this is the collection {collection}, not the one that --collection names");
        }
        Ok(())
    }

    /// Fails if a change that took access away is not in this machine's memory.
    pub fn confirm_remembered(&self) -> Result<()> {
        if self.memory.has_failed() {
            bail!(
                "the access was taken away, but this machine could not remember that, so a store that \
                 was rolled back would give it back unnoticed. Mend the fault above, and then run \
                 `hushdex info` before you add anything"
            );
        }
        Ok(())
    }

    /// A key in the store would go wherever the store goes.
    pub fn confirm_outside_store(&self, key: &Path) -> Result<()> {
        if resolved(key)?.starts_with(resolved(&self.store_path()?)?) {
            bail!(
                "{} is inside the store, which must never hold a key; put it elsewhere",
                key.display()
            );
        }
        Ok(())
    }
}

pub fn memory_of_this_machine() -> Memory {
    Memory::of_this_machine().on_warning(|warning| note(format_args!("warning: {warning}")))
}

fn in_home(variable: &str, default: &str, name: &str) -> Option<PathBuf> {
    let given = env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(given.or_else(|| Some(env::home_dir()?.join(default)))?.join("hushdex").join(name))
}

/// An absolute path with links resolved as far as it exists.
fn resolved(path: &Path) -> Result<PathBuf> {
    let path = std::path::absolute(path).with_context(|| path.display().to_string())?;
    let resolve =
        |above: &Path| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?));
    Ok(path.ancestors().find_map(resolve).unwrap_or(path.clone()).components().collect())
}

fn warn_of_network(store: &Path) {
    if !store.to_string_lossy().contains("://")
        && let Some(kind) = Embedded::at(store).network_file_system()
    {
        note(format_args!(
            "warning: {} is on {kind}, where the store's locks may not hold: using it from two \
             machines or mounts at once can damage it. Keep it on a local disk, and share it with \
             `hushdex serve`",
            store.display()
        ));
    }
}
