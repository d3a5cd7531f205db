//! Where a collection's store and key are, and how each is opened.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use hushdex_legacy::lmdb::OldFolder;
use hushdex_reader::Key;
use hushdex_s3::Bucket;
use hushdex_scheme::{CollectionId, Manifest};
use hushdex_store::files::FileStore;
use hushdex_store::{Notice, Store, remote};

use crate::paths::in_home;
use crate::private::Privacy;
use crate::{Error, Frontend, Memory, Result};

/// A store, and a key to it. Each is opened when a method first needs it.
///
/// Threads can share a `Collection`.
pub struct Collection {
    pub(crate) location: Option<PathBuf>,
    pub(crate) store: OnceLock<Box<dyn Store>>,
    /// It is held while the store is being opened.
    pub(crate) opening: Mutex<()>,
    pub(crate) is_single_writer: bool,
    pub(crate) key_file: Option<PathBuf>,
    /// A key that was not named is the machine's usual one, which may be absent or another collection's.
    pub(crate) is_key_named: bool,
    pub(crate) key: OnceLock<Key>,
    /// An export or a job's results, which is read in place of the store.
    pub(crate) export: Option<PathBuf>,
    /// The store that the export was taken from a moment ago.
    pub(crate) exported_from: Option<PathBuf>,
    pub(crate) named: Option<CollectionId>,
    pub(crate) memory: Memory,
    pub(crate) cache_folder: Option<PathBuf>,
    /// Where this machine notes how each sync has ended.
    pub(crate) runs_folder: Option<PathBuf>,
    pub(crate) privacy: Privacy,
    pub(crate) frontend: Arc<dyn Frontend>,
}

impl Collection {
    /// Opens `store`, which is a directory, `s3://BUCKET/PREFIX`, `hbase://HOST:PORT/NAME` or
    /// `https://HOST:PORT`. Nothing is read yet.
    ///
    /// ```no_run
    /// use hushdex_client::{Collection, Key};
    ///
    /// let collection = Collection::open("store".as_ref(), Key::load("owner.key".as_ref())?)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn open(store: &Path, key: Key) -> Result<Self> {
        let collection = Self::of_this_machine().with_store(store).with_key(key);
        collection.store()?;
        Ok(collection)
    }

    /// The store, key file, memory and cache that the `hushdex` command uses when no option names
    /// others. The methods that begin with `with_` replace the first three.
    ///
    /// ```no_run
    /// let collection = hushdex_client::Collection::of_this_machine()
    ///     .with_store("https://archive.example:8443")
    ///     .with_key_file("auditor.key");
    /// ```
    pub fn of_this_machine() -> Self {
        Self {
            location: in_home("XDG_DATA_HOME", ".local/share", "store"),
            store: OnceLock::new(),
            opening: Mutex::new(()),
            is_single_writer: false,
            key_file: in_home("XDG_CONFIG_HOME", ".config", "owner.key"),
            is_key_named: false,
            key: OnceLock::new(),
            export: None,
            exported_from: None,
            named: None,
            memory: Memory::of_this_machine(),
            cache_folder: in_home("XDG_CACHE_HOME", ".cache", "sync"),
            runs_folder: in_home("XDG_STATE_HOME", ".local/state", "runs"),
            privacy: Privacy::of_this_machine(),
            frontend: Arc::new(()),
        }
    }

    /// Uses the store at this directory or address.
    pub fn with_store(self, location: impl Into<PathBuf>) -> Self {
        let privacy = self.privacy.closed();
        Self { location: Some(location.into()), store: OnceLock::new(), privacy, ..self }
    }

    /// Uses a store that is open already, or one of the program's own making. The memory knows it by
    /// its `location`.
    pub fn with_open_store(self, location: impl Into<PathBuf>, store: Box<dyn Store>) -> Self {
        Self { store: store.into(), ..self.with_store(location) }
    }

    /// Vouches that no two changes of the store ever overlap, on any machine. A bucket is then used even if
    /// it does not honour conditional writes, and two changes at once can destroy the collection.
    pub fn with_single_writer(self) -> Self {
        Self { is_single_writer: true, ..self }
    }

    /// Uses the key in this file. A first build makes the file if it is not there.
    pub fn with_key_file(self, path: impl Into<PathBuf>) -> Self {
        let privacy = self.privacy.closed();
        Self {
            key_file: Some(path.into()),
            is_key_named: true,
            key: OnceLock::new(),
            privacy,
            ..self
        }
    }

    /// Uses a key that is at hand.
    pub fn with_key(self, key: Key) -> Self {
        let privacy = self.privacy.closed();
        Self { key_file: None, is_key_named: true, key: key.into(), privacy, ..self }
    }

    /// Reads an export, or the saved results of a search job, in place of the store. Such a collection
    /// can be searched, and can prepare tokens. Whatever commits still does so in the store.
    pub fn with_export(self, directory: impl Into<PathBuf>) -> Self {
        Self { export: Some(directory.into()), ..self }
    }

    /// Says that the export was taken from this store a moment ago, so that it may not be an old one.
    pub fn with_export_source(self, store: impl Into<PathBuf>) -> Self {
        Self { exported_from: Some(store.into()), ..self }
    }

    /// Refuses a store or an export that holds any other collection.
    pub fn with_id(self, collection: CollectionId) -> Self {
        Self { named: Some(collection), ..self }
    }

    /// Uses another memory than the one that the `hushdex` command has on this machine.
    pub fn with_memory(self, memory: Memory) -> Self {
        Self { memory, ..self }
    }

    /// Shows warnings and progress, and asks for passphrases, through `frontend`.
    pub fn with_frontend(self, frontend: impl Frontend + 'static) -> Self {
        Self { frontend: Arc::new(frontend), ..self }
    }

    /// The directory or address of the store.
    pub fn location(&self) -> Result<&Path> {
        self.location.as_deref().ok_or(Error::NoHome("--store"))
    }

    /// Gives up the store, for `hushdex-service` to serve. It needs no key.
    pub fn into_servable(mut self) -> Result<Box<dyn Store>> {
        if remote::is_url(self.location()?) {
            return Err(Error::ServerOfServer);
        }
        let store = self.store()?;
        if self.named.is_some() {
            self.confirm_named(store.snapshot()?.manifest())?;
        }
        Ok(self.store.take().expect("it was just opened"))
    }

    pub(crate) fn store(&self) -> Result<&dyn Store> {
        let _opening = self.opening.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(store) = self.store.get() {
            return Ok(&**store);
        }
        let store = self.open_store(self.location()?)?;
        Ok(&**self.store.get_or_init(|| store))
    }

    pub(crate) fn open_store(&self, location: &Path) -> Result<Box<dyn Store>> {
        self.open_store_with(location, || Ok(self.key()?.caller()))
    }

    /// Only a server needs the `caller`, who signs the requests.
    pub(crate) fn open_store_with(
        &self,
        location: &Path,
        caller: impl FnOnce() -> Result<Arc<dyn remote::Caller>>,
    ) -> Result<Box<dyn Store>> {
        let frontend = self.frontend.clone();
        let notice: Notice = Box::new(move |why| frontend.tell(&why));
        if remote::is_url(location) {
            let needs_key =
                |error| Error::NeedsKey { store: location.into(), error: Box::new(error) };
            let caller = caller().map_err(needs_key)?;
            return Ok(hushdex_store::open(location, Some(caller), Some(notice))?);
        }
        if hushdex_s3::is_url(location) {
            let mut settings = hushdex_s3::Settings::of_user()?;
            (settings.is_single_writer, settings.notice) = (self.is_single_writer, Some(notice));
            return Ok(Box::new(FileStore::on(Bucket::at(&location.to_string_lossy(), settings)?)));
        }
        if let Some(old) = OldFolder::at(location) {
            hushdex_store::confirm_local(location)?;
            self.frontend.opening_old_store(location);
            return Ok(Box::new(old));
        }
        Ok(hushdex_store::open(location, None, Some(notice))?)
    }

    /// Whether the store is a folder, and not a server, a bucket or HBase.
    pub(crate) fn is_in_folder(&self) -> bool {
        self.location.as_ref().is_some_and(|location| !location.to_string_lossy().contains("://"))
    }

    /// Fails if the user has named another collection.
    pub(crate) fn confirm_named(&self, manifest: &Manifest) -> Result<()> {
        match self.named {
            Some(named) if named != manifest.collection => {
                Err(Error::NotTheNamed(manifest.collection))
            }
            _ => Ok(()),
        }
    }

    /// What is never indexed, although it may lie among the documents.
    pub(crate) fn own_files(&self) -> Vec<PathBuf> {
        let own = [
            &self.location,
            &self.key_file,
            &self.cache_folder,
            &self.runs_folder,
            &self.privacy.folder,
        ]
        .map(Option::as_deref);
        own.into_iter().chain([self.memory.folder()]).flatten().map(Path::to_owned).collect()
    }
}
