//! Gathers what is remembered of one store or export, has each state judged, and notes what was seen.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;

use hushdex_reader::OwnerKey;
use hushdex_reader::owner::{Access, Owner};
use hushdex_scheme::{CollectionId, Manifest, Tag, Version};
use hushdex_server::{History, Server};
use hushdex_store::files::is_on_local_disk;

use super::facts::{CollectionFacts, Facts, Given, Limit, State};
use super::files::{self, Content, LAST_EXPORT};
use super::judge::{Place, Purpose, Rollback, Shown, holds_other_collection, judge};
use super::{Memory, Permit};
use crate::{Error, Frontend, Result};

/// Where the states come from that a [`Recollection`] judges.
#[derive(Clone, Copy)]
pub enum Origin<'a> {
    Store(&'a Path),
    Export,
    /// An export that was taken from this store a moment ago, and so may not be an old one.
    ExportOf(&'a Path),
}

/// What a machine knew as it turned to one store or export.
pub struct Recollection<'a> {
    pub(super) memory: &'a Memory,
    frontend: &'a dyn Frontend,
    origin: Origin<'a>,
    is_named: bool,
    store_files: Vec<String>,
    /// The facts of the store and of the collection that it had. They are read before the store is, or
    /// another process's change in between would look like a step back.
    before: Facts,
    /// The limits that had been asked for by then, or that this process has asked for since.
    pub(super) earlier_limits: BTreeSet<Limit>,
}

impl<'a> Recollection<'a> {
    pub fn new(
        memory: &'a Memory,
        frontend: &'a dyn Frontend,
        origin: Origin<'a>,
        is_named: bool,
    ) -> Self {
        let store_files = match origin {
            Origin::Store(store) | Origin::ExportOf(store) => files::of_store(store),
            Origin::Export => Vec::new(),
        };
        let before = read_facts(memory, &store_files, None);
        let earlier_limits = before.collection.asked.clone();
        Self { memory, frontend, origin, is_named, store_files, before, earlier_limits }
    }

    /// Whether the store has held a collection before.
    pub fn has_seen_store(&self) -> bool {
        !self.before.store.is_empty()
    }

    /// Whether the store was under a hold when this machine last saw it.
    pub fn has_seen_holds(&self) -> bool {
        self.before.store.iter().any(|state| state.has_holds)
    }

    /// Notes a state that a key has shown to be authentic, and fails unless it may be read. With `is_direct`, the
    /// store itself is to be searched.
    pub fn confirm_reading(&self, server: &dyn Server, is_direct: bool) -> Result<()> {
        let (facts, shown) = self.as_known_before(server)?;
        let is_local = matches!(self.origin, Origin::Store(store) if store.is_dir() && is_on_local_disk(store));
        // Such a folder is taken for a backup that is being tried, which leaves the memory as it is.
        let is_backup = is_local
            && shown.place == Place::NewStore
            && facts.collection.has_reached(&shown.state);
        if !is_backup {
            self.note_seen(&facts, &shown);
        }
        self.warn_of(self.verdict(
            &facts,
            &shown,
            Purpose::Read { is_watched: is_direct && !is_local },
        )?);
        if !is_backup {
            self.note_store(&facts, &shown);
        }
        Ok(())
    }

    /// Fails if the store has gone back, or holds another collection. It needs no key, and notes nothing.
    pub fn confirm_copying(&self, server: &dyn Server) -> Result<()> {
        let (facts, shown) = self.as_known_before(server)?;
        self.verdict(&facts, &shown, Purpose::Copy).map(drop)
    }

    /// Fails unless `owner`'s change would follow the newest state, and keep out all whom this machine
    /// has shut out. Any grant or revocation must have been applied to `owner` by now.
    pub fn permit<'p>(&'p self, server: &'p dyn Server, owner: &Owner) -> Result<Permit<'p>> {
        let access = owner.access();
        let (facts, shown) = self.as_known_now(server)?;
        self.note_seen(&facts, &shown);
        self.warn_of(self.verdict(&facts, &shown, Purpose::Change(&access))?);
        self.note_store(&facts, &shown);
        if shown.place == Place::Export {
            self.try_noting(self.memory.clear_damage::<CollectionId>(LAST_EXPORT));
            self.try_noting(self.memory.edit(LAST_EXPORT, |_| shown.state.version.collection));
        }
        Ok(Permit { recollection: self, server, access })
    }

    /// Fails unless a token that leads to `next` may be committed to what `server` shows.
    pub fn confirm_committing(&self, server: &dyn Server, next: &Manifest) -> Result<()> {
        let (facts, shown) = self.as_known_now(server)?;
        self.verdict(&facts, &shown, Purpose::Commit(State::of(next))).map(drop)
    }

    /// Notes that these users are to have no groups but `groups`; with none, that they are to be revoked.
    /// Other changes are then refused until it is so. With no `collection`, this is for the one that the
    /// store had, if any.
    pub fn ask(
        &mut self,
        key: &OwnerKey,
        collection: Option<CollectionId>,
        users: &[String],
        groups: &BTreeSet<String>,
    ) {
        // A link in the store's place gives it a second past, and either may be the one that is meant.
        let known = self.before.store.iter().map(|state| state.version.collection);
        let meant = collection.map_or_else(|| known.collect(), |named| vec![named]);
        for collection in meant.into_iter().filter(|_| !users.is_empty()) {
            let alias = |name: &String| key.alias(collection, name);
            let limit =
                |user| Limit { user: alias(user), groups: groups.iter().map(alias).collect() };
            self.edit_collection(collection, |facts| facts.asked.extend(users.iter().map(limit)));
            self.earlier_limits.extend(users.iter().map(limit));
        }
    }

    /// The holdings that were handed out here under `owner`'s present keys, and that it does not list.
    pub fn unlisted_holdings(&self, owner: &Owner) -> BTreeSet<Tag> {
        let given = self.memory.read(&files::of_given(owner.manifest.collection));
        let facts = Facts { given: given.ok().flatten().unwrap_or_default(), ..Facts::default() };
        facts.unlisted(&State::of(&owner.manifest), &owner.access())
    }

    /// Notes a token or an export that was signed here, and that someone else is to commit.
    pub fn note_signed(&self, next: &Manifest, access: &Access) {
        self.edit_collection(next.collection, |facts| facts.note_signed(State::of(next), access));
    }

    /// Notes that the store took this manifest, if it is the one that was last signed here.
    pub fn note_if_signed_here(&self, committed: &Manifest) {
        let facts = read_facts(self.memory, &[], Some(committed.collection));
        if facts.collection.signed.is_some_and(|signed| signed.state == State::of(committed)) {
            self.note_committed(committed, |_| {});
        }
    }

    /// Notes a manifest that this machine signed, and that the store has taken. `settle` clears the
    /// revocations that have succeeded with it.
    pub fn note_committed(&self, next: &Manifest, settle: impl FnOnce(&mut CollectionFacts)) {
        self.advance_store(State::of(next));
        self.edit_collection(next.collection, |facts| {
            facts.note_seen(State::of(next), &[next.base()]);
            settle(facts);
        });
    }

    /// Ties a store that this machine has never used to the collection that it is being filled with.
    pub fn note_imported(&self, collection: CollectionId) {
        let tie = |known: Option<State>| known.unwrap_or(State::blank(collection));
        self.try_noting(self.store_files.iter().try_for_each(|file| self.memory.edit(file, tie)));
    }

    /// Lets a store that was emptied on purpose take another collection. What is known of the old one
    /// stays, for its exports.
    pub fn forget_store(&self) {
        self.try_noting(self.store_files.iter().try_for_each(|file| self.memory.remove(file)));
    }

    /// Whether to accept this state is to forget a change of keys, and so perhaps a revocation.
    pub fn knows_other_keys(&self, server: &dyn Server) -> bool {
        let (now, history) = (State::of(server.manifest()), History::of(server));
        let facts = read_facts(self.memory, &[], Some(now.version.collection));
        let is_lost = |state: &State| !state.leads_to(&now, &history).unwrap_or(false);
        facts.collection.states().any(|state| state.epoch != now.epoch && is_lost(state))
    }

    /// Takes a state for the newest, and forgets all else of its collection but the limits that were
    /// asked for, and the keys that were handed out.
    pub fn accept(&self, manifest: &Manifest) -> io::Result<()> {
        let now = State::of(manifest);
        for file in &self.store_files {
            self.memory.clear_damage::<State>(file)?;
            self.memory.edit(file, |_| now)?;
        }
        self.memory.clear_damage::<Given>(&files::of_given(manifest.collection))?;
        let file = files::of_collection(manifest.collection);
        self.memory.clear_damage::<CollectionFacts>(&file)?;
        self.memory.edit(&file, |old: Option<CollectionFacts>| CollectionFacts {
            newest: vec![now],
            signed: None,
            ..old.unwrap_or_default()
        })
    }

    /// Judges a state. A refusal for what another process has noted meanwhile means "start again".
    pub(super) fn verdict(
        &self,
        facts: &Facts,
        shown: &Shown,
        purpose: Purpose<'_>,
    ) -> Result<Vec<String>> {
        let is_news = |seen: &Version| {
            let mut known = self.before.store.iter().chain(&self.before.collection.newest);
            self.collection_before() == Some(seen.collection)
                && !known.any(|state| state.version == *seen)
        };
        judge(facts, shown, purpose).map_err(|refusal| match refusal {
            Rollback::RolledBack { found, seen } if matches!(self.origin, Origin::ExportOf(_)) => {
                Error::ExportOvertaken { found, seen: seen.generation }
            }
            Rollback::RolledBack { seen, .. } | Rollback::NotNewest { seen, .. }
                if is_news(&seen) =>
            {
                hushdex_store::Error::Superseded.into()
            }
            refusal => refusal.into(),
        })
    }

    fn collection_before(&self) -> Option<CollectionId> {
        self.before.store.first().map(|state| state.version.collection)
    }

    /// The facts as they were before the store was read, by which a reader goes.
    fn as_known_before(&self, server: &dyn Server) -> Result<(Facts, Shown)> {
        let collection = server.manifest().collection;
        if self.collection_before() == Some(collection) {
            return Ok((self.before.clone(), self.shown(&self.before, server)?));
        }
        // Another process may just have been the first to use this store, which is then not new.
        let late = read_facts(self.memory, &self.store_files, Some(collection));
        let place = self.place(&late, collection);
        let facts = Facts { store: self.before.store.clone(), ..late };
        let shown = Shown { place, ..self.shown(&facts, server)? };
        Ok((facts, shown))
    }

    /// The facts as they are at this moment, by which a change goes.
    pub(super) fn as_known_now(&self, server: &dyn Server) -> Result<(Facts, Shown)> {
        let collection = server.manifest().collection;
        let mut facts = read_facts(self.memory, &self.store_files, Some(collection));
        let given = read(self.memory, &files::of_given(collection), &mut facts.damaged);
        facts.given = given.unwrap_or_default();
        facts.last_export = self.memory.read(LAST_EXPORT).ok().flatten();
        let shown = self.shown(&facts, server)?;
        Ok((facts, shown))
    }

    fn shown(&self, facts: &Facts, server: &dyn Server) -> Result<Shown> {
        let (state, history) = (State::of(server.manifest()), History::of(server));
        let mut past = Vec::new();
        for known in facts.store.iter().chain(facts.collection.states()) {
            if known.leads_to(&state, &history)? {
                past.push(known.version);
            }
        }
        let place = self.place(facts, state.version.collection);
        Ok(Shown { state, past, place, is_named: self.is_named })
    }

    fn place(&self, facts: &Facts, collection: CollectionId) -> Place {
        let has_shown_it = |state: &State| {
            state.version.collection == collection && *state != State::blank(collection)
        };
        match self.origin {
            Origin::Export => Place::Export,
            _ if !facts.store.is_empty() && facts.store.iter().all(has_shown_it) => {
                Place::KnownStore
            }
            _ => Place::NewStore,
        }
    }

    /// A state is noted even if it is refused, since it may have a revocation that another lacks.
    fn note_seen(&self, facts: &Facts, shown: &Shown) {
        let mut after = facts.collection.clone();
        after.note_seen(shown.state, &shown.past);
        if after != facts.collection {
            let collection = shown.state.version.collection;
            self.edit_collection(collection, |facts| facts.note_seen(shown.state, &shown.past));
        }
    }

    /// A store that held another collection stays suspect.
    fn note_store(&self, facts: &Facts, shown: &Shown) {
        let noted = facts.store.iter().filter(|state| **state == shown.state).count();
        if noted < self.store_files.len() && !holds_other_collection(facts, shown) {
            self.advance_store(shown.state);
        }
    }

    /// Another process may have noted a later state meanwhile, which then stays.
    fn advance_store(&self, now: State) {
        let is_ahead = |seen: &State| {
            let is_passed = seen.version.generation < now.version.generation
                && seen.epoch_number <= now.epoch_number;
            seen.version.collection == now.version.collection
                && seen.version != now.version
                && !is_passed
        };
        let later = |seen: Option<State>| seen.filter(is_ahead).unwrap_or(now);
        self.try_noting(self.store_files.iter().try_for_each(|file| self.memory.edit(file, later)));
    }

    fn edit_collection(&self, collection: CollectionId, edit: impl FnOnce(&mut CollectionFacts)) {
        self.try_noting(self.memory.edit(&files::of_collection(collection), |facts| {
            let mut facts = facts.unwrap_or_default();
            edit(&mut facts);
            facts
        }));
    }

    /// A memory that cannot be written stops nothing, since a full disk must not keep a user in.
    pub(super) fn try_noting(&self, outcome: io::Result<()>) {
        if let Err(error) = outcome
            && !self.memory.has_failed.swap(true, Ordering::Relaxed)
        {
            self.frontend.tell(&format_args!(
                "warning: a rollback of this store would go unnoticed: {error}. So would one that \
                 undoes a revocation. Mend that, and run `hushdex info` before you add"
            ));
        }
    }

    fn warn_of(&self, warnings: Vec<String>) {
        warnings.iter().for_each(|warning| self.frontend.tell(&format_args!("warning: {warning}")));
    }
}

/// Reads the facts of a store, and those of a collection, which by default is the one that it had.
fn read_facts(memory: &Memory, store_files: &[String], collection: Option<CollectionId>) -> Facts {
    let mut damaged = None;
    let store: Vec<State> =
        store_files.iter().filter_map(|file| read(memory, file, &mut damaged)).collect();
    let collection = collection.or(store.first().map(|state| state.version.collection));
    let known = collection.and_then(|id| read(memory, &files::of_collection(id), &mut damaged));
    Facts { collection: known.unwrap_or_default(), store, damaged, ..Facts::default() }
}

fn read<T: Content>(memory: &Memory, name: &str, damaged: &mut Option<PathBuf>) -> Option<T> {
    memory.read(name).unwrap_or_else(|path| {
        damaged.get_or_insert(path);
        None
    })
}
