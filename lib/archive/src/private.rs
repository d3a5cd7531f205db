//! Private search: which reads go through a cache on this machine, and where that is kept.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use hushdex_indexer::Stage;
use hushdex_reader::Reader;
use hushdex_scheme::{Digest, Scheme, Tag};
use hushdex_server::Server;
use hushdex_server::cache::{Cache, Cached, FillingStore};
use hushdex_store::files::{CacheFolder, are_on_one_device, is_on_local_disk};
use hushdex_store::remote::wire::Reason;
use hushdex_store::{Error as StoreError, remote};

use crate::memory::Recollection;
use crate::paths::{in_home, resolved};
use crate::session::confirm_readable;
use crate::{Collection, Error, ReadError, Result};

/// The settings of private search, and the cache once it is open.
pub(crate) struct Privacy {
    is_direct: bool,
    /// The folder of all caches, which has a folder for each store, and in that one for each key.
    pub folder: Option<PathBuf>,
    limit: u64,
    cache: OnceLock<Cache>,
}

impl Privacy {
    pub fn of_this_machine() -> Self {
        let folder = in_home("XDG_CACHE_HOME", ".cache", "search");
        Self {
            is_direct: false,
            folder,
            limit: Collection::DEFAULT_CACHE_LIMIT,
            cache: OnceLock::new(),
        }
    }

    /// The same settings, for another store or another key.
    pub fn closed(self) -> Self {
        Self { cache: OnceLock::new(), ..self }
    }
}

/// The steps that earlier attempts of one read have taken with the cache.
#[derive(Default)]
pub(crate) struct Attempts {
    has_refreshed: bool,
    has_discarded: bool,
}

impl Collection {
    /// The most bytes that a cache gets, unless [`Self::with_cache_limit`] says otherwise.
    pub const DEFAULT_CACHE_LIMIT: u64 = 8 << 30;

    /// Searches the store itself, and keeps no cache. A store that is not on this machine then learns which
    /// documents each search finds, and from those it can often tell the words.
    pub fn with_direct_search(self) -> Self {
        Self { privacy: Privacy { is_direct: true, ..self.privacy }, ..self }
    }

    /// Lets the cache for private search have up to so many bytes.
    pub fn with_cache_limit(self, bytes: u64) -> Self {
        Self { privacy: Privacy { limit: bytes, ..self.privacy.closed() }, ..self }
    }

    /// Keeps the caches for private search below this folder, in place of `~/.cache/hushdex/search`.
    pub fn with_cache_folder(self, folder: impl Into<PathBuf>) -> Self {
        Self { privacy: Privacy { folder: Some(folder.into()), ..self.privacy.closed() }, ..self }
    }

    /// Whether reads of what this server shows go through the cache.
    pub(crate) fn is_private(&self, server: &dyn Server) -> bool {
        self.export.is_none() && server.manifest().scheme() == Scheme::Packed && self.wants_cache()
    }

    /// Runs `read` on the cache, once that is up to the generation that `store` shows.
    pub(crate) fn read_privately<T>(
        &self,
        store: &dyn Server,
        recollection: &Recollection<'_>,
        attempts: &mut Attempts,
        read: impl FnOnce(&Reader<'_>) -> Result<T, ReadError>,
    ) -> Result<T> {
        let meter = |bytes| self.meter(bytes);
        let cached = Cached::new(store, self.cache()?, &meter);
        let reader = Reader::unlock(&cached, self.key()?)?;
        confirm_readable(recollection, store)?;
        // A cache that is ahead of the store usually means that the store has moved on, so the read starts again.
        // If it is still ahead then, the store was restored from a backup.
        let may_go_back = std::mem::replace(&mut attempts.has_refreshed, true);
        cached.refresh(reader.audiences(), may_go_back)?;
        // How long a search takes depends on its hits, and a connection that ended with it would show that.
        self.store()?.hang_up();
        match read(&reader) {
            Err(error)
                if error.damage().is_some()
                    && !attempts.has_discarded
                    && cached.discard_if_suspect()? =>
            {
                attempts.has_discarded = true;
                Err(if self.frontend.may_start_again() {
                    StoreError::Superseded.into()
                } else {
                    Error::CacheAltered
                })
            }
            outcome => Ok(outcome?),
        }
    }

    /// Runs the owner's `work` on the cache if searches go through one, and otherwise on the store. A change
    /// reads through this whatever would show the store the hits of a query.
    pub(crate) fn with_nearest<T>(
        &self,
        store: &dyn Server,
        work: impl FnOnce(&dyn Server) -> Result<T>,
    ) -> Result<T> {
        if !self.is_private(store) {
            return work(store);
        }
        let meter = |bytes| self.meter(bytes);
        let cached = Cached::new(store, self.cache()?, &meter);
        cached.refresh(Reader::unlock(&cached, self.key()?)?.audiences(), true)?;
        match work(&cached) {
            Err(error) if error.is_damage() && cached.discard_if_suspect()? => {
                Err(Error::CacheAltered)
            }
            outcome => outcome,
        }
    }

    /// Returns what shows the progress of a cache that is to fetch so many bytes.
    fn meter(&self, bytes: u64) -> Box<dyn Fn(u64)> {
        let progress = self.frontend.progress();
        progress.start(Stage::Caching, bytes);
        Box::new(move |bytes| progress.advance(bytes))
    }

    /// The store, with writers that also fill the owner's cache.
    pub(crate) fn filling_store(&self) -> Result<FillingStore<'_>> {
        let cache = self.wants_cache().then(|| self.cache().ok()).flatten();
        Ok(FillingStore { store: self.store()?, cache })
    }

    /// How many bytes this key's cache of the store has, if reads of what `server` shows go through one.
    pub(crate) fn cache_bytes(&self, server: &dyn Server) -> Option<u64> {
        self.is_private(server).then(|| self.cache().map_or(0, |cache| cache.folder.bytes()))
    }

    /// Removes this key's cache if an error says that the store has nothing for the key any more.
    pub(crate) fn drop_cache_if_shut_out(&self, error: &Error) {
        let is_shut_out = match error.of_store() {
            Some(StoreError::Remote(remote::Error::Refused { refusal, .. })) => {
                refusal.reason == Reason::Stranger
            }
            Some(error) => matches!(error, StoreError::NoCollection(_)),
            None => {
                matches!(error, Error::Read(ReadError::NoGrant | ReadError::KeyOfOtherCollection))
            }
        };
        // A key that is not loaded yet is not worth asking a passphrase for.
        if is_shut_out && self.export.is_none() && self.key.get().is_some() {
            self.remove_cache(self.cache_folder_of_key());
        }
    }

    /// Removes every key's cache of the store.
    pub(crate) fn drop_caches(&self) {
        self.remove_cache(self.cache_folder_of_store());
    }

    fn remove_cache(&self, folder: Result<PathBuf>) {
        if let Ok(Err(error)) = folder.map(|folder| CacheFolder::at(folder).remove()) {
            self.frontend.tell(&format_args!("warning: the cache could not be removed: {error}"));
        }
    }

    fn wants_cache(&self) -> bool {
        !self.privacy.is_direct && !self.store_folder().is_some_and(is_on_local_disk)
    }

    fn store_folder(&self) -> Option<&Path> {
        self.store().ok()?.folder()
    }

    fn cache(&self) -> Result<&Cache> {
        if let Some(cache) = self.privacy.cache.get() {
            return Ok(cache);
        }
        let folder = self.cache_folder_of_key()?;
        if self.store_folder().is_some_and(|store| are_on_one_device(store, &folder)) {
            return Err(Error::CacheBesideStore);
        }
        let cache = Cache { folder: CacheFolder::at(folder), limit: self.privacy.limit };
        Ok(self.privacy.cache.get_or_init(|| cache))
    }

    fn cache_folder_of_store(&self) -> Result<PathBuf> {
        let all =
            self.privacy.folder.as_ref().ok_or(Error::NoHome("XDG_CACHE_HOME, or --direct"))?;
        let store = self.store_folder().map_or(self.location()?.components().collect(), resolved);
        Ok(all.join(folder_name(store.as_os_str().as_encoded_bytes())))
    }

    fn cache_folder_of_key(&self) -> Result<PathBuf> {
        Ok(self.cache_folder_of_store()?.join(folder_name(&self.key()?.caller().public_key().0)))
    }
}

fn folder_name(owner: &[u8]) -> String {
    let Digest(hash) = Digest::of("cache", &[owner]);
    Tag(std::array::from_fn(|at| hash[at])).to_string()
}
