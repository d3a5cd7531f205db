use std::path::Path;

use hushdex_server::Master;
use hushdex_store::Store;

use crate::{Error, Key, Reader, Result};

/// A store, and a key to it. Threads can share it; a process must open an embedded store only once.
pub struct Collection {
    store: Box<dyn Store>,
    key: Key,
}

impl Collection {
    /// How often a read starts before it gives way to a stream of changes.
    pub const ATTEMPTS: u32 = 20;

    /// `store` is a directory, or `hbase://HOST:PORT/NAME`. Nothing is read yet.
    ///
    /// A directory's file is mapped, so damage to it can raise a signal instead of an error.
    pub fn open(store: &Path, key: Key) -> Result<Self> {
        Ok(Self { store: hushdex_store::open(store)?, key })
    }

    /// Runs `read` on the newest generation. On HBase a change can overtake it, and then it runs
    /// again, so it should return what it finds rather than act on it.
    ///
    /// To notice a server that turns time back, keep [`Reader::version`] and compare.
    pub fn read<T>(&self, mut read: impl FnMut(&Reader<'_>) -> Result<T>) -> Result<T> {
        let mut attempt = || read(&Reader::unlock(&Master::open(&*self.store)?, &self.key)?);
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
