//! One state that was seen, and how another stands to it.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::{Epoch, Generation, Manifest, Tag, Version};
use hushdex_server::History;
use serde::{Deserialize, Serialize};

use crate::Result;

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
    pub prepared: Option<Version>,
    /// Changes that were signed here and took holdings away, until they are known to be committed.
    #[serde(default)]
    pub withdrawals: Vec<(Version, BTreeSet<Tag>)>,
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

    /// What the owner signed counts for more than what a user may have forged.
    pub fn outranks(&self, other: &Self) -> bool {
        other.is_unproven && self.epoch_number > 0
    }
}

impl Notes {
    pub fn of(newest: Mark) -> Self {
        Self { newest, retired: BTreeMap::new(), prepared: None, withdrawals: Vec::new() }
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

    pub fn advance(&mut self, now: &Mark) {
        if now.version.generation < self.newest.version.generation && !now.outranks(&self.newest) {
            return;
        }
        let before = std::mem::replace(&mut self.newest, now.clone());
        self.newest.is_unproven &= before.is_unproven || before.version != now.version;
        if let Some(epoch) =
            before.epoch.filter(|_| before.epoch_number == 0 && before.epoch != now.epoch)
        {
            self.retired.insert(epoch, now.version.generation);
        }
    }
}
