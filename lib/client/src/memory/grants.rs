//! The keys that this machine has handed out. A server may keep a grant that it did not commit, and a
//! backup lacks those that followed it, so a catalog need not list all who can read.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use hushdex_scheme::{Epoch, Manifest, Tag};

use super::mark::Mark;
use super::{Recollection, Rollback};
use crate::owner::{Gifts, Owner};

/// The holdings that were given in each epoch.
type Given = BTreeMap<Epoch, BTreeSet<Tag>>;

impl Recollection<'_> {
    /// Whether someone was given keys here that open what `owner` will seal, and is not listed with
    /// them.
    pub fn knows_unlisted_keys(&self, owner: &Owner) -> bool {
        !owner.needs_rekey() && !self.unlisted_holdings(owner).is_empty()
    }

    /// If `owner` is to rekey, counts that as taking back such keys.
    pub fn withdraw_unlisted_keys(&self, owner: &mut Owner) {
        if owner.needs_rekey() {
            owner.withdrawn.extend(self.unlisted_holdings(owner));
        }
    }

    fn unlisted_holdings(&self, owner: &Owner) -> BTreeSet<Tag> {
        let given = self.memory.read::<Given>(&file_of(&owner.manifest)).unwrap_or_default();
        given.get(&owner.manifest.epoch).map(|all| all - &owner.holdings()).unwrap_or_default()
    }

    pub(super) fn damaged_grants(&self, manifest: &Manifest) -> Option<PathBuf> {
        self.memory.damaged::<Given>(&file_of(manifest))
    }

    /// Warns if [`Self::knows_unlisted_keys`].
    pub fn warn_of_unlisted_keys(&self, owner: &Owner) {
        if self.knows_unlisted_keys(owner) {
            (self.memory.warn)(&Rollback::UnlistedKeys.to_string());
        }
    }

    pub(super) fn note_given_back(&self, committed: &Manifest, given: &Gifts) {
        if !given.to_known_users.is_empty() {
            self.try_noting(self.edit_notes(&Mark::of(committed, true), |notes| {
                notes.give_back(given);
            }));
        }
    }

    pub(super) fn note_given(&self, signed: &Manifest, holdings: &BTreeSet<Tag>) {
        if holdings.is_empty() {
            return;
        }
        self.try_noting(self.memory.edit(&file_of(signed), |given: Option<Given>| {
            let mut given = given.unwrap_or_default();
            given.entry(signed.epoch).or_default().extend(holdings);
            given
        }));
    }
}

/// Apart from the notes, which every search reads and `accept` clears.
fn file_of(manifest: &Manifest) -> String {
    format!("{}-given", manifest.collection)
}
