//! What the owner has asked to take away. A server can make that fail before anything is signed, so it
//! is noted before the store is read, and holds until a change of this machine fulfils it.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::{CollectionId, Tag};
use serde::{Deserialize, Serialize};

use super::mark::Mark;
use super::{Recollection, Rollback};
use crate::keys::CollectionKeys;
use crate::owner::{Gifts, Owner};
use crate::{OwnerKey, Result};

/// That a user have no group but these. With none, that they be revoked.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Wish {
    user: Tag,
    groups: BTreeSet<Tag>,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct Wishes {
    pub open: BTreeSet<Wish>,
    /// A catalog did not break these. They may be slips, or that catalog may have been an old one.
    pub dormant: BTreeSet<Wish>,
}

/// Who can read what after a change.
pub struct Access {
    keys: CollectionKeys,
    users: BTreeMap<String, BTreeSet<String>>,
    granted: BTreeSet<Tag>,
}

fn aliases(keys: &CollectionKeys, names: &BTreeSet<String>) -> BTreeSet<Tag> {
    names.iter().map(|name| keys.alias(name)).collect()
}

impl Access {
    pub fn of(owner: &Owner) -> Self {
        Self {
            keys: owner.keys.clone(),
            users: owner.users().map(|(user, groups)| (user.to_owned(), groups.clone())).collect(),
            granted: owner.given.users.clone(),
        }
    }

    /// The user, if they have more than was wished, and this change is no grant to them.
    pub fn breaker(&self, wish: &Wish) -> Option<&str> {
        self.exceeder(wish).filter(|_| !self.granted.contains(&wish.user))
    }

    fn exceeder(&self, wish: &Wish) -> Option<&str> {
        let (user, held) =
            self.users.iter().find(|(user, _)| self.keys.alias(user) == wish.user)?;
        let has_more = wish.groups.is_empty() || !aliases(&self.keys, held).is_subset(&wish.groups);
        has_more.then_some(user)
    }
}

impl Wishes {
    fn all(&self) -> impl Iterator<Item = &Wish> {
        self.open.union(&self.dormant)
    }

    fn revocations(&self) -> impl Iterator<Item = &Tag> {
        self.all().filter(|wish| wish.groups.is_empty()).map(|wish| &wish.user)
    }

    /// Whether `owner` grants anew, under their old key, to a user who was to be revoked.
    pub fn are_overruled_by(&self, owner: &Owner) -> bool {
        let Gifts { users, new_users, .. } = &owner.given;
        self.revocations().any(|user| users.contains(user) && !new_users.contains(user))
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
        // A link in the store's place gives it a second past, and either may be the one that is meant.
        let known = self.here.iter().map(|here| here.version.collection);
        let meant = collection.map_or_else(|| known.collect(), |named| vec![named]);
        for collection in meant.into_iter().filter(|_| !users.is_empty()) {
            let keys = key.collection(collection);
            let wish =
                |user: &String| Wish { user: keys.alias(user), groups: aliases(&keys, groups) };
            self.edit_wishes(collection, |wishes| wishes.open.extend(users.iter().map(wish)));
        }
    }

    /// The wishes that `owner`'s change fulfils. Fails if it breaks any, unless it takes access away too.
    pub(super) fn confirm_wishes(&self, wishes: &Wishes, owner: &Owner) -> Result<BTreeSet<Wish>> {
        if wishes.all().next().is_none() {
            return Ok(BTreeSet::new());
        }
        let access = Access::of(owner);
        if owner.withdrawn().is_empty() {
            if let Some(user) = wishes.all().find_map(|wish| access.breaker(wish)) {
                return Err(Rollback::Unfinished(user.to_owned()).into());
            }
            if access.granted.is_empty() {
                self.edit_wishes(owner.manifest.collection, |now| {
                    now.open.retain(|wish| !wishes.open.contains(wish));
                    now.dormant.extend(wishes.open.iter().cloned());
                });
            }
        }
        let is_fulfilled = |wish: &&Wish| {
            let (is_met, is_granted) =
                (access.exceeder(wish).is_none(), access.granted.contains(&wish.user));
            // A grant overrules no wish that came after it began.
            let is_earlier =
                self.notes.iter().flat_map(|notes| notes.wishes.all()).any(|it| it == *wish);
            // A catalog without the user proves nothing while the keys are those that they hold.
            let is_rekeyed = owner.given.new_users.contains(&wish.user) && owner.needs_rekey();
            if is_granted {
                is_met || is_earlier || is_rekeyed
            } else {
                is_met && owner.needs_rekey()
            }
        };
        Ok(wishes.all().filter(is_fulfilled).cloned().collect())
    }

    pub(super) fn forget_wishes(&self, collection: CollectionId, fulfilled: &BTreeSet<Wish>) {
        self.edit_wishes(collection, |Wishes { open, dormant }| {
            [open, dormant].into_iter().for_each(|wishes| *wishes = &*wishes - fulfilled);
        });
    }

    fn edit_wishes(&self, collection: CollectionId, edit: impl FnOnce(&mut Wishes)) {
        self.try_noting(self.edit_notes(&Mark::blank(collection), |notes| edit(&mut notes.wishes)));
    }
}
