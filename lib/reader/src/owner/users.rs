//! Who may read what.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::{Cell, ChangeSet, Generation, Group, Kind, Pass, RowKey, Tag, Updates};
use hushdex_server::{Server, Staging};

use super::Owner;
use crate::access::{MetaRow, User};
use crate::keys::GroupSecret;
use crate::prf::{Secret, random};
use crate::{Error, Result, UserKey};

/// Who can read what once a change is made, in terms that a machine may keep: they hold no name.
///
/// A *holding* stands for one key file, or for that key file's hold on one group. An *alias* stands for
/// the name of a user or a group.
#[derive(Clone, Default)]
pub struct Access {
    /// Each user's alias, with those of their groups.
    pub users: BTreeMap<Tag, BTreeSet<Tag>>,
    /// The name behind each user's alias, for messages.
    pub names: BTreeMap<Tag, String>,
    /// Every holding that the catalog will list.
    pub holdings: BTreeSet<Tag>,
    /// The holdings that the change takes away.
    pub withdrawn: BTreeSet<Tag>,
    /// The grant that the change makes.
    pub granted: Option<Granted>,
    /// Whether the change seals everything under new keys.
    pub rekeys: bool,
}

/// One user's grant.
#[derive(Clone)]
pub struct Granted {
    /// The user's alias.
    pub user: Tag,
    /// The user's hold on each of the groups.
    pub holdings: BTreeSet<Tag>,
    /// False if the user keeps the key that they had.
    pub has_new_key: bool,
}

impl Owner {
    pub fn groups(&self) -> &BTreeSet<String> {
        &self.catalog.groups
    }

    /// Each user, with their groups.
    pub fn users(&self) -> impl Iterator<Item = (&str, &BTreeSet<String>)> {
        self.catalog.users.iter().map(|(name, user)| (&**name, &user.groups))
    }

    /// Whether the index of one of these groups still lists a document that was deleted from it, or moved.
    /// The group's key opens that document's words until the collection is rebuilt.
    pub fn lists_deleted_documents_of(&self, groups: &BTreeSet<String>) -> Result<bool> {
        let segments = self.manifest.segments.iter();
        // A deletion in place takes the document out of the lists.
        for segment in segments.filter(|segment| segment.updates() == Updates::ForwardPrivate) {
            let names = self.keyring().group_names(segment)?;
            let is_among = |group: Group| groups.contains(names[group.index()]);
            if segment.deleted().iter().filter_map(|&id| segment.group_of(id)).any(is_among) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Gives `user` exactly these groups. A user who had a grant keeps their key.
    pub fn grant(&mut self, user: &str, groups: BTreeSet<String>) -> Result<UserKey> {
        if let Some(unknown) = groups.difference(&self.catalog.groups).next() {
            return Err(Error::UnknownGroup(unknown.clone()));
        }
        let known = self.catalog.users.get(user);
        let secret = known.map_or(Secret(random()?), |known| known.secret.clone());
        for lost in known.iter().flat_map(|known| known.groups.difference(&groups)) {
            self.withdrawn.insert(self.keys.holding(&secret, lost));
            self.needs_rekey = true;
        }
        self.granted = Some(Granted {
            user: self.keys.alias(user),
            holdings: groups.iter().map(|group| self.keys.holding(&secret, group)).collect(),
            has_new_key: known.is_none(),
        });
        let granted = User { secret, groups };
        let key = self.key_of(&granted, Some(self.manifest.generation.next()));
        self.catalog.users.insert(user.to_owned(), granted);
        Ok(key)
    }

    pub fn revoke(&mut self, user: &str) -> Result<()> {
        let gone =
            self.catalog.users.remove(user).ok_or_else(|| Error::UnknownUser(user.to_owned()))?;
        self.withdrawn.extend(self.holdings_of(&gone));
        self.needs_rekey = true;
        Ok(())
    }

    /// Says that the next change is a compaction, whoever keeps their groups.
    pub fn plan_rekey(&mut self) {
        self.needs_rekey = true;
    }

    /// Whether only a compaction may follow, as when someone has lost a group whose keys they hold.
    pub fn needs_rekey(&self) -> bool {
        self.needs_rekey
    }

    /// Who can read what in the next generation.
    pub fn access(&self) -> Access {
        let mut access = Access {
            withdrawn: self.withdrawn.clone(),
            granted: self.granted.clone(),
            rekeys: self.needs_rekey,
            ..Access::default()
        };
        for (name, user) in &self.catalog.users {
            let alias = self.keys.alias(name);
            access.users.insert(alias, user.groups.iter().map(|it| self.keys.alias(it)).collect());
            access.names.insert(alias, name.clone());
            access.holdings.extend(self.holdings_of(user));
        }
        access
    }

    /// Plans a rebuild that takes back these holdings, which the catalog does not list.
    pub fn withdraw(&mut self, holdings: BTreeSet<Tag>) {
        self.needs_rekey |= !holdings.is_empty();
        self.withdrawn.extend(holdings);
    }

    fn holdings_of(&self, User { secret, groups }: &User) -> Vec<Tag> {
        groups
            .iter()
            .map(|group| self.keys.holding(secret, group))
            .chain([self.keys.key_holding(secret)])
            .collect()
    }

    /// Whether the next generation takes any access away.
    pub fn withdraws(&self) -> bool {
        !self.withdrawn.is_empty()
    }

    /// The change that stores a grant which took nothing away.
    pub fn grant_change(mut self, server: &dyn Server, user: &str) -> Result<ChangeSet> {
        if self.needs_rekey {
            return Err(Error::NeedsRekey);
        }
        let user =
            self.catalog.users.get(user).ok_or_else(|| Error::UnknownUser(user.to_owned()))?;
        let mut staging = Staging::on(server);
        for row in [self.grant_cells(user), self.catalog_cells()] {
            staging.replace_row(server, self.vouch_for(row))?;
        }
        for page in self.file_lineage(server)? {
            staging.replace_row(server, vec![page])?;
        }
        Ok(staging.finish(self.sign()))
    }

    pub(crate) fn key_of(&self, user: &User, least_generation: Option<Generation>) -> UserKey {
        let owner = least_generation.map(|_| self.manifest.authority.public_key);
        UserKey {
            collection: self.manifest.collection,
            secret: user.secret.clone(),
            least_generation,
            owner,
        }
    }

    pub(super) fn grant_cells(&self, user: &User) -> Vec<Cell<'static>> {
        let key = self.key_of(user, None);
        let row = RowKey::meta(key.grant_tag());
        let grant = self.keyring().grant_of(&user.groups);
        let sealed = grant.seal(row, &key.grant_sealer(), self.manifest.epoch, &self.keys);
        let badges = Vec::from_iter(grant.groups.values().map(GroupSecret::badge));
        let value = Pass::before(&sealed, user.secret.signer().public_key(), &badges);
        Cell::chunks(row, Kind::Meta, value)
    }
}
