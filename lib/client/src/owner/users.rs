//! Who may read what.

use std::collections::BTreeSet;

use hushdex_scheme::{Cell, ChangeSet, Generation, Group, Kind, Pass, RowKey, Tag, Updates};
use hushdex_server::{Server, Staging};

use super::Owner;
use crate::access::{Grant, MetaRow, User};
use crate::keys::GroupSecret;
use crate::prf::{Secret, random};
use crate::{Error, Result, UserKey};

/// The holdings that the next generation's grants give.
#[derive(Clone, Default)]
pub(crate) struct Gifts {
    pub to_known_users: BTreeSet<Tag>,
    pub to_new_users: BTreeSet<Tag>,
    /// The aliases of all those users.
    pub users: BTreeSet<Tag>,
    /// The aliases of those among them who get a new key.
    pub new_users: BTreeSet<Tag>,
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
            let names = self.group_names(segment)?;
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
        let Gifts { to_known_users, to_new_users, users, new_users } = &mut self.given;
        users.insert(self.keys.alias(user));
        new_users.extend(known.is_none().then(|| self.keys.alias(user)));
        let given = if known.is_some() { to_known_users } else { to_new_users };
        given.extend(groups.iter().map(|group| self.keys.holding(&secret, group)));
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

    /// Each user's key file and hold on each of their groups, as the next generation will have them.
    pub(crate) fn holdings(&self) -> BTreeSet<Tag> {
        self.catalog.users.values().flat_map(|user| self.holdings_of(user)).collect()
    }

    fn holdings_of(&self, User { secret, groups }: &User) -> Vec<Tag> {
        groups
            .iter()
            .map(|group| self.keys.holding(secret, group))
            .chain([self.keys.key_holding(secret)])
            .collect()
    }

    /// The holdings that were taken away since the collection was unlocked.
    pub fn withdrawn(&self) -> &BTreeSet<Tag> {
        &self.withdrawn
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

    pub(crate) fn grant_of(&self, groups: &BTreeSet<String>) -> Grant {
        let groups = groups.iter().map(|name| (name.clone(), self.epoch.group(name))).collect();
        Grant {
            readers: self.epoch.readers(),
            groups,
            owner: self.manifest.authority.as_ref().map(|authority| authority.public_key),
        }
    }

    pub(crate) fn key_of(&self, user: &User, least_generation: Option<Generation>) -> UserKey {
        let is_signed = self.manifest.authority.is_some() || self.needs_rekey;
        let owner = (is_signed && least_generation.is_some()).then(|| self.key.public_key());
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
        let grant = self.grant_of(&user.groups);
        let mut sealed = grant.seal(row, &key.grant_sealer(), self.manifest.epoch, &self.keys);
        if self.manifest.format > 1 {
            let badges = Vec::from_iter(grant.groups.values().map(GroupSecret::badge));
            sealed = Pass::before(&sealed, user.secret.signer().public_key(), &badges);
        }
        Cell::chunks(row, Kind::Meta, sealed)
    }
}
