//! Users and their grants.

use std::collections::BTreeSet;
use std::path::PathBuf;

use hushdex_indexer::unlock_to_rebuild;
use hushdex_reader::owner::Owner;
use hushdex_reader::{Key, Reader};
use hushdex_store::Error::{Uncertain, Unfinished};

use crate::memory::Recollection;
use crate::session::{Change, Intent, rekey_without};
use crate::{BuildReport, Collection, Error, Layout, OnDamage, ReadError, Result, Unrevoked};

/// What [`Collection::grant`] is to give a user.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Grant {
    /// The user's name, which only the owner sees.
    pub user: String,
    /// Every group that the user is to have. Leaving out one that they had rekeys the collection.
    pub groups: BTreeSet<String>,
    /// Where to write the user's key file.
    pub key_file: PathBuf,
    /// Whether to revoke the user's present key in the same change, as after a lost laptop.
    pub new_key: bool,
    /// What to do about damage, if the grant rebuilds the collection.
    pub on_damage: OnDamage,
}

impl Grant {
    /// A grant of these groups, under the key that the user has if they have one.
    pub fn new(
        user: impl Into<String>,
        groups: impl IntoIterator<Item = impl Into<String>>,
        key_file: impl Into<PathBuf>,
    ) -> Self {
        Self {
            user: user.into(),
            groups: groups.into_iter().map(Into::into).collect(),
            key_file: key_file.into(),
            new_key: false,
            on_damage: OnDamage::Fail,
        }
    }
}

/// What a grant did.
#[derive(Debug)]
#[non_exhaustive]
pub struct GrantReport {
    /// Whether the user keeps the key that they had, so that their earlier key files still work.
    pub is_same_key: bool,
    /// Why the collection was rebuilt, and what that made, if it was.
    pub rebuilt: Option<(Rekeying, BuildReport)>,
}

/// Why a grant rebuilt the collection.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Rekeying {
    /// The user's earlier key was revoked.
    NewKey,
    /// The grant took a group away, or keys that the collection did not list.
    Withdrawal,
    /// The index of a new group still had the words of documents that were deleted or moved.
    Tidying,
}

/// A user, as [`Collection::users`] lists them.
#[derive(Debug)]
#[non_exhaustive]
pub struct User {
    /// The name under which they were granted.
    pub name: String,
    /// The groups that they can read.
    pub groups: BTreeSet<String>,
}

impl User {
    pub(crate) fn all_of(owner: &Owner) -> Vec<Self> {
        owner
            .users()
            .map(|(name, groups)| Self { name: name.into(), groups: groups.clone() })
            .collect()
    }
}

/// A grant that has been applied to the owner's catalog, and is yet to be committed.
struct Pending {
    key: Key,
    is_same_key: bool,
    rekeying: Option<Rekeying>,
}

impl Collection {
    /// Lets a user search and read exactly these groups, and writes their key file.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// let grant = hushdex_client::Grant::new("auditor", ["legal", "finance"], "auditor.key");
    /// collection.grant(&grant)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn grant(&self, grant: &Grant) -> Result<GrantReport> {
        let key_file = &grant.key_file;
        // The owner's passphrase comes first. No other writer should wait for either to be typed.
        self.owner_key()?;
        // A slip must be refused before it is noted as a revocation, which would hold up other changes.
        let passphrase = match key_file.symlink_metadata() {
            Ok(_) if grant.new_key => return Err(ReadError::KeyFileExists(key_file.clone()).into()),
            Ok(_) => None,
            Err(_) => self.frontend.new_users_passphrase(key_file).map_err(Error::Passphrase)?,
        };
        let intent = Intent {
            users: std::slice::from_ref(&grant.user),
            groups: if grant.new_key { BTreeSet::new() } else { grant.groups.clone() },
            may_upgrade: true,
        };
        let edit = |owner: &mut Owner, recollection: &Recollection<'_>| {
            // This waits until the intent is noted, since a link in the store's place can make it fail.
            self.confirm_outside_store(key_file)?;
            apply(grant, owner, recollection)
        };
        self.change_access(&intent, edit, |change, Pending { key, is_same_key, rekeying }| {
            key.confirm_savable(key_file)?;
            let withdraws = change.owner.withdraws();
            let outcome = self.commit_grant(change, grant, rekeying);
            // The file is not written sooner: a server could keep a grant that it reports as failed.
            if outcome.as_ref().err().is_none_or(|it| matches!(it.of_store(), Some(Unfinished(_))))
            {
                let passphrase = passphrase.as_deref().map(String::as_str);
                key.save(key_file, passphrase).map_err(Error::KeyFileNotWritten)?;
            }
            let rebuilt = outcome.map_err(|error| match error.of_store() {
                Some(Uncertain(doubt)) => Error::GrantUncertain(Uncertain(doubt.clone())),
                _ => error,
            })?;
            if withdraws {
                self.confirm_remembered()?;
            }
            Ok(GrantReport { is_same_key, rebuilt })
        })
    }

    fn commit_grant(
        &self,
        change: Change<'_>,
        grant: &Grant,
        rekeying: Option<Rekeying>,
    ) -> Result<Option<(Rekeying, BuildReport)>> {
        if let Some(rekeying) = rekeying {
            return Ok(Some((
                rekeying,
                self.rebuild(change, &Layout::default(), grant.on_damage)?,
            )));
        }
        change.writer.commit(&change.owner.grant_change(change.master, &grant.user)?)?;
        Ok(None)
    }

    /// Takes these users' access away, by rebuilding the collection under new keys. Other users' key files
    /// go on working.
    ///
    /// If this fails, the users may read on, and this machine refuses other changes until it succeeds.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.revoke(&["auditor".into()], hushdex_client::OnDamage::Fail)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn revoke(&self, users: &[String], on_damage: OnDamage) -> Result<BuildReport> {
        let outcome = self.change_access(
            &Intent { users, may_upgrade: true, ..Intent::default() },
            |owner, _| rekey_without(owner, users),
            |change, ()| self.rebuild(change, &Layout::default(), on_damage),
        );
        let report = outcome.inspect_err(|_| {
            self.frontend.tell(
                &"warning: until `revoke` succeeds, its users may read on. Stop any `sync` or `add` on other machines",
            );
        })?;
        self.confirm_remembered().map(|()| report)
    }

    /// Lists the users, by name.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// for user in collection.users()? {
    ///     println!("{:?} reads {:?}", user.name, user.groups);
    /// }
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn users(&self) -> Result<Vec<User>> {
        self.read_as_owner(|_, owner| Ok(User::all_of(&owner)))
    }

    /// Takes the state that the store or the export shows for the newest, after a backup was restored on
    /// purpose, and returns its generation. This machine forgets the later states, and any revocation
    /// that they had.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// println!("accepted generation {}", collection.accept()?.generation);
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn accept(&self) -> Result<hushdex_scheme::Version> {
        let export = self.export.as_deref();
        self.with_server(export, |server| {
            // The owner can accept a backup of an older format, and must before it can be upgraded.
            let owner = match self.key()? {
                Key::Owner(key) => Some(unlock_to_rebuild(server, key)?),
                key => Reader::unlock(server, key).map(|_| None)?,
            };
            let recollection = self.recall(export)?;
            if recollection.knows_other_keys(server) {
                self.frontend.tell(
                    &"warning: this copy is from before a change of keys. Whoever was revoked then can \
                      read all that is added to it, until you revoke them again",
                );
            }
            recollection.accept(server.manifest()).map_err(Error::Memory)?;
            let is_unlisted = |it: &Owner| !it.needs_rekey() && !recollection.unlisted_holdings(it).is_empty();
            if owner.as_ref().is_some_and(is_unlisted) {
                self.frontend.tell(&format_args!("warning: {}", Unrevoked::Unlisted));
            }
            Ok(server.manifest().version())
        })
    }

    /// Fails if a change that took access away is not in this machine's memory.
    pub(crate) fn confirm_remembered(&self) -> Result<()> {
        if self.memory.has_failed() { Err(Error::NotRemembered) } else { Ok(()) }
    }
}

fn apply(grant: &Grant, owner: &mut Owner, recollection: &Recollection<'_>) -> Result<Pending> {
    if grant.new_key {
        owner.revoke(&grant.user)?;
    }
    let held = owner.users().find(|(user, _)| *user == grant.user).map(|(_, held)| held.clone());
    let key = Key::User(owner.grant(&grant.user, grant.groups.clone())?);
    owner.withdraw(recollection.unlisted_holdings(owner));
    let gained = &grant.groups - held.as_ref().unwrap_or(&BTreeSet::new());
    let rekeying = if owner.withdraws() {
        Some(if grant.new_key { Rekeying::NewKey } else { Rekeying::Withdrawal })
    } else {
        // Only a grant that takes access away upgrades, since an upgrade would wait for it.
        owner.manifest.confirm_format()?;
        owner.lists_deleted_documents_of(&gained)?.then_some(Rekeying::Tidying)
    };
    if rekeying.is_some() {
        owner.plan_rekey();
    }
    Ok(Pending { key, is_same_key: held.is_some(), rekeying })
}
