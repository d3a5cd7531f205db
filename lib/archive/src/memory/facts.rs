//! The three facts that a machine remembers:
//!
//! 1. the newest signed state of each collection;
//! 2. which collection each store holds, and how far it has got there;
//! 3. the revocations that have not yet succeeded.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

use hushdex_reader::owner::Access;
use hushdex_scheme::{CollectionId, Epoch, Generation, Manifest, Tag, Version};
use hushdex_server::History;
use serde::{Deserialize, Serialize};

/// All that is remembered of one store and one collection.
#[derive(Clone, Default)]
pub struct Facts {
    pub collection: CollectionFacts,
    /// The latest state that the store has shown, under each path that leads to it. An export has none.
    pub store: Vec<State>,
    /// The collection of the export that was last changed here, since an export has no address.
    pub last_export: Option<CollectionId>,
    /// The holdings that this machine has handed out in each epoch. A server may keep a grant that it
    /// did not commit, and a backup lacks the later ones, so a catalog need not list all who can read.
    /// Any that it does not list are still to be revoked.
    pub given: Given,
    /// A file of these facts that cannot be read.
    pub damaged: Option<PathBuf>,
}

pub type Given = BTreeMap<Epoch, BTreeSet<Tag>>;

/// What is remembered of a collection, in whichever store or export it was seen.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub struct CollectionFacts {
    /// The states that no later one is known to descend from. There are several after a fork was seen,
    /// or an old copy was read.
    pub newest: Vec<State>,
    /// The revocations that the owner has asked for. A server can make one fail before anything is
    /// signed, so each is noted before the store is read, and stays until a commit here fulfils it.
    pub asked: BTreeSet<Limit>,
    /// The last change that was signed here, until a state is seen that has it.
    pub signed: Option<Signed>,
}

/// One state of a collection, with the keys that it is under.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct State {
    #[serde(flatten)]
    pub version: Version,
    pub epoch: Option<Epoch>,
    /// This is 0 if the state was not signed.
    #[serde(default)]
    pub epoch_number: u64,
    /// Once a store's manifest is damaged, only this shows that it must not be dropped.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub has_holds: bool,
}

/// That a user is to have no groups but these. With none, the user is to be revoked.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Limit {
    pub user: Tag,
    pub groups: BTreeSet<Tag>,
}

/// A change that someone else is to commit, or that a server may have kept without saying so.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub struct Signed {
    pub state: State,
    /// The holdings that it takes away, with those of the uncommitted changes before it.
    pub withdrawn: BTreeSet<Tag>,
    /// Each user's groups after it, so that it can be judged with no key. `None` if they are unknown.
    pub users: Option<Users>,
}

pub type Users = BTreeMap<Tag, BTreeSet<Tag>>;

impl State {
    pub fn of(manifest: &Manifest) -> Self {
        let epoch_number = manifest.authority.epoch_number;
        Self {
            version: manifest.version(),
            epoch: Some(manifest.epoch),
            epoch_number,
            has_holds: manifest.has_holds,
        }
    }

    /// The state before a collection's first, which stands for a store of which nothing else is proven.
    pub fn blank(collection: CollectionId) -> Self {
        let version = Version { collection, generation: Generation(0), change: Tag::default() };
        Self { version, epoch: None, epoch_number: 0, has_holds: false }
    }

    /// Whether this is the state `now`, or lies in its past, which `history` has.
    pub fn leads_to(&self, now: &Self, history: &History<'_>) -> hushdex_server::Result<bool> {
        let Version { collection, generation, change } = self.version;
        if collection != now.version.collection
            || generation > now.version.generation
            || self.epoch_number > now.epoch_number
        {
            return Ok(false);
        }
        Ok(match history.change_at(generation)? {
            Some(ancestor) => ancestor == change,
            // No lineage reaches back into the unsigned states. Between two of those, only the same
            // keys show that nobody was revoked on another line.
            None if self.epoch_number == 0 => {
                now.epoch_number > 0 || self.epoch.is_none_or(|epoch| Some(epoch) == now.epoch)
            }
            None => false,
        })
    }
}

impl Limit {
    /// Whether the user has more than this among `users`.
    pub fn is_exceeded(&self, users: &Users) -> bool {
        let held = users.get(&self.user);
        held.is_some_and(|held| self.groups.is_empty() || !held.is_subset(&self.groups))
    }
}

impl Signed {
    /// Whether a change with this `access`, made on the state `now`, would let anyone read whom the
    /// signed change shuts out. A later grant of a group is the owner's last word on that group.
    pub fn is_undone_by(&self, access: &Access, now: &State) -> bool {
        let given_back = access.granted.as_ref().map(|granted| &granted.holdings);
        let withdrawn = &self.withdrawn - given_back.unwrap_or(&BTreeSet::new());
        // A catalog without the user proves nothing while the keys are those that the user holds.
        let has_new_keys = access.rekeys || now.epoch_number >= self.state.epoch_number;
        let is_kept_out = has_new_keys && withdrawn.is_disjoint(&access.holdings);
        !withdrawn.is_empty() && !is_kept_out
    }
}

impl CollectionFacts {
    /// Every state that is remembered.
    pub fn states(&self) -> impl Iterator<Item = &State> {
        self.newest.iter().chain(self.signed.iter().map(|signed| &signed.state))
    }

    /// Whether a state is one of the newest, or is of an earlier generation than one, with no newer keys.
    pub fn has_reached(&self, state: &State) -> bool {
        self.newest.iter().any(|newest| {
            let has_no_newer_keys =
                state.epoch == newest.epoch || state.epoch_number < newest.epoch_number;
            newest == state
                || state.version.generation < newest.version.generation && has_no_newer_keys
        })
    }

    /// Notes an authentic state, which descends from the states in `past`.
    pub fn note_seen(&mut self, now: State, past: &[Version]) {
        let is_past = |state: &State| state.version == now.version || past.contains(&state.version);
        self.newest.retain(|state| *state == now || !is_past(state));
        if !self.newest.contains(&now) {
            self.newest.push(now);
        }
        self.signed.take_if(|signed| is_past(&signed.state));
    }

    /// Notes a change that was signed here, and that leads to the state `next`.
    pub fn note_signed(&mut self, next: State, access: &Access) {
        match &mut self.signed {
            // A job was signed while a later revocation was waiting, and must not pass for that.
            Some(earlier) if earlier.is_undone_by(access, &next) => {
                earlier.withdrawn.extend(&access.withdrawn);
            }
            earlier => {
                let mut withdrawn = earlier.take().map(|it| it.withdrawn).unwrap_or_default();
                withdrawn.extend(&access.withdrawn);
                *earlier =
                    Some(Signed { state: next, withdrawn, users: Some(access.users.clone()) });
            }
        }
    }
}

impl Facts {
    /// The holdings that were handed out under the keys of `now`, and that `access` does not list.
    pub fn unlisted(&self, now: &State, access: &Access) -> BTreeSet<Tag> {
        let given = now.epoch.and_then(|epoch| self.given.get(&epoch));
        given.map(|given| given - &access.holdings).unwrap_or_default()
    }
}
