//! Describes and verifies a collection, with a key or without.

use hushdex_reader::owner::Owner;
use hushdex_reader::{Key, OwnerKey, Reader};
use hushdex_scheme::{PublicKey, StoredManifest};
use hushdex_server::{Master, Server, check};

use crate::session::{confirm_format, confirm_readable};
use crate::{Collection, Error, Result};

/// The description of a collection.
#[derive(Debug)]
#[non_exhaustive]
pub struct Info {
    /// All that the store says of the collection. Only a key has shown it to be the owner's.
    pub manifest: StoredManifest,
    /// The groups that the key opens, or `None` if there is no key.
    pub groups: Option<Vec<String>>,
    /// The size of the key's cache for private search, or `None` if its searches use none.
    pub cache_bytes: Option<u64>,
}

/// What a check of a sound store has shown.
#[derive(Debug)]
#[non_exhaustive]
pub struct CheckReport {
    /// How many documents the store has.
    pub documents: u64,
    /// How much could be verified.
    pub depth: Depth,
    /// Who signed the collection, if neither a key nor the caller has said who should have.
    pub unconfirmed_signer: Option<PublicKey>,
}

/// How much a check could verify.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Depth {
    /// The structure and the checksums hold.
    Structure,
    /// Every byte is as it was signed.
    Signature,
    /// Every document opens, and the indexes say what the documents say. This needs the owner's key.
    Contents,
}

impl Collection {
    /// Describes the collection. A store that has gone back is only warned of, since this is how one
    /// looks into it.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// println!("{} documents", collection.info()?.manifest.documents);
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn info(&self) -> Result<Info> {
        let export = self.export.as_deref();
        let recollection = self.recall(export)?;
        self.with_server(export, |server| {
            confirm_format(&recollection, server)?;
            let key = self.key_if_any(server.manifest())?;
            let reader = key.map(|key| Reader::unlock(server, key)).transpose()?;
            let verdict = match reader {
                Some(_) => confirm_readable(&recollection, server),
                None => recollection.confirm_copying(server),
            };
            if let Err(doubt) = verdict {
                self.frontend.tell(&format_args!("warning: {doubt}"));
            }
            let groups = reader.map(|it| it.groups().into_iter().map(str::to_owned).collect());
            let cache_bytes = key.and_then(|_| self.cache_bytes(server));
            Ok(Info { manifest: server.manifest().clone(), groups, cache_bytes })
        })
        .inspect_err(|error| self.drop_cache_if_shut_out(error))
    }

    /// Verifies the store, and with the owner's key also that the index says what the documents say.
    /// With `owner`, it refuses a collection that anyone else has signed.
    ///
    /// Any fault is an [`Error::Unsound`]. With the owner's key, the front end first hears what is lost.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// assert_eq!(collection.check(None)?.depth, hushdex_client::Depth::Contents);
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn check(&self, owner: Option<PublicKey>) -> Result<CheckReport> {
        let store = self.store()?;
        let recollection = self.recall(None)?;
        let master = Master::open(store)?;
        let signed = &master.manifest().signed;
        self.confirm_named(signed)?;
        confirm_format(&recollection, &master)?;
        owner.map_or(Ok(()), |owner| signed.confirm_signer(owner))?;
        let key = self.key_if_any(signed)?;

        let mut faults = check::structure(master.snapshot())?;
        let (contents, depth) = match key {
            Some(Key::Owner(key)) => {
                (hushdex_reader::check::contents(&master, key, &mut faults), Depth::Contents)
            }
            _ if signed.scheme().is_verified() => (Ok(()), Depth::Signature),
            _ => (Ok(()), Depth::Structure),
        };
        faults.0.iter().for_each(|fault| self.frontend.tell(&format_args!("damaged: {fault}")));
        contents?;
        if !faults.0.is_empty() {
            if let Some(Key::Owner(key)) = key {
                self.tell_of_losses(&master, key)?;
            }
            return Err(Error::Unsound { has_more: faults.is_full(), faults: faults.0 });
        }

        if let Some(key) = key {
            Reader::unlock(&master, key)?;
            confirm_readable(&recollection, &master)?;
        }
        recollection.confirm_copying(&master)?;
        let is_confirmed = key.is_some() || owner.is_some();
        let unconfirmed_signer = (!is_confirmed).then_some(signed.authority.public_key);
        Ok(CheckReport { documents: signed.documents, depth, unconfirmed_signer })
    }

    /// Names each document that a store's damage costs.
    fn tell_of_losses(&self, master: &Master<'_>, key: &OwnerKey) -> Result<()> {
        let owner = Owner::unlock(master, key)?;
        let losses = hushdex_indexer::losses(&owner, master, &*self.frontend.progress())?;
        losses.iter().for_each(|loss| self.frontend.tell(&format_args!("lost: {loss}")));
        self.frontend.tell(&match losses.is_empty() {
            true => "every document still opens, so `hushdex compact` can rebuild the store",
            false => {
                "every other document still opens. If no backup has these, `hushdex compact \
                      --skip-damaged` rebuilds the store without them"
            }
        });
        Ok(())
    }
}
