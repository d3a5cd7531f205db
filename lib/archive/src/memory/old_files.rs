//! Reads the files that the releases of formats 1 and 2 wrote. The next change writes them anew.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::{Epoch, Tag, Version};
use serde::Deserialize;

use super::facts::{CollectionFacts, Limit, Signed, State};

/// A state as those releases wrote it. Today's is the same without the flag.
#[derive(Deserialize)]
struct Mark {
    #[serde(flatten)]
    state: State,
    /// A user saw this state in format 1, where any other user could have made it.
    #[serde(default)]
    is_unproven: bool,
}

#[derive(Deserialize)]
struct Notes {
    #[serde(flatten)]
    newest: Mark,
    prepared: Option<State>,
    /// The revocations that were signed, oldest first.
    #[serde(default)]
    withdrawals: Vec<Withdrawal>,
    /// A state of each other epoch that was shown.
    #[serde(default)]
    strays: BTreeMap<Epoch, Version>,
    #[serde(default)]
    wishes: Wishes,
}

#[derive(Deserialize)]
struct Withdrawal {
    signed: State,
    taken: BTreeSet<Tag>,
}

#[derive(Default, Deserialize)]
struct Wishes {
    open: BTreeSet<Limit>,
    dormant: BTreeSet<Limit>,
}

impl Mark {
    fn proven(self) -> State {
        if self.is_unproven { State::blank(self.state.version.collection) } else { self.state }
    }
}

pub fn state(bytes: &[u8]) -> Option<State> {
    serde_json::from_slice(bytes).ok().map(Mark::proven)
}

pub fn collection(bytes: &[u8]) -> Option<CollectionFacts> {
    let Notes { newest, prepared, withdrawals, strays, wishes } =
        serde_json::from_slice(bytes).ok()?;
    // The number of a stray's epoch was not kept. Each was signed, so it is at least 1.
    let stray =
        |(epoch, version)| State { version, epoch: Some(epoch), epoch_number: 1, has_holds: false };
    let last_signed = withdrawals.last().map(|last| last.signed).or(prepared);
    let withdrawn = withdrawals.into_iter().flat_map(|withdrawal| withdrawal.taken).collect();
    Some(CollectionFacts {
        newest: [newest.proven()].into_iter().chain(strays.into_iter().map(stray)).collect(),
        asked: &wishes.open | &wishes.dormant,
        signed: last_signed.map(|state| Signed { state, withdrawn, users: None }),
    })
}
