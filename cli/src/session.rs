//! The three ways in which a command uses a collection: with no key, as a reader, or as its owner.

use std::collections::BTreeSet;
use std::path::Path;

use anyhow::Result;
use hushdex_client::memory::Rollback;
use hushdex_client::owner::Owner;
use hushdex_client::{Collection, Error, Reader};
use hushdex_scheme::update::Update;
use hushdex_server::job::SavedResults;
use hushdex_server::{Master, Server};
use hushdex_store::Writer;

use crate::location::Locations;
use crate::{terminal, token_file};

/// That some users have no group but these. If the change that sees to it fails, others are refused.
#[derive(Default)]
pub struct Wish<'a> {
    pub users: &'a [String],
    pub groups: BTreeSet<String>,
}

impl Locations {
    /// Reads from the store, or else from an export or a job's results. A reader that a change
    /// overtakes on HBase starts again, unless it has printed something.
    pub fn with_server<T>(
        &self,
        saved: Option<&Path>,
        mut read: impl FnMut(&dyn Server) -> Result<T>,
    ) -> Result<T> {
        let mut read = |server: &dyn Server| {
            self.confirm_collection(server.manifest()).and_then(|()| read(server))
        };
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
        let recollection = self.recall(saved.is_none())?;
        self.with_server(saved, |server| {
            let reader = Reader::unlock(server, self.key()?)?;
            recollection.confirm_reading(&reader)?;
            read(&reader)
        })
    }

    /// For a round that only writes a token.
    pub fn with_owner<T>(
        &self,
        saved: Option<&Path>,
        prepare: impl Fn(&dyn Server, Owner) -> Result<T>,
    ) -> Result<T> {
        self.with_edited_owner(saved, |_| Ok(()), prepare)
    }

    /// As [`Self::with_owner`], after `edit` has had its say on the users.
    pub fn with_edited_owner<T>(
        &self,
        saved: Option<&Path>,
        edit: impl Fn(&mut Owner) -> Result<()>,
        prepare: impl Fn(&dyn Server, Owner) -> Result<T>,
    ) -> Result<T> {
        let recollection = self.recall(saved.is_none())?;
        self.with_server(saved, |server| {
            let mut owner = Owner::unlock(server, self.key()?.owner()?)?;
            edit(&mut owner)?;
            recollection.confirm_changing(server, &owner)?;
            prepare(server, owner)
        })
    }

    /// Writes a token, and remembers that it is abroad.
    pub fn hand_over(&self, path: &Path, token: &Update) -> Result<()> {
        self.recall(false)?.confirm_handing_over(&token.manifest)?;
        token_file::write(path, token)?;
        self.recall(false)?.note_prepared(&token.manifest, &Default::default());
        Ok(())
    }

    pub fn with_writer<T>(
        &self,
        write: impl FnOnce(Box<dyn Writer + '_>, &Master<'_>, Owner) -> Result<T>,
    ) -> Result<T> {
        self.with_new_access(
            &Wish::default(),
            |_| Ok(()),
            |writer, master, owner, ()| write(writer, master, owner),
        )
    }

    /// As [`Self::with_writer`], after `edit` has had its say on the users.
    pub fn with_new_access<E, T>(
        &self,
        Wish { users, groups }: &Wish<'_>,
        edit: impl FnOnce(&mut Owner) -> Result<E>,
        write: impl FnOnce(Box<dyn Writer + '_>, &Master<'_>, Owner, E) -> Result<T>,
    ) -> Result<T> {
        // The key first: no other writer should wait for a passphrase to be typed.
        let (recollection, key) = (self.recall(true)?, self.key()?.owner()?);
        recollection.note_wish(key, self.collection, users, groups);
        let store = self.store()?;
        let (writer, master) = Master::open_to_write(&*store)?;
        self.confirm_collection(master.manifest())?;
        // A store that is new to this machine has said only now which collection it has.
        recollection.note_wish(key, Some(master.manifest().collection), users, groups);
        let mut owner = Owner::unlock(&master, key)?;
        // A store that was rolled back explains an unknown user better than the catalog does.
        let edited = edit(&mut owner);
        recollection.withdraw_unlisted_keys(&mut owner);
        match recollection.confirm_changing(&master, &owner) {
            // The edit's own error says why it is unfinished.
            Err(Error::Rollback(Rollback::Unfinished(_))) if edited.is_err() => {}
            verdict => verdict?,
        }
        write(recollection.watch(writer, &owner), &master, owner, edited?)
    }
}

/// Plans a rebuild that leaves out these users, if any. One may be named twice.
pub fn rekey_without(owner: &mut Owner, users: &[String]) -> Result<()> {
    owner.plan_rekey();
    Ok(BTreeSet::from_iter(users).into_iter().try_for_each(|user| owner.revoke(user))?)
}

fn is_superseded(error: &anyhow::Error) -> bool {
    use hushdex_server::Error::Store;
    use hushdex_store::Error::Superseded;
    matches!(error.downcast_ref(), Some(Store(Superseded)))
        || error.downcast_ref().is_some_and(Error::is_superseded)
}
