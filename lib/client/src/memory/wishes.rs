//! What the owner has asked to take away. A server can make that fail before anything is signed, so it
//! is noted before the store is read, and holds until a state fulfils it.

use std::collections::BTreeSet;

use hushdex_scheme::{CollectionId, Tag};
use serde::{Deserialize, Serialize};

use super::mark::Mark;
use super::{Recollection, Rollback};
use crate::keys::CollectionKeys;
use crate::owner::Owner;
use crate::{OwnerKey, Result};

/// That a user have no group but these.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Wish {
    user: Tag,
    groups: BTreeSet<Tag>,
}

impl Wish {
    fn new(keys: &CollectionKeys, user: &str, groups: &BTreeSet<String>) -> Self {
        let groups = groups.iter().map(|group| keys.alias(group)).collect();
        Self { user: keys.alias(user), groups }
    }

    /// The user, if `owner`'s next generation would leave them more. A grant to them is a later word,
    /// and one that named an unknown group was a slip.
    fn broken_for<'o>(&self, owner: &'o Owner) -> Option<&'o str> {
        let (user, groups) = owner.users().find(|(user, _)| owner.keys.alias(user) == self.user)?;
        let wish_for = |groups| Self::new(&owner.keys, user, groups).groups;
        let is_broken = !owner.given.users.contains(&self.user)
            && self.groups.is_subset(&wish_for(owner.groups()))
            && (self.groups.is_empty() || !wish_for(groups).is_subset(&self.groups));
        is_broken.then_some(user)
    }
}

impl Recollection<'_> {
    /// Notes that these users are to have no group but `groups`; with none, that they are to be revoked.
    /// Other changes are then refused until it is so. With no `collection`, it is for the one that this
    /// store had, if any.
    pub fn note_wish(
        &self,
        key: &OwnerKey,
        collection: Option<CollectionId>,
        users: &[String],
        groups: &BTreeSet<String>,
    ) {
        let known = collection.or(self.here.first().map(|here| here.version.collection));
        let Some(collection) = known.filter(|_| !users.is_empty()) else { return };
        let keys = key.collection(collection);
        self.try_noting(self.edit_notes(&Mark::blank(collection), |notes| {
            notes.wishes.extend(users.iter().map(|user| Wish::new(&keys, user, groups)));
        }));
    }

    /// The wishes that `owner`'s change fulfils. Fails if it leaves any, unless it takes access away too.
    pub(super) fn confirm_wishes(
        &self,
        mut wishes: BTreeSet<Wish>,
        owner: &Owner,
    ) -> Result<BTreeSet<Wish>> {
        let broken = wishes.iter().find_map(|wish| wish.broken_for(owner));
        if let Some(user) = broken.filter(|_| owner.withdrawn().is_empty()) {
            return Err(Rollback::Unfinished(user.to_owned()).into());
        }
        wishes.retain(|wish| wish.broken_for(owner).is_none());
        Ok(wishes)
    }

    pub(super) fn forget_wishes(&self, collection: CollectionId, fulfilled: &BTreeSet<Wish>) {
        if !fulfilled.is_empty() {
            self.try_noting(self.edit_notes(&Mark::blank(collection), |notes| {
                notes.wishes.retain(|wish| !fulfilled.contains(wish));
            }));
        }
    }
}

/// Whether `owner` grants anew to a present user who was to be revoked.
pub(super) fn is_reprieve(wishes: &BTreeSet<Wish>, owner: &Owner) -> bool {
    let is_spared = |wish: &Wish| wish.groups.is_empty() && owner.given.users.contains(&wish.user);
    !owner.given.to_known_users.is_empty() && wishes.iter().any(is_spared)
}
