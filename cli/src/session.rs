//! The three ways in which a command uses a collection: with no key, as a reader, or as its owner.

use std::path::Path;

use anyhow::Result;
use hushdex_client::owner::Owner;
use hushdex_client::{Collection, Reader};
use hushdex_server::job::SavedResults;
use hushdex_server::{Master, Server};
use hushdex_store::Writer;

use crate::location::Locations;
use crate::terminal;

impl Locations {
    /// Reads from the store, or else from an export or a job's results. A reader that a change
    /// overtakes on HBase starts again, unless it has printed something.
    pub fn with_server<T>(
        &self,
        saved: Option<&Path>,
        mut read: impl FnMut(&dyn Server) -> Result<T>,
    ) -> Result<T> {
        if let Some(directory) = saved {
            return read(&SavedResults::open(directory)?);
        }
        let (store, mut attempts) = (self.store()?, 1..Collection::ATTEMPTS);
        loop {
            match Master::open(&*store).map_err(Into::into).and_then(|master| read(&master)) {
                Err(error)
                    if is_superseded(&error)
                        && !terminal::has_output()
                        && attempts.next().is_some() => {}
                outcome => return outcome,
            }
        }
    }

    pub fn with_reader<T>(
        &self,
        saved: Option<&Path>,
        read: impl Fn(&Reader<'_>) -> Result<T>,
    ) -> Result<T> {
        let seen = self.seen(saved.is_none())?;
        self.with_server(saved, |server| {
            let reader = Reader::unlock(server, self.key()?)?;
            seen.confirm(server.manifest().version(), false)?;
            read(&reader)
        })
    }

    /// For a round that only writes a token.
    pub fn with_owner<T>(
        &self,
        saved: Option<&Path>,
        read: impl Fn(&dyn Server, Owner) -> Result<T>,
    ) -> Result<T> {
        let seen = self.seen(saved.is_none())?;
        self.with_server(saved, |server| {
            let owner = Owner::unlock(server, self.key()?.owner()?)?;
            seen.confirm(server.manifest().version(), true)?;
            read(server, owner)
        })
    }

    pub fn with_writer<T>(
        &self,
        write: impl FnOnce(Box<dyn Writer + '_>, &Master<'_>, Owner) -> Result<T>,
    ) -> Result<T> {
        // The key first: no other writer should wait for a passphrase to be typed.
        let (store, seen, key) = (self.store()?, self.seen(true)?, self.key()?.owner()?);
        let (writer, master) = Master::open_to_write(&*store)?;
        let owner = Owner::unlock(&master, key)?;
        seen.confirm(master.manifest().version(), true)?;
        let written = write(writer, &master, owner)?;
        // The change is made, so a failure to note it is not the command's.
        if let Ok(after) = Master::open(&*store)
            && Owner::unlock(&after, key).is_ok()
        {
            let _ = seen.confirm(after.manifest().version(), true);
        }
        Ok(written)
    }
}

fn is_superseded(error: &anyhow::Error) -> bool {
    use hushdex_server::Error::Store;
    use hushdex_store::Error::Superseded;
    matches!(error.downcast_ref(), Some(Store(Superseded)))
        || error.downcast_ref().is_some_and(hushdex_client::Error::is_superseded)
}
