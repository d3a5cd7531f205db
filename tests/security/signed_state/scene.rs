//! The fixtures' mail on a dishonest store, in either format and either way of updating.

use std::path::PathBuf;

use hushdex_client::owner::{Origin, Owner};
use hushdex_client::{Document, Hit, Key, Reader};
use hushdex_corpus::InMemory;
use hushdex_indexer::{AddOptions, Options, Result};
use hushdex_scheme::Updates;
use hushdex_server::{Master, update};
use hushdex_store::{Store, export};

use crate::support::dishonest::{Dishonest, State};
use crate::support::{Model, Sandbox, project, text};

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
        let (scene, options) = (Self::empty(), Options { updates, ..Options::default() });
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
        Ok(Owner::unlock(&self.master(), self.key.owner()?)?)
    }

    pub fn hit(&self, name: &str) -> Hit {
        self.owner().unwrap().find(&self.master(), &[&name.into()]).unwrap().remove(0).unwrap().hit
    }

    pub fn get(&self, key: &Key, name: &str) -> Result<Option<Document>> {
        Ok(Reader::unlock(&self.master(), key)?.get(&name.into())?)
    }

    /// With `regroup`, a document that is replaced moves to `group`.
    pub fn add(&self, group: &str, name: &str, body: &str, regroup: bool) -> Result<()> {
        let (source, options) = (
            InMemory::from_iter([(group, text(name, body))]),
            AddOptions { replace: true, regroup },
        );
        hushdex_indexer::add(
            self.store.writer()?,
            &self.master(),
            self.owner()?,
            &source,
            &options,
            &(),
        )
        .map(drop)
    }

    pub fn delete(&self, name: &str) -> Result<()> {
        let token = hushdex_indexer::deletion(self.owner()?, &self.master(), &[name.into()])?;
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

    /// A sandbox whose store has this state, and whose machine has seen nothing.
    pub fn sandbox(&self) -> Sandbox {
        let sandbox = Sandbox::new();
        self.key.save(&sandbox.path("owner.key"), None).unwrap();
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
