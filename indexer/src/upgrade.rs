//! What sets an upgrade apart from any other rebuild: where its documents come from, and that its result
//! is checked before it replaces the old data.

use hushdex_reader::OwnerKey;
use hushdex_reader::owner::Owner;
use hushdex_scheme::{Cell, ChangeSet, Generation, Segment, StoredManifest, Table};
use hushdex_server::{Master, Server, check};
use hushdex_sources::Corpus;
use hushdex_store::files::FileStore;
use hushdex_store::{Commit, Store, Writer};

use crate::reopen::Reopened;
use crate::{Error, Progress, Result, Stage};

/// The owner of a collection of any format, for a change that rebuilds it.
pub fn unlock_to_rebuild(server: &dyn Server, key: &OwnerKey) -> hushdex_reader::Result<Owner> {
    match server.manifest().is_outdated() {
        true => hushdex_legacy::unlock(server, key),
        false => Owner::unlock(server, key),
    }
}

/// About how many bytes an upgrade needs while it runs, beside those that the old collection has.
pub struct Room {
    pub in_store: u64,
    /// The opened documents wait there, and the result is checked there.
    pub in_temporary_folder: u64,
}

impl Room {
    pub fn to_upgrade(manifest: &StoredManifest) -> Self {
        /// Each summary gains an accession and a print, and then its padding.
        const GROWTH: u64 = 128;
        let sum = |parts: &[u64]| parts.iter().copied().fold(0, u64::saturating_add);
        let cells = sum(&Table::ALL.map(|table| manifest.census.bytes(table)));
        let in_store = sum(&[cells, cells / 8, manifest.documents.saturating_mul(GROWTH)]);
        // Mail compresses to a half or a third.
        let expansion = if manifest.scheme().may_compress() { 3 } else { 1 };
        let opened = manifest.census.bytes(Table::Documents).saturating_mul(expansion);
        Self { in_store, in_temporary_folder: sum(&[in_store, opened]) }
    }
}

/// Opens the documents of an outdated collection into an encrypted temporary file.
pub fn reopen(owner: &Owner, server: &dyn Server, progress: &dyn Progress) -> Result<Reopened> {
    progress.start(Stage::Opening, server.manifest().documents);
    let mut corpus = Corpus::default();
    let losses = hushdex_legacy::each_document(server, owner, |group, record| {
        progress.advance(1);
        corpus.push_admitted(group, record).map_err(Error::from)
    })?;
    Ok(Reopened { corpus, losses })
}

/// Runs a build that stages its cells with `writer`, and fails unless the result passes `check`.
///
/// No store lets anyone read what is only staged. So each cell also goes to a temporary store, which
/// then takes the change and is checked.
pub fn build_and_check(
    writer: &mut dyn Writer,
    key: &OwnerKey,
    progress: &dyn Progress,
    build: impl FnOnce(&mut dyn Writer) -> Result<ChangeSet>,
) -> Result<ChangeSet> {
    let folder = tempfile::tempdir().map_err(|it| Error::from(it).at(&std::env::temp_dir()))?;
    let trial = FileStore::in_folder(folder.path().join("trial"));
    let mut both = BothStores { real: writer, trial: trial.writer()? };
    let change = build(&mut both)?;
    Box::new(both).commit(&change)?;

    progress.start(Stage::Checking, 1);
    let master = Master::open(&trial)?;
    let mut faults = check::structure(master.snapshot())?;
    hushdex_reader::check::contents(&master, key, &mut faults)?;
    progress.advance(1);
    faults.0.into_iter().next().map_or(Ok(change), |fault| Err(Error::UnsoundUpgrade(fault)))
}

/// Stages each cell in two stores, and commits only to the temporary one.
struct BothStores<'a> {
    real: &'a mut dyn Writer,
    trial: Box<dyn Writer + 'a>,
}

impl Writer for BothStores<'_> {
    fn generation(&self) -> Generation {
        self.real.generation()
    }

    fn announce(&mut self, segment: &Segment, source: u64) -> hushdex_store::Result<()> {
        self.trial.announce(segment, source)?;
        self.real.announce(segment, source)
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> hushdex_store::Result<()> {
        self.trial.stage(cells.clone())?;
        self.real.stage(cells)
    }

    fn commit(self: Box<Self>, change: &ChangeSet) -> hushdex_store::Result<Commit> {
        self.trial.commit(change)
    }
}
