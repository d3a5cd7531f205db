//! Copies a collection into an empty store under a new owner's key, after the old one was stolen.

use std::path::Path;

use hushdex_reader::owner::{Origin, Owner};
use hushdex_reader::{Key, OwnerKey};
use hushdex_scheme::Manifest;
use hushdex_server::{Master, Server};

use crate::paths::resolved;
use crate::session::{confirm_format, confirm_readable};
use crate::{Collection, Error, Result, User};

/// The report of [`Collection::copy_with_new_key`].
#[derive(Debug)]
#[non_exhaustive]
pub struct NewKeyReport {
    /// The description of the new collection.
    pub manifest: Manifest,
    /// The users of the old collection. The new one has none, so each needs a new grant.
    pub users: Vec<User>,
}

impl Collection {
    /// Copies every document, id, group, source, hold and deletion into an empty store, as a new collection of the
    /// owner's key in `key_file`. It makes that file if there is none. If it is cut off, call it again.
    ///
    /// This collection stays as it is, and the old key still opens it.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// for user in collection.copy_with_new_key("new-store".as_ref(), "new.key".as_ref())?.users {
    ///     println!("{} needs a new key for {:?}", user.name, user.groups);
    /// }
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn copy_with_new_key(&self, target: &Path, key_file: &Path) -> Result<NewKeyReport> {
        let (old_key, recollection) = (self.owner_key()?, self.recall(None)?);
        let master = Master::open(self.store()?)?;
        self.confirm_named(master.manifest())?;
        confirm_format(&recollection, &master)?;
        let owner = Owner::unlock(&master, old_key)?;
        confirm_readable(&recollection, &master)?;
        recollection.confirm_copying(&master)?;

        let key = self.new_owners_key(target, key_file)?;
        if key.public_key() == old_key.public_key() {
            return Err(Error::SameKey(key_file.into()));
        }
        let store = self.open_store_with(target, || Ok(Key::Owner(key.clone()).caller()))?;
        let (origin, users) =
            (Origin::of_copy(&key, &master.manifest().signed), User::all_of(&owner));
        let manifest = match Master::open(&*store) {
            // An earlier attempt was cut off after its commit.
            Ok(copy) if copy.manifest().collection == origin.collection => {
                Owner::unlock(&copy, &key)?.manifest
            }
            Ok(_) => return Err(Error::TargetOccupied(target.into())),
            Err(_) => {
                let progress = self.frontend.progress();
                let manifest = hushdex_indexer::hand_over(
                    &master,
                    owner,
                    (&*store, &key, &origin),
                    &*progress,
                )?;
                // If the new collection cannot be remembered, the next command reports that.
                let _ = self.recall_store(target).accept(&manifest);
                manifest
            }
        };
        Ok(NewKeyReport { manifest, users })
    }

    /// Loads the key that an earlier attempt has made, or makes it. It is on the disk before anything is sealed.
    fn new_owners_key(&self, target: &Path, key_file: &Path) -> Result<OwnerKey> {
        self.confirm_outside_store(key_file)?;
        if resolved(key_file).starts_with(resolved(target)) {
            return Err(Error::KeyInStore(key_file.into()));
        }
        let key = match key_file.symlink_metadata() {
            Ok(_) => Key::load_with(key_file, || self.frontend.passphrase(key_file))?,
            Err(_) => self.make_key(key_file)?,
        };
        Ok(key.owner()?.clone())
    }
}
