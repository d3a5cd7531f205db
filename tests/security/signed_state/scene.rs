//! The fixtures' mail on a dishonest store, in either format and either way of updating.

use std::path::PathBuf;

use hushdex_client::{Document, Hit, Key, Reader};
use hushdex_indexer::{Options, Result};
use hushdex_reader::owner::{Origin, Owner};
use hushdex_scheme::Updates;
use hushdex_server::{Master, update};
use hushdex_sources::InMemory;
use hushdex_store::{Store, export};

use super::forgery::Forger;
use crate::support::dishonest::{Dishonest, State};
use crate::support::{Model, Sandbox, deletion, edits_by_name, project, text};

pub const MODES: [(Updates, &str); 2] =
    [(Updates::InPlace, "in-place"), (Updates::ForwardPrivate, "forward-private")];

fn fixture(name: &str) -> PathBuf {
    project().join("tests/fixtures/format-1").join(name)
}

pub struct Scene {
    pub store: Dishonest,
    pub key: Key,
}

impl Scene {
    fn empty() -> Self {
        Self { store: Dishonest::default(), key: Key::load(&fixture("owner.key")).unwrap() }
    }

    /// In the newest format.
    pub fn built(model: &Model, updates: Updates) -> Self {
        let (scene, options) = (Self::empty(), Options::from(updates));
        let key = scene.key.owner().unwrap();
        hushdex_indexer::index(
            &scene.store,
            key,
            &Origin::random().unwrap(),
            &model.source(),
            &options,
            &(),
        )
        .unwrap();
        scene
    }

    pub fn newest() -> [Self; 2] {
        MODES.map(|(updates, _)| Self::built(&Model::of_folder(&fixture("mail")), updates))
    }

    /// In format 1, with the user `counsel`, whose key file each sandbox gets as `counsel.key`.
    pub fn released() -> [Self; 2] {
        MODES.map(|(_, mode)| {
            let scene = Self::empty();
            let folder = fixture(&format!("{mode}.export"));
            export::import(export::manifest(&folder).unwrap(), &folder, &scene.store).unwrap();
            scene
        })
    }

    pub fn all() -> impl Iterator<Item = Self> {
        Self::newest().into_iter().chain(Self::released())
    }

    /// The same state in a store of its own.
    pub fn copy(&self) -> Self {
        let copy = Self::empty();
        copy.store.show(self.store.state());
        copy
    }

    pub fn master(&self) -> Master<'_> {
        Master::open(&self.store).unwrap()
    }

    pub fn owner(&self) -> Result<Owner> {
        Ok(hushdex_indexer::unlock_to_rebuild(&self.master(), self.key.owner()?)?)
    }

    pub fn hit(&self, name: &str) -> Hit {
        if self.store.state().manifest.is_outdated() {
            return Forger::of(&self.store.state().manifest).hit(&self.store.state(), name);
        }
        self.owner().unwrap().find(&self.master(), &[&name.into()]).unwrap().remove(0).unwrap().hit
    }

    pub fn get(&self, key: &Key, name: &str) -> Result<Option<Document>> {
        Ok(Reader::unlock(&self.master(), key)?.get(&name.into())?)
    }

    /// With `regroup`, a document that is replaced moves to `group`.
    pub fn add(&self, group: &str, name: &str, body: &str, regroup: bool) -> Result<()> {
        let source = InMemory::from_iter([(group, text(name, body))]);
        let (owner, master) = (self.owner()?, self.master());
        let edits = edits_by_name(&owner, &master, &source, regroup)?;
        let found =
            edits.fresh.iter().map(|it| (&it.name, it.replaces.as_ref().map(|old| old.hit)));
        owner.confirm_found(&master, &found.collect())?;
        hushdex_indexer::add(self.store.writer()?, &master, owner, &source, edits, &()).map(drop)
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        let token = deletion(self.owner()?, &self.master(), &[name.into()])?;
        Ok(update::commit(&self.master(), self.store.writer()?, token).map(drop)?)
    }

    /// As the command does it.
    pub fn grant(&self, user: &str, groups: &[&str]) -> Result<Key> {
        let mut owner = self.owner()?;
        let key = owner.grant(user, groups.iter().map(|&group| group.to_owned()).collect())?;
        match owner.needs_rekey() {
            true => self.compact(owner)?,
            false => drop(self.store.writer()?.commit(&owner.grant_change(&self.master(), user)?)?),
        }
        Ok(Key::User(key))
    }

    pub fn compact(&self, owner: Owner) -> Result<()> {
        let options = Options::of(&owner.manifest);
        hushdex_indexer::rebuild(
            self.store.writer()?,
            &self.master(),
            owner,
            &options,
            hushdex_indexer::OnDamage::Fail,
            &(),
        )
        .map(drop)
    }

    /// A sandbox of this scene that has a user `counsel` of the group `legal`, with `counsel.key`.
    pub fn sandbox_with_counsel(&self) -> Sandbox {
        if self.store.state().manifest.is_outdated() {
            return self.sandbox();
        }
        let key = self.grant("counsel", &["legal"]).unwrap();
        let sandbox = self.sandbox();
        key.save(&sandbox.path("counsel.key"), None).unwrap();
        sandbox
    }

    /// A sandbox whose store has this state, and whose machine has seen nothing.
    pub fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        self.key.save(&sandbox.path("owner.key"), None).unwrap();
        if self.store.state().manifest.is_outdated() {
            let mode = self.store.state().manifest.updates;
            std::fs::copy(fixture(&format!("{mode}.key")), sandbox.path("counsel.key")).unwrap();
        }
        install(&sandbox, self.store.state());
        sandbox
    }
}

/// Makes `state` the sandbox's store.
pub fn install(sandbox: &Sandbox, state: State) {
    sandbox.ok("rm -rf store shown");
    state.export(&sandbox.path("shown"));
    sandbox.ok("hushdex import shown");
}
