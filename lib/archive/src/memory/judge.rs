//! The one pure function that holds a state against what is remembered.

use std::path::PathBuf;

use hushdex_reader::owner::Access;
use hushdex_scheme::{CollectionId, Generation, Version};

use super::facts::{Facts, Limit, State};

const ACCEPT: &str = "If you have put this in the store's place on purpose, run `hushdex accept`. A backup that you only want to try needs no `accept` in a new folder";

/// What a store or an export shows.
pub struct Shown {
    pub state: State,
    /// The remembered states that this one is, or descends from.
    pub past: Vec<Version>,
    pub place: Place,
    /// Whether the user has said that this is the collection which is meant.
    pub is_named: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Place {
    /// A store in which this machine has read the collection before.
    KnownStore,
    NewStore,
    Export,
}

/// What is to be done with the state.
#[derive(Clone, Copy)]
pub enum Purpose<'a> {
    /// It is to be read, which an older copy may be.
    Read {
        /// Whether a store on another machine will see what is searched for.
        is_watched: bool,
    },
    /// It is to be checked or exported, and so taken for the archive that its store held.
    Copy,
    /// A change is to be signed, after which this will be the access.
    Change(&'a Access),
    /// A token that leads to this state is to be committed, with no key.
    Commit(State),
}

/// Why a state that is authentic is refused all the same.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Rollback {
    /// A file of the memory cannot be read.
    #[error(
        "{0} is damaged, so a rollback would go unnoticed. See that `hushdex users` lists nobody who was revoked, then run `hushdex accept`, and any `revoke` that has failed"
    )]
    Forgotten(PathBuf),

    /// The store has shown a state that this one does not descend from.
    #[error(
        "the store shows generation {found}, which does not descend from the generation {} that it has shown before: it was rolled back. {ACCEPT}", seen.generation
    )]
    RolledBack {
        /// What the store shows now.
        found: Generation,
        /// What it has shown before.
        seen: Version,
    },

    /// The collection has been seen elsewhere in a state that this one does not descend from.
    #[error(
        "{}, so use the newest copy. A backup can be read and checked as it is in a folder on this machine. Only if the newer state is lost, and this one is to take its place, run `hushdex accept`, with --export for an export",
        older_copy(*found, *seen, *has_other_keys)
    )]
    NotNewest {
        /// The generation of this copy.
        found: Generation,
        /// The state that was seen elsewhere.
        seen: Version,
        /// Whether the keys differ, as they do after a revocation.
        has_other_keys: bool,
    },

    /// The store held another collection before.
    #[error(
        "this store held another collection when it was last used; is its path right? {ACCEPT}"
    )]
    OtherCollection,

    /// The export that was last changed here was of another collection.
    #[error(
        "this export is of the collection {0}, and the export that was last changed here was of another, which may have other users. If this one is meant, name it with --collection, or in HUSHDEX_COLLECTION for the scripts"
    )]
    OtherExport(CollectionId),

    /// Someone who was to lose their access could read the change.
    #[error(transparent)]
    Unrevoked(#[from] Unrevoked),
}

/// How it is known that a revocation has not succeeded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Unrevoked {
    /// The owner asked to take access from this user, who still has it.
    #[error(
        "a `revoke` or `grant` that takes access away from {0:?} did not finish here, so they could read any change. Run it again; or `grant` them the groups that they are to keep, with --new-key if they were to be revoked"
    )]
    Asked(String),

    /// The owner asked to take access away, and a token that was not judged here may give it.
    #[error(
        "a `revoke` or `grant` did not finish here, and may have been meant to keep someone from reading this token. Prepare it again on this machine, which finds out; or run `hushdex compact` here first"
    )]
    Token,

    /// This machine signed a revocation as this generation, and this copy lacks it.
    #[error(
        "this machine signed a generation {0} that takes a user's access away, and this copy lacks it, so they could read any change. Load that generation or revoke them again"
    )]
    Signed(Generation),

    /// This machine handed out keys that this copy does not list.
    #[error(
        "this copy lacks a grant that was made here, whose keys would open new documents too. Run that `grant` again, or `hushdex compact` to change the keys"
    )]
    Unlisted,
}

/// Says whether a state may be used for a purpose. If it may, this returns what to warn of.
pub fn judge(facts: &Facts, shown: &Shown, purpose: Purpose<'_>) -> Result<Vec<String>, Rollback> {
    let mut warnings = Vec::new();
    let is_read = matches!(purpose, Purpose::Read { .. });
    if let Some(file) = &facts.damaged {
        let doubt = Rollback::Forgotten(file.clone());
        warnings.push(if is_read { doubt.to_string() } else { return Err(doubt) });
    }
    confirm_store_has_not_gone_back(facts, shown)?;
    warnings.extend(confirm_newest(facts, shown, purpose)?);
    // This comes after those, since its advice would make a rollback final.
    if holds_other_collection(facts, shown) {
        match purpose {
            Purpose::Read { .. } => warnings.push(Rollback::OtherCollection.to_string()),
            Purpose::Copy | Purpose::Commit(_) if shown.is_named => {}
            _ => return Err(Rollback::OtherCollection),
        }
    }
    match purpose {
        Purpose::Read { .. } | Purpose::Copy => {}
        Purpose::Change(access) => {
            confirm_export_is_meant(facts, shown)?;
            confirm_change_keeps_out(facts, shown, access)?;
            warnings.extend(lost_token(facts, shown));
        }
        Purpose::Commit(next) => confirm_token_keeps_out(facts, shown, next)?,
    }
    Ok(warnings)
}

pub fn holds_other_collection(facts: &Facts, shown: &Shown) -> bool {
    facts.store.iter().any(|state| state.version.collection != shown.state.version.collection)
}

fn confirm_store_has_not_gone_back(facts: &Facts, shown: &Shown) -> Result<(), Rollback> {
    let now = shown.state.version;
    let mut seen = facts.store.iter().map(|state| state.version);
    match seen.find(|seen| seen.collection == now.collection && !shown.past.contains(seen)) {
        Some(seen) => Err(Rollback::RolledBack { found: now.generation, seen }),
        None => Ok(()),
    }
}

/// An older copy may be read, with a warning, but no change may be made on it.
fn confirm_newest(
    facts: &Facts,
    shown: &Shown,
    purpose: Purpose<'_>,
) -> Result<Option<String>, Rollback> {
    let is_token = |state: &State| matches!(purpose, Purpose::Commit(next) if next == *state);
    let newest = facts.collection.newest.iter();
    let lacking = newest.filter(|state| !shown.past.contains(&state.version) && !is_token(state));
    let Some(seen) =
        lacking.max_by_key(|state| (state.epoch != shown.state.epoch, state.epoch_number))
    else {
        return Ok(None);
    };
    let found = shown.state.version.generation;
    let has_other_keys = seen.epoch.is_some() && seen.epoch != shown.state.epoch;
    let has_old_keys = shown.state.epoch_number < seen.epoch_number;
    match purpose {
        Purpose::Copy => Ok(None),
        // A server could otherwise move a rolled-back store to a new address, and watch it with a revoked key.
        Purpose::Read { is_watched }
            if !(is_watched && has_old_keys && shown.place == Place::NewStore) =>
        {
            let forgery = ". Whoever was revoked can tell what is searched for in this copy, and may \
                           have forged its documents";
            let fact = older_copy(found, seen.version, has_other_keys);
            Ok(Some(fact + if has_old_keys { forgery } else { "" }))
        }
        _ => Err(Rollback::NotNewest { found, seen: seen.version, has_other_keys }),
    }
}

fn older_copy(found: Generation, seen: Version, has_other_keys: bool) -> String {
    let keys = ". That state has other keys, and someone may have been revoked in it";
    format!(
        "this is generation {found} of a collection that has reached {}, and it does not descend from that state{}",
        seen.generation,
        if has_other_keys { keys } else { "" }
    )
}

fn confirm_export_is_meant(facts: &Facts, shown: &Shown) -> Result<(), Rollback> {
    let collection = shown.state.version.collection;
    let is_other = facts.last_export.is_some_and(|last| last != collection);
    match shown.place == Place::Export && is_other && !shown.is_named {
        true => Err(Rollback::OtherExport(collection)),
        false => Ok(()),
    }
}

/// Fails if someone whom this machine has shut out, or was asked to, could read a change.
fn confirm_change_keeps_out(
    facts: &Facts,
    shown: &Shown,
    access: &Access,
) -> Result<(), Unrevoked> {
    let signed = facts.collection.signed.iter();
    let mut uncommitted = signed.filter(|signed| !shown.past.contains(&signed.state.version));
    if let Some(lost) = uncommitted.find(|signed| signed.is_undone_by(access, &shown.state)) {
        return Err(Unrevoked::Signed(lost.state.version.generation));
    }
    if !access.rekeys && !facts.unlisted(&shown.state, access).is_empty() {
        return Err(Unrevoked::Unlisted);
    }
    let is_broken =
        |limit: &&Limit| match access.granted.as_ref().filter(|it| it.user == limit.user) {
            // A grant is the owner's last word on a user's groups, but a revoked key stays revoked.
            Some(granted) => limit.groups.is_empty() && !granted.has_new_key,
            // One revocation that has failed must not hold up another.
            None => access.withdrawn.is_empty() && limit.is_exceeded(&access.users),
        };
    match facts.collection.asked.iter().find(is_broken) {
        Some(limit) => Err(Unrevoked::Asked(access.names[&limit.user].clone())),
        None => Ok(()),
    }
}

/// With no key, only the token that was last signed here is known to keep anyone out.
fn confirm_token_keeps_out(facts: &Facts, shown: &Shown, next: State) -> Result<(), Unrevoked> {
    let users = match &facts.collection.signed {
        Some(own) if own.state == next => own.users.as_ref(),
        Some(other)
            if !other.withdrawn.is_empty() && !shown.past.contains(&other.state.version) =>
        {
            return Err(Unrevoked::Signed(other.state.version.generation));
        }
        _ => None,
    };
    let may_be_broken = |limit: &Limit| users.is_none_or(|users| limit.is_exceeded(users));
    if facts.collection.asked.iter().any(may_be_broken) { Err(Unrevoked::Token) } else { Ok(()) }
}

fn lost_token(facts: &Facts, shown: &Shown) -> Option<String> {
    let signed = facts.collection.signed.as_ref()?;
    let Version { generation, .. } = signed.state.version;
    (signed.withdrawn.is_empty() && !shown.past.contains(&signed.state.version)).then(|| {
        format!("the generation {generation} that this machine prepared was never committed here")
    })
}
