//! One state that was seen, and how another stands to it.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::{CollectionId, Epoch, Generation, Manifest, Tag, Version};
use hushdex_server::History;
use serde::{Deserialize, Serialize};

use super::wishes::Wishes;
use crate::Result;
use crate::owner::Gifts;

/// Format 1's programs wrote the version alone.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Mark {
    #[serde(flatten)]
    pub version: Version,
    pub epoch: Option<Epoch>,
    /// 0 in format 1.
    #[serde(default)]
    pub epoch_number: u64,
    /// A user saw it in format 1, where any other user could have made it.
    #[serde(default)]
    pub is_unproven: bool,
}

/// All that is known of a collection.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Notes {
    #[serde(flatten)]
    pub newest: Mark,
    /// The epochs of format 1 that have ended, each with a generation that had the next.
    #[serde(default)]
    pub retired: BTreeMap<Epoch, Generation>,
    /// The last token that was made here.
    pub prepared: Option<Mark>,
    /// Oldest first. Each stays until a state is seen that has it, or does what it did.
    #[serde(default)]
    pub withdrawals: Vec<Withdrawal>,
    /// The signed epochs that the newest state is known to have had in its past.
    #[serde(default)]
    pub past_epochs: BTreeSet<Epoch>,
    /// The other ones that were shown, each with a state. On another line, it may be a revocation.
    #[serde(default)]
    pub strays: BTreeMap<Epoch, Version>,
    #[serde(default)]
    pub wishes: Wishes,
}

/// A change that was signed here, and that took holdings away.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Withdrawal {
    pub signed: Mark,
    pub taken: BTreeSet<Tag>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Relation {
    Same,
    Later,
    Older,
    OtherLine,
}

impl Mark {
    pub fn of(manifest: &Manifest, is_owner: bool) -> Self {
        Self {
            version: manifest.version(),
            epoch: Some(manifest.epoch),
            epoch_number: manifest.epoch_number(),
            is_unproven: !is_owner && manifest.authority.is_none(),
        }
    }

    /// Before a collection's first generation: all that is known of a store that was filled with no key.
    pub fn blank(collection: CollectionId) -> Self {
        let version = Version { collection, generation: Generation(0), change: Tag::default() };
        Self { version, epoch: None, epoch_number: 0, is_unproven: false }
    }

    pub fn is_blank(&self) -> bool {
        self.version.generation == Generation(0)
    }

    /// How the state `now`, whose past is `history`, stands to this one.
    pub fn relation(&self, now: &Self, history: &History<'_>) -> Result<Relation> {
        let Version { generation, change, .. } = self.version;
        Ok(if now.version == self.version {
            Relation::Same
        } else if now.outranks(self) {
            Relation::Later
        } else if now.version.generation < generation {
            Relation::Older
        } else {
            match history.change_at(generation)? {
                Some(ancestor) if ancestor != change => Relation::OtherLine,
                // Format 1 keeps no lineage.
                None if self.epoch_number > 0 => Relation::OtherLine,
                _ if now.epoch_number < self.epoch_number => Relation::OtherLine,
                _ => Relation::Later,
            }
        })
    }

    /// Whether this may take the place of `seen`, which another process may just have noted.
    pub fn succeeds(&self, seen: &Self) -> bool {
        let is_later = self.version.generation > seen.version.generation
            && self.epoch_number >= seen.epoch_number;
        is_later || self.version == seen.version || self.outranks(seen)
    }

    /// Whether this has signed keys that came after those of `other`, or beside them on another line.
    pub fn has_rekeyed_from(&self, other: &Self) -> bool {
        self.epoch_number >= other.epoch_number.max(1) && self.epoch != other.epoch
    }

    /// Whether this has signed keys that the state `now`, whose past is `history`, knows nothing of.
    pub fn is_lost_on(&self, now: &Self, history: &History<'_>) -> bool {
        self.epoch_number > 0 && self.epoch != now.epoch && !history.includes(&self.version)
    }

    /// What the owner signed counts for more than what a user may have forged.
    pub fn outranks(&self, other: &Self) -> bool {
        other.is_unproven && self.epoch_number > 0
    }
}

impl Notes {
    pub fn of(newest: Mark) -> Self {
        Self {
            newest,
            retired: BTreeMap::new(),
            prepared: None,
            withdrawals: Vec::new(),
            past_epochs: BTreeSet::new(),
            strays: BTreeMap::new(),
            wishes: Wishes::default(),
        }
    }

    /// Whether `now` claims a generation at which its keys had been given up.
    pub fn belie(&self, now: &Mark) -> bool {
        let ended = now.epoch.and_then(|epoch| self.retired.get(&epoch)).copied();
        let signed_since = (self.newest.epoch_number > 0).then_some(self.newest.version.generation);
        now.epoch_number == 0
            && ended.into_iter().chain(signed_since).any(|end| end <= now.version.generation)
    }

    /// Whether `now` is from before the newest keys.
    pub fn have_rekeyed_since(&self, now: &Mark) -> bool {
        now.epoch_number < self.newest.epoch_number
            || now.epoch.is_some_and(|epoch| self.retired.contains_key(&epoch))
    }

    /// The epoch of `now`, if it is signed and these notes do not have it.
    pub fn unknown_epoch(&self, now: &Mark) -> Option<Epoch> {
        let is_known = |epoch: &Epoch| self.has_had(epoch) || self.strays.contains_key(epoch);
        now.epoch.filter(|epoch| now.epoch_number > 0 && !is_known(epoch))
    }

    /// A state under keys that the newest state does not descend from.
    pub fn rival(&self, is_ancestor: impl Fn(&Version) -> bool) -> Option<Generation> {
        let mut strays = self.strays.iter();
        let rival = strays.find(|(epoch, state)| !self.has_had(epoch) && !is_ancestor(state));
        rival.map(|(_, state)| state.generation)
    }

    /// Takes the strays for the past, once a state is known to descend from them all.
    pub fn adopt(&mut self, strays: &BTreeMap<Epoch, Version>) {
        self.strays.retain(|epoch, _| !strays.contains_key(epoch));
        self.past_epochs.extend(strays.keys());
    }

    pub fn has_had(&self, epoch: &Epoch) -> bool {
        self.newest.epoch == Some(*epoch) || self.past_epochs.contains(epoch)
    }

    /// The newest state, and those that were signed here to take access away.
    pub fn latest(&self) -> impl Iterator<Item = &Mark> {
        self.withdrawals.iter().map(|withdrawal| &withdrawal.signed).chain([&self.newest])
    }

    /// Whether a change on `base` would be a rival of the newest state.
    pub fn have_passed(&self, base: Version) -> bool {
        self.newest.version != base && self.newest.version.generation >= base.generation
    }

    /// Forgets the withdrawals that are committed, and what they did again of earlier ones.
    pub fn settle(&mut self, is_committed: impl Fn(&Mark) -> bool) {
        let mut done = BTreeSet::new();
        for withdrawal in self.withdrawals.iter_mut().rev() {
            if is_committed(&withdrawal.signed) {
                done.append(&mut withdrawal.taken);
            }
            withdrawal.taken.retain(|holding| !done.contains(holding));
        }
        self.withdrawals.retain(|withdrawal| !withdrawal.taken.is_empty());
    }

    /// A later grant of a group is the owner's last word on that group. A revoked key stays revoked.
    pub fn give_back(&mut self, Gifts { to_known_users: groups, .. }: &Gifts) {
        for withdrawal in &mut self.withdrawals {
            withdrawal.taken.retain(|holding| !groups.contains(holding));
        }
        self.withdrawals.retain(|withdrawal| !withdrawal.taken.is_empty());
    }

    pub fn advance(&mut self, now: &Mark) {
        if !now.succeeds(&self.newest) {
            return;
        }
        let before = std::mem::replace(&mut self.newest, now.clone());
        self.newest.is_unproven &= before.is_unproven || before.version != now.version;
        let Some(ended) = before.epoch.filter(|_| before.epoch != now.epoch) else { return };
        if before.epoch_number == 0 {
            self.retired.insert(ended, now.version.generation);
        } else {
            self.past_epochs.insert(ended);
        }
    }
}
