//! What only the owner can do.

mod cache;
mod holds;
mod in_place;
mod lineage;
mod losses;
mod names;
mod placement;
mod segments;
mod tombstone_rows;
mod tombstones;
mod users;

use std::collections::BTreeSet;
use std::path::Path;

use hushdex_corpus::analyzer;
use hushdex_scheme::{
    Authority, Cell, ChangeSet, CollectionId, Digest, Epoch, FORMAT, Fields, Generation, Kind,
    Lineage, Manifest, RowKey, SegmentId, SignedManifest, Tag, Updates,
};
use hushdex_server::{Server, Staging};
use hushdex_sources::{Grouping, Root};
use serde::{Deserialize, Serialize};

pub use self::cache::Cache;
pub use self::holds::Hold;
pub use self::losses::{Loss, read_what_is_sound};
pub use self::tombstones::Tombstones;
pub use self::users::{Access, Granted};
use crate::access::{Catalog, MetaRow, confirm_analyzer};
use crate::index::View;
use crate::keyring::OwnerKeyring;
use crate::keys::{CollectionKeys, EpochKeys, unix_time};
use crate::prf::{Sealer, random};
pub use crate::schemes::Opener;
pub use crate::stored::Stored;
use crate::{OwnerKey, Reader, Result};

/// The only randomness of a first build, and its time: with the owner's key, it decides every byte.
/// Two builds of different documents must never share one.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Origin {
    pub collection: CollectionId,
    pub epoch: Epoch,
    pub segment: SegmentId,
    /// When the build began, in seconds since 1970.
    pub time: i64,
}

impl Origin {
    pub fn random() -> Result<Self> {
        Ok(Self {
            collection: CollectionId(random()?),
            epoch: Epoch(random()?),
            segment: SegmentId(random()?),
            time: unix_time(),
        })
    }

    /// For the copy of one generation under another key. Every attempt at it seals the same documents, so all may
    /// share their origin.
    pub fn of_copy(key: &OwnerKey, source: &SignedManifest) -> Self {
        Self {
            collection: CollectionId(key.copy_id("collection", source)),
            epoch: Epoch(key.copy_id("epoch", source)),
            segment: SegmentId(key.copy_id("segment", source)),
            time: unix_time(),
        }
    }
}

/// The owner's view of a collection, from which its next generation is made.
pub struct Owner {
    key: OwnerKey,
    pub(crate) keys: CollectionKeys,
    pub(crate) epoch: EpochKeys,
    pub(crate) catalog: Catalog,
    catalog_changed: bool,
    needs_rekey: bool,
    /// The holdings that the next generation takes away.
    withdrawn: BTreeSet<Tag>,
    /// The grant that the next generation makes.
    granted: Option<Granted>,
    /// Of the manifest that was unlocked.
    base_hash: Digest,
    /// The pages of the lineage, for a change that starts the meta table afresh.
    filed: Option<Vec<Tag>>,
    /// The tombstones, for such a change too.
    carried: Option<Tombstones>,
    /// The rows of tombstones that the next change puts.
    tombstone_cells: Vec<Cell<'static>>,
    /// When the change began, in seconds since 1970.
    now: i64,
    next_change: Tag,
    /// A working copy: what [`Owner::sign`] will sign.
    pub manifest: Manifest,
}

impl Owner {
    /// A collection with no segment yet, at generation 0.
    pub fn found(
        key: &OwnerKey,
        origin: &Origin,
        fields: Fields,
        updates: Updates,
        top_folders: bool,
    ) -> Self {
        let keys = key.collection(origin.collection);
        let manifest = Manifest {
            format: FORMAT,
            collection: origin.collection,
            generation: Generation::default(),
            change: Tag::default(),
            parent: Tag::default(),
            epoch: origin.epoch,
            owner: keys.owner_tag(),
            analyzer: analyzer::VERSION,
            fields,
            updates,
            documents: 0,
            dropped: 0,
            erasures: 0,
            has_holds: false,
            segments: Vec::new(),
            bulk: Vec::new(),
            authority: Authority {
                public_key: key.public_key(),
                parent_hash: Digest::default(),
                epoch_number: 1,
                rows: Default::default(),
                lineage: Lineage::starting_at(Generation(1)),
            },
        };
        let catalog =
            Catalog { top_folders, all_in_top_folders: top_folders, ..Catalog::default() };
        Self {
            epoch: keys.epoch(origin.epoch),
            keys,
            catalog,
            catalog_changed: true,
            needs_rekey: false,
            key: key.clone(),
            withdrawn: BTreeSet::new(),
            granted: None,
            base_hash: Digest::default(),
            filed: Some(Vec::new()),
            carried: None,
            tombstone_cells: Vec::new(),
            now: origin.time,

            next_change: Tag::default(),
            manifest,
        }
    }

    pub fn unlock(server: &dyn Server, key: &OwnerKey) -> Result<Self> {
        let owner = Self::with_catalog(&server.manifest().signed, key, |sealer| {
            Catalog::fetch(server, RowKey::CATALOG, sealer)
        })?;
        confirm_analyzer(&owner.manifest).map(|()| owner)
    }

    /// The owner of a collection of an older format, given the sealed value of its catalog. The only
    /// change that such an owner can make is a rebuild.
    pub fn inherit(signed: &SignedManifest, key: &OwnerKey, catalog: &[u8]) -> Result<Self> {
        let mut owner = Self::with_catalog(signed, key, |sealer| {
            (!catalog.is_empty()).then(|| Catalog::open(catalog, signed.epoch, sealer)).transpose()
        })?;
        owner.manifest.authority.public_key = key.public_key();
        owner.plan_rekey();
        Ok(owner)
    }

    fn with_catalog(
        signed: &SignedManifest,
        key: &OwnerKey,
        open: impl FnOnce(&Sealer) -> Result<Option<Catalog>>,
    ) -> Result<Self> {
        let keys = key.collection(signed.collection);
        let catalog = Catalog::unlock(signed, &keys, open)?;
        let (manifest, next_change) = ((**signed).clone(), Tag(random()?));
        Ok(Self {
            epoch: keys.epoch(signed.epoch),
            keys,
            catalog,
            catalog_changed: false,
            needs_rekey: false,
            key: key.clone(),
            withdrawn: BTreeSet::new(),
            granted: None,
            base_hash: signed.hash(),
            filed: None,
            carried: None,
            tombstone_cells: Vec::new(),
            now: unix_time(),
            next_change,
            manifest,
        })
    }

    /// The owner of a new collection under another key, which takes over all that this one knows but its users.
    /// It has no segment yet. [`Owner::carry_tombstones`] must have come first.
    pub fn hand_over(self, key: &OwnerKey, origin: &Origin) -> Self {
        let Manifest { fields, updates, dropped, has_holds, .. } = self.manifest;
        let mut heir = Self::found(key, origin, fields, updates, false);
        let tombstone_key = Some(self.tombstone_key());
        heir.catalog = Catalog { users: Default::default(), tombstone_key, ..self.catalog };
        (heir.manifest.dropped, heir.manifest.has_holds) = (dropped, has_holds);
        Self { carried: self.carried, ..heir }
    }

    /// How documents are grouped when an addition does not say, if the first build makes it plain.
    pub fn usual_grouping(&self) -> Option<Grouping> {
        match &Vec::from_iter(&self.catalog.groups)[..] {
            _ if self.catalog.top_folders => Some(Grouping::TopFolder),
            [only] => Some(Grouping::One(only.to_string())),
            _ => None,
        }
    }

    /// The paths that the documents came from, as far as they were noted.
    pub fn roots(&self) -> &[Root] {
        &self.catalog.roots
    }

    /// Has the next change remember these instead. Of too many, it keeps the last.
    pub fn set_roots(&mut self, mut roots: Vec<Root>) {
        roots.drain(..roots.len().saturating_sub(Root::REMEMBERED));
        self.catalog_changed |= roots != self.catalog.roots;
        self.catalog.roots = roots;
    }

    /// Notes that a document of this path, which was counted as archived, could not be stored after all.
    pub fn count_as_failed(&mut self, path: &str) {
        for Root { account, .. } in self.catalog.roots.iter_mut().filter(|root| root.path == path) {
            account.count_as_failed();
            self.catalog_changed = true;
        }
    }

    /// The key that unlocked the collection.
    pub fn key(&self) -> &OwnerKey {
        &self.key
    }

    /// This collection's cache in a folder of this machine.
    pub fn cache(&self, folder: Option<&Path>) -> Cache {
        Cache::new(folder, &self.key, self.manifest.collection)
    }

    /// A reader of the generation that `server` shows, which must be the one that was unlocked.
    pub fn reader<'a>(&self, server: &'a dyn Server) -> Result<Reader<'a>> {
        Reader::of(View::of_owner(server, self.keyring())?)
    }

    pub(crate) fn keyring(&self) -> OwnerKeyring<'_> {
        OwnerKeyring {
            epoch: &self.epoch,
            groups: &self.catalog.groups,
            public_key: self.manifest.authority.public_key,
        }
    }

    /// Starts over with no segment, in the newest format, under keys that no earlier grant leads to.
    pub fn rekey(&mut self, epoch: Epoch, fields: Fields, updates: Updates) {
        self.manifest.authority.epoch_number += u64::from(epoch != self.manifest.epoch);
        self.manifest = Manifest {
            format: FORMAT,
            analyzer: analyzer::VERSION,
            epoch,
            fields,
            updates,
            documents: 0,
            segments: Vec::new(),
            bulk: Vec::new(),
            ..self.manifest.clone()
        };
        (self.epoch, self.needs_rekey) = (self.keys.epoch(epoch), false);
    }

    /// The change that makes a build's staged cells the whole collection, with every meta row. Unless
    /// [`Owner::carry_lineage`] and [`Owner::carry_tombstones`] came first, what those read is lost.
    pub fn whole_change(mut self, mut staging: Staging) -> ChangeSet {
        self.manifest.authority.rows.clear();
        let grants: Vec<_> =
            self.catalog.users.values().map(|user| self.grant_cells(user)).collect();
        let (pages, tombstones) = (self.all_pages(), self.carried_tombstones());
        for row in grants.into_iter().chain([self.catalog_cells()]).chain(pages).chain(tombstones) {
            self.vouch_for(row).into_iter().for_each(|cell| staging.put(cell));
        }
        staging.finish(self.sign())
    }

    /// The manifest of the next generation.
    pub fn sign(&self) -> SignedManifest {
        let (generation, parent) = (self.manifest.generation.next(), self.manifest.change);
        let mut next =
            Manifest { generation, change: self.next_change, parent, ..self.manifest.clone() };
        next.authority.parent_hash = self.base_hash;
        next.authority.lineage.recent.extend((generation > Generation(1)).then_some(parent));
        let macs = |bytes: &[u8]| {
            (self.keys.manifest_mac(bytes), self.epoch.readers().manifest_mac(bytes))
        };
        SignedManifest::new(next, macs).with_signature(|hash| self.key.sign(hash))
    }

    /// Has the next manifest commit to these cells of one row of the meta table.
    fn vouch_for(&mut self, row: Vec<Cell<'static>>) -> Vec<Cell<'static>> {
        if let Some(first) = row.first() {
            self.manifest.authority.rows.insert(first.key().row.tag, Authority::row_hash(&row));
        }
        row
    }

    fn catalog_cells(&self) -> Vec<Cell<'static>> {
        let sealed = self.catalog.seal(
            RowKey::CATALOG,
            &self.keys.catalog_sealer(),
            self.manifest.epoch,
            &self.keys,
        );
        Cell::chunks(RowKey::CATALOG, Kind::Meta, sealed)
    }
}
