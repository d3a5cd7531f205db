//! The three ways in which a collection is used: to read it, to prepare a token, and to commit a change.
//!
//! Every method of [`Collection`] that has a key goes through one of these, so the order of steps that
//! makes a revocation safe is written only here.

use std::collections::BTreeSet;
use std::path::Path;

use hushdex_indexer::unlock_to_rebuild;
use hushdex_reader::Reader;
use hushdex_reader::owner::Owner;
use hushdex_server::job::SavedResults;
use hushdex_server::{Master, Server};
use hushdex_store::Writer;

use crate::memory::{Origin, Permit, Recollection};
use crate::private::Attempts;
use crate::{Collection, Error, ReadError, Result, Rollback, Unrevoked};

/// How often a read starts before it gives way to a stream of changes.
const ATTEMPTS: u32 = 20;

/// What a change is to do, as far as that must be known before the store is read.
#[derive(Default)]
pub(crate) struct Intent<'a> {
    /// These users are to have no groups but `groups`. If the change fails, others are refused.
    pub users: &'a [String],
    pub groups: BTreeSet<String>,
    /// Whether the change can start from an older format, because it rebuilds the collection.
    pub may_upgrade: bool,
}

/// A change that may go ahead.
pub(crate) struct Change<'a> {
    pub writer: Box<dyn Writer + 'a>,
    pub master: &'a Master<'a>,
    pub owner: Owner,
}

impl Collection {
    /// Runs `read` on the newest generation. A change can overtake it, and then it runs again, so it
    /// should return what it finds rather than act on it.
    ///
    /// A packed collection that is not on a local disk is read from a cache on this machine, which this first
    /// brings up to date. The store then learns nothing of what `read` asks, but for the bulk of large documents.
    ///
    /// A store that shows an older state than this machine has seen is an [`Error::Rollback`].
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// let query = hushdex_client::Query::parse("budget NOT from:legal")?;
    /// let count = collection.read(|reader| reader.count(&query))?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn read<T>(&self, mut read: impl FnMut(&Reader<'_>) -> Result<T, ReadError>) -> Result<T> {
        let export = self.export.as_deref();
        let recollection = self.recall(export)?;
        let mut attempts = Attempts::default();
        let outcome = self.with_server(export, |server| {
            confirm_format(&recollection, server)?;
            if self.is_private(server) {
                return self.read_privately(server, &recollection, &mut attempts, &mut read);
            }
            let reader = Reader::unlock(server, self.key()?)?;
            recollection.confirm_reading(server, true)?;
            confirm_indexed(server)?;
            Ok(read(&reader)?)
        });
        outcome.inspect_err(|error| self.drop_cache_if_shut_out(error))
    }

    /// Runs `read` on an export, or else on the store, where it starts again if a change overtakes it.
    pub(crate) fn with_server<T>(
        &self,
        export: Option<&Path>,
        mut read: impl FnMut(&dyn Server) -> Result<T>,
    ) -> Result<T> {
        let mut read = |server: &dyn Server| {
            self.confirm_named(server.manifest())?;
            read(server)
        };
        if let Some(directory) = export {
            return read(&SavedResults::open(directory)?);
        }
        let store = self.store()?;
        let mut retries = 1..ATTEMPTS;
        loop {
            match Master::open(store).map_err(Error::from).and_then(|master| read(&master)) {
                Err(error)
                    if error.is_superseded()
                        && self.frontend.may_start_again()
                        && retries.next().is_some() => {}
                outcome => return outcome,
            }
        }
    }

    /// Runs `read` with the owner's catalog, on a state that may be read.
    pub(crate) fn read_as_owner<T>(
        &self,
        mut read: impl FnMut(&dyn Server, Owner) -> Result<T>,
    ) -> Result<T> {
        self.with_owner(|server, owner, recollection| {
            confirm_readable(recollection, server)?;
            read(server, owner)
        })
    }

    /// Runs the owner's part of a change that is not committed here: a token, or a dry run.
    pub(crate) fn prepare<T>(
        &self,
        mut prepare: impl FnMut(&dyn Server, Owner, &Permit<'_>) -> Result<T>,
    ) -> Result<T> {
        self.with_owner(|server, owner, recollection| {
            let permit = permit(recollection, server, &owner)?;
            prepare(server, owner, &permit)
        })
    }

    /// Opens the owner's catalog. `run` must still check the state against what this machine remembers.
    fn with_owner<T>(
        &self,
        mut run: impl FnMut(&dyn Server, Owner, &Recollection<'_>) -> Result<T>,
    ) -> Result<T> {
        let export = self.export.as_deref();
        let recollection = self.recall(export)?;
        self.with_server(export, |server| {
            confirm_format(&recollection, server)?;
            run(server, Owner::unlock(server, self.owner_key()?)?, &recollection)
        })
    }

    /// Runs a change that leaves everyone's access as it is.
    pub(crate) fn change<T>(&self, write: impl FnOnce(Change<'_>) -> Result<T>) -> Result<T> {
        self.change_access(&Intent::default(), |_, _| Ok(()), |change, ()| write(change))
    }

    /// Runs a change, after `edit` has applied its grant or revocation to the owner's catalog.
    pub(crate) fn change_access<E, T>(
        &self,
        intent: &Intent<'_>,
        edit: impl FnOnce(&mut Owner, &Recollection<'_>) -> Result<E>,
        write: impl FnOnce(Change<'_>, E) -> Result<T>,
    ) -> Result<T> {
        // The key comes first, since no other writer should wait for a passphrase to be typed.
        let key = self.owner_key()?;
        let mut recollection = self.recall(None)?;
        // The intent is noted before the store is reached, since a server can make any later step fail.
        recollection.ask(key, self.named, intent.users, &intent.groups);
        let store = self.filling_store()?;
        let (writer, master) = Master::open_to_write(&store)?;
        self.confirm_named(master.manifest())?;
        // A store that is new to this machine has said only now which collection it has.
        recollection.ask(key, Some(master.manifest().collection), intent.users, &intent.groups);

        if !intent.may_upgrade {
            confirm_format(&recollection, &master)?;
        }
        let mut owner = unlock_to_rebuild(&master, key)?;
        let edited = edit(&mut owner, &recollection);
        if owner.needs_rekey() {
            owner.withdraw(recollection.unlisted_holdings(&owner));
        }
        match (permit(&recollection, &master, &owner), edited) {
            (Ok(permit), Ok(edited)) => {
                write(Change { writer: permit.watch(writer), master: &master, owner }, edited)
            }
            // The edit's own error says why its revocation is unfinished.
            (
                Ok(_) | Err(Error::Rollback(Rollback::Unrevoked(Unrevoked::Asked(_)))),
                Err(error),
            ) => Err(error),
            // A store that was rolled back explains an unknown user better than the catalog does.
            (Err(refusal), _) => Err(refusal),
        }
    }

    /// What is remembered of an export, or else of the store. It must be called before either is read.
    pub(crate) fn recall(&self, export: Option<&Path>) -> Result<Recollection<'_>> {
        match export {
            Some(_) => Ok(self.recall_exports()),
            None => Ok(self.recall_store(self.location()?)),
        }
    }

    pub(crate) fn recall_store<'a>(&'a self, store: &'a Path) -> Recollection<'a> {
        self.recollection(Origin::Store(store))
    }

    pub(crate) fn recall_exports(&self) -> Recollection<'_> {
        self.recollection(self.exported_from.as_deref().map_or(Origin::Export, Origin::ExportOf))
    }

    fn recollection<'a>(&'a self, origin: Origin<'a>) -> Recollection<'a> {
        Recollection::new(&self.memory, &*self.frontend, origin, self.named.is_some())
    }
}

/// Fails if the collection must be upgraded, unless its store has gone back to it, which says more.
pub(crate) fn confirm_format(recollection: &Recollection<'_>, server: &dyn Server) -> Result<()> {
    if server.manifest().is_outdated() {
        recollection.confirm_copying(server)?;
    }
    Ok(server.manifest().confirm_format()?)
}

/// Fails unless a state that a key has opened may be read, in a way that shows the store no search.
pub(crate) fn confirm_readable(recollection: &Recollection<'_>, server: &dyn Server) -> Result<()> {
    recollection.confirm_reading(server, false)?;
    confirm_indexed(server)
}

fn confirm_indexed(server: &dyn Server) -> Result<()> {
    if server.manifest().is_salvaged() { Err(Error::Salvaged) } else { Ok(()) }
}

pub(crate) fn permit<'a>(
    recollection: &'a Recollection<'a>,
    server: &'a dyn Server,
    owner: &Owner,
) -> Result<Permit<'a>> {
    if server.manifest().is_salvaged() && !owner.needs_rekey() {
        return Err(Error::Salvaged);
    }
    recollection.permit(server, owner)
}

/// Plans a rebuild that leaves out these users, if any. A user may be named twice.
pub(crate) fn rekey_without(owner: &mut Owner, users: &[String]) -> Result<()> {
    owner.plan_rekey();
    Ok(BTreeSet::from_iter(users).into_iter().try_for_each(|user| owner.revoke(user))?)
}
