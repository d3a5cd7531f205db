use std::path::{Path, PathBuf};

use hushdex_server::Master;
use hushdex_store::Store;

use crate::{Error, Key, Memory, Reader, Result};

/// A store, and a key to it. Threads can share it; a process must open an embedded store only once.
pub struct Collection {
    store: Box<dyn Store>,
    location: PathBuf,
    key: Key,
    memory: Memory,
}

impl Collection {
    /// How often a read starts before it gives way to a stream of changes.
    pub const ATTEMPTS: u32 = 20;

    /// `store` is a directory, `hbase://HOST:PORT/NAME` or `https://HOST:PORT`. Nothing is read yet.
    ///
    /// A directory's file is mapped, so damage to it can raise a signal instead of an error.
    pub fn open(store: &Path, key: Key) -> Result<Self> {
        Ok(Self::of(hushdex_store::open(store, Some(key.caller()), None)?, store, key))
    }

    /// As [`Self::open`], of a store that was opened from `location` already.
    pub fn of(store: Box<dyn Store>, location: &Path, key: Key) -> Self {
        Self { store, location: location.to_owned(), key, memory: Memory::of_this_machine() }
    }

    /// Uses another memory than the one that the `hushdex` command has on this machine.
    pub fn with_memory(self, memory: Memory) -> Self {
        Self { memory, ..self }
    }

    /// Runs `read` on the newest generation. On HBase a change can overtake it, and then it runs
    /// again, so it should return what it finds rather than act on it.
    ///
    /// A store that shows an older state than this machine has seen is an [`Error::Rollback`].
    pub fn read<T>(&self, mut read: impl FnMut(&Reader<'_>) -> Result<T>) -> Result<T> {
        let recollection = self.memory.recall(Some(&self.location));
        let mut attempt = || {
            let master = Master::open(&*self.store)?;
            let reader = Reader::unlock(&master, &self.key)?;
            recollection.confirm_reading(&reader).and_then(|()| read(&reader))
        };
        let mut retries = 1..Self::ATTEMPTS;
        loop {
            match attempt() {
                Err(error) if error.is_superseded() && retries.next().is_some() => {}
                outcome => return outcome,
            }
        }
    }
}

impl Error {
    /// Whether a change overtook the read, so that starting again will help.
    pub fn is_superseded(&self) -> bool {
        use hushdex_store::Error::Superseded;
        matches!(self, Self::Server(hushdex_server::Error::Store(Superseded)))
    }
}
