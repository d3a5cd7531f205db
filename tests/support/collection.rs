//! A collection that is driven through the libraries.

use foldhash::{HashMap, HashMapExt};
use hushdex_client::{Key, Name, OwnerKey, Reader};
use hushdex_indexer::paper::in_place::Addition;
use hushdex_indexer::{Edits, Fresh, Options, segment_token};
use hushdex_reader::owner::{Origin, Owner, Stored};
use hushdex_scheme::update::Update;
use hushdex_scheme::{
    Cell, ChangeSet, CollectionId, Epoch, SegmentId, StoredManifest, Table, Updates,
};
use hushdex_server::paper::in_place::reserve;
use hushdex_server::{Master, Server, Staging, check, update};
use hushdex_sources::{Documents, Entry};
use hushdex_store::Store;
use hushdex_store::files::FileStore;
use hushdex_store::remote::Remote;
use tempfile::TempDir;

use super::Model;

pub const ORIGIN: Origin = Origin {
    collection: CollectionId([1; 16]),
    epoch: Epoch([2; 16]),
    segment: SegmentId([3; 12]),
    time: 1_800_000_000,
};

/// The edits that store each document under its name, in place of any other that has it. With `regroup`,
/// a replacement gets the group of its entry. This stands in for the planner, for tests below it.
pub fn edits_by_name(
    owner: &Owner,
    server: &dyn Server,
    documents: &dyn Documents,
    regroup: bool,
) -> hushdex_reader::Result<Edits> {
    let entries = documents.entries();
    let found = owner.find(server, &Vec::from_iter(entries.iter().map(|entry| &entry.name)))?;
    let mut edits = Edits::default();
    for (entry, (Entry { name, group, .. }, replaces)) in entries.iter().zip(found).enumerate() {
        let kept = replaces.as_ref().filter(|_| !regroup).map(|stored| stored.group.clone());
        let group = kept.unwrap_or(group.to_string());
        let is_same = |stored: &Stored| {
            let reader = owner.reader(server).unwrap();
            let summary = reader.find(name).ok().flatten();
            let bytes = summary.and_then(|it| reader.document(&it).ok()).map(|it| it.bytes);
            stored.group == group && bytes == Some(documents.read(entry).unwrap().bytes)
        };
        if !replaces.as_ref().is_some_and(is_same) {
            edits.fresh.push(Fresh::new(entry, name.clone(), group, replaces));
        }
    }
    Ok(edits)
}

/// The token that deletes the documents of these names.
pub fn deletion(
    owner: Owner,
    server: &dyn Server,
    names: &[Name],
) -> hushdex_indexer::Result<Update> {
    let found = hushdex_indexer::to_delete(&owner, server, names)?;
    hushdex_indexer::removal(owner, server, &found)
}

pub fn owner_key() -> OwnerKey {
    OwnerKey::from_bytes([4; 32])
}

pub struct Collection {
    pub store: Box<dyn Store>,
    pub owner: Key,
    pub folder: TempDir,
    /// Of the server that `store` is, which each reader then calls with their own key.
    pub url: Option<String>,
}

impl Collection {
    pub fn build(model: &Model, options: &Options) -> Self {
        Self::build_in(None, model, options)
    }

    /// In an embedded store, unless another is given.
    pub fn build_in(store: Option<Box<dyn Store>>, model: &Model, options: &Options) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let store =
            store.unwrap_or_else(|| Box::new(FileStore::in_folder(folder.path().join("store"))));
        hushdex_indexer::index(&*store, &owner_key(), &ORIGIN, &model.source(), options, &())
            .unwrap();
        Self { store, owner: Key::Owner(owner_key()), folder, url: None }
    }

    pub fn open(store: Box<dyn Store>) -> Self {
        Self {
            store,
            owner: Key::Owner(owner_key()),
            folder: tempfile::tempdir().unwrap(),
            url: None,
        }
    }

    pub fn master(&self) -> Master<'_> {
        Master::open(&*self.store).unwrap()
    }

    pub fn manifest(&self) -> StoredManifest {
        self.master().manifest().clone()
    }

    pub fn cells(&self, table: Table) -> Vec<Cell<'static>> {
        let snapshot = self.store.snapshot().unwrap();
        snapshot.scan(table).unwrap().map(|cell| cell.unwrap().into_owned()).collect()
    }

    pub fn grant(&self, user: &str, groups: &[&str]) -> Key {
        let mut owner = self.unlock();
        let key =
            owner.grant(user, groups.iter().map(|&group| group.to_owned()).collect()).unwrap();
        self.commit(&owner.grant_change(&self.master(), user).unwrap());
        Key::User(key)
    }

    /// Compacts, after `edit` has had its say on the users.
    pub fn rebuild(&self, options: &Options, edit: impl FnOnce(&mut Owner)) {
        let mut owner = self.unlock();
        edit(&mut owner);
        hushdex_indexer::rebuild(
            self.store.writer().unwrap(),
            &self.master(),
            owner,
            options,
            hushdex_indexer::OnDamage::Fail,
            &(),
        )
        .unwrap();
    }

    pub fn unlock(&self) -> Owner {
        Owner::unlock(&self.master(), &owner_key()).unwrap()
    }

    /// Documents of the same name are replaced. `None` if all are there already.
    pub fn prepare(&self, documents: &Model) -> Option<Addition> {
        let (source, edits) = (documents.source(), self.edits(documents));
        Addition::prepare(self.unlock(), &self.master(), &source, edits, &()).unwrap().0
    }

    pub fn add(&self, documents: &Model) {
        let (writer, source) = (self.store.writer().unwrap(), documents.source());
        let edits = self.edits(documents);
        hushdex_indexer::add(writer, &self.master(), self.unlock(), &source, edits, &()).unwrap();
    }

    fn edits(&self, documents: &Model) -> Edits {
        edits_by_name(&self.unlock(), &self.master(), &documents.source(), true).unwrap()
    }

    /// The token of an addition, with all its rounds but the commit.
    pub fn addition(&self, documents: &Model) -> Option<Update> {
        if self.manifest().updates == Updates::ForwardPrivate {
            let (source, edits) = (documents.source(), self.edits(documents));
            return segment_token(self.unlock(), &self.master(), &source, edits, &()).unwrap().0;
        }
        let addition = self.prepare(documents)?;
        let offer = reserve(&self.master(), addition.request()).unwrap();
        Some(addition.finish(&offer).unwrap())
    }

    pub fn deletion(&self, documents: &Model) -> Update {
        let names: Vec<_> = documents.documents.keys().cloned().collect();
        deletion(self.unlock(), &self.master(), &names).unwrap()
    }

    pub fn delete(&self, documents: &Model) -> ChangeSet {
        self.apply(self.deletion(documents))
    }

    pub fn apply(&self, token: Update) -> ChangeSet {
        let change = update::change_set(&self.master(), token).unwrap().unwrap();
        self.commit(&change);
        change
    }

    /// What `hushdex check` finds with the owner's key.
    pub fn faults(&self) -> Vec<String> {
        let master = self.master();
        let mut faults = check::structure(master.snapshot()).unwrap();
        hushdex_reader::check::contents(&master, &owner_key(), &mut faults).unwrap();
        faults.0
    }

    /// Swaps cells as a dishonest server could, with checksums and census made to fit.
    pub fn tamper(&self, remove: &[Cell<'static>], put: Vec<Cell<'static>>) {
        let master = self.master();
        let mut staging = Staging::on(&master);
        remove.iter().for_each(|cell| staging.delete(cell));
        put.into_iter().for_each(|cell| staging.put(cell));
        self.commit(&staging.finish(self.unlock().sign()));
    }

    pub fn commit(&self, change: &ChangeSet) {
        self.store.writer().unwrap().commit(change).unwrap();
    }

    /// Asks for every keyword and every name as a reader of `groups`.
    pub fn assert_answers(&self, model: &Model, key: &Key, groups: &[&str]) {
        let own = self.url.as_ref().map(|url| Remote::open(url, key.caller(), None).unwrap());
        let master = own.as_ref().map_or_else(|| self.master(), |own| Master::open(own).unwrap());
        let reader = Reader::unlock(&master, key).unwrap();
        // Names are compared by their places in the model, which is far faster.
        let (mut by_hit, mut by_name, mut summaries) = (HashMap::new(), HashMap::new(), Vec::new());
        for (at, (name, (group, _))) in model.documents.iter().enumerate() {
            let readable = groups.contains(&&**group);
            // A miss costs a lookup in every group, so large collections try a sample.
            if readable || at < 500 {
                let summary = reader.find(name).unwrap();
                assert_eq!(summary.is_some(), readable, "{name}");
                by_hit.extend(summary.iter().map(|summary| (summary.hit, at)));
                by_name.extend(readable.then_some((name, at)));
                summaries.extend(summary);
            }
        }
        for (summary, document) in summaries.iter().zip(reader.documents(&summaries)) {
            assert_eq!(document.unwrap(), model.documents[&summary.name].1);
        }
        for keyword in model.postings.keys().map(String::as_str).chain(["inNoDocument"]) {
            let hits = reader.lookup(keyword).unwrap();
            let mut found: Vec<_> = hits.iter().map(|hit| by_hit[&hit]).collect();
            found.sort_unstable();
            let names = model.postings.get(keyword).into_iter().flatten();
            let expected: Vec<_> = names.filter_map(|name| by_name.get(name).copied()).collect();
            assert_eq!(found, expected, "{keyword} for {groups:?}");
        }
    }
}
