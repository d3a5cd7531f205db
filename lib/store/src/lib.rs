//! Where cells are kept: the [`Store`] trait, its back ends and region exports.
//!
//! A store knows rows, cells and generations. It never looks inside a value.

mod address;
mod envelope_file;
mod error;
pub mod export;
pub mod files;
pub mod hbase;
pub mod remote;
mod snapshot;

use std::fs::File;
use std::path::Path;
use std::sync::Arc;

pub use address::{confirm_local, confirm_local_unless_timed};
pub use envelope_file::{read_envelope, read_envelope_line};
pub use error::{AtPath, Error, Result};
pub use hushdex_hbase::{Notice, use_built_in_name_services};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{
    Cell, CellKey, ChangeSet, Generation, Kind, RowKey, Segment, StoredManifest, Table,
};
pub use snapshot::{Cells, Exchange, Snapshot, scan_segments};

/// Holds one collection, or none yet.
pub trait Store: Send + Sync {
    /// The current generation. Its reads give that generation, or [`Error::Superseded`].
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>>;

    /// As [`Self::snapshot`], for a server, whose threads take turns with it.
    fn movable_snapshot(&self) -> Result<Box<dyn Snapshot + Send + '_>> {
        Err(Error::Unservable)
    }

    /// Starts a change. Of two writers, one waits here or is refused at its commit.
    fn writer(&self) -> Result<Box<dyn Writer + '_>>;

    /// The folder that has the store's files, if it is reached through the file system.
    fn folder(&self) -> Option<&Path> {
        None
    }

    /// Closes the idle connections. The other end then cannot tell for how long this process goes on working.
    fn hang_up(&self) {}

    /// Whether [`Self::remove`] would find anything: a collection, or a damaged or unfinished one.
    fn has_remains(&self) -> Result<bool> {
        Err(Error::Irremovable)
    }

    /// Removes the collection for good, so that the store is as if it had never held one. Readers see
    /// all of it or an error. If this fails, call it again.
    fn remove(&self) -> Result<()> {
        Err(Error::Irremovable)
    }
}

pub trait Writer {
    /// The generation that the store had when this writer started.
    fn generation(&self) -> Generation;

    /// Tells apart the store that this writer began on from one that was removed and made anew. Only
    /// writers that share one load need it.
    fn incarnation(&self) -> u64 {
        0
    }

    /// Says, before anything is staged, that the change will put or drop every cell that there is.
    /// A store may then start afresh, to give the space back.
    fn keep_nothing(&mut self) {}

    /// Says, before anything is staged, that the change copies a later state of this collection from another
    /// store. It may then skip generations, and what it has staged may be kept for a second attempt.
    ///
    /// The caller must have confirmed that the later state descends from this store's.
    /// It fails if the store is known to have lost a part of what the change keeps.
    fn catch_up(&mut self) -> Result<()> {
        Ok(())
    }

    /// Comes before a segment's cells are staged. `source` tells apart two imports of one segment.
    fn announce(&mut self, _segment: &Segment, _source: u64) -> Result<()> {
        Ok(())
    }

    /// Writes cells of a new segment. Readers see none until a committed manifest names it.
    fn stage(&mut self, cells: Vec<Cell<'static>>) -> Result<()>;

    /// Applies a change, durably and all at once, and drops every segment that its manifest does
    /// not name. An empty store accepts any generation, which is how an export is restored.
    fn commit(self: Box<Self>, change: &ChangeSet) -> Result<Commit>;
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Commit {
    Applied,
    /// The store was already in the state that the change leads to.
    AlreadyApplied,
}

/// The store in a directory, at `hbase://host:port/name`, or at `https://host:port`.
///
/// A server admits only key holders, and so needs a `caller`. `notice` hears why an operation is waiting.
/// [`hbase::HBase::open`] and [`remote::Remote::open`] say which settings those stores have.
pub fn open(
    location: &Path,
    caller: Option<Arc<dyn remote::Caller>>,
    notice: Option<Notice>,
) -> Result<Box<dyn Store>> {
    Ok(match location.to_str().filter(|text| text.contains("://")) {
        Some(url) if remote::is_url(location) => {
            let caller = caller.ok_or_else(|| Error::NeedsKey(url.to_owned()))?;
            Box::new(remote::Remote::open(url, caller, notice)?)
        }
        Some(address) => Box::new(hbase::HBase::open(address, notice)?),
        None => {
            address::confirm_local(location)?;
            Box::new(files::FileStore::in_folder(location))
        }
    })
}

/// Starts a writer for a first build or an import.
pub fn first_writer(store: &dyn Store) -> Result<Box<dyn Writer + '_>> {
    let writer = store.writer()?;
    if writer.generation() == Generation::default() { Ok(writer) } else { Err(Error::Occupied) }
}

/// Commits a change that has a whole meta table and only staged segments, in place of `current`.
pub fn replace_collection(
    writer: Box<dyn Writer + '_>,
    current: Option<&dyn Snapshot>,
    mut change: ChangeSet,
) -> Result<Commit> {
    const MAX_META_CELLS: usize = 1 << 22;
    let Some(current) = current else { return writer.commit(&change) };
    // A damaged row has no say in whether it is replaced, or it could hold up a revocation.
    for cell in current.scan(Table::Meta)?.take(MAX_META_CELLS) {
        match cell {
            Err(Error::Scheme(hushdex_scheme::Error::Damaged(_))) => {}
            cell => _ = change.cells.entry(*cell?.key()).or_default(),
        }
    }
    for &tag in current.manifest().authority.rows.keys() {
        change.cells.entry(RowKey::meta(tag).cell(Kind::Meta.at(0))).or_default();
    }
    writer.commit(&change)
}

/// Decides whether `change` applies on top of `current`. See [`Writer::catch_up`] for `catches_up`.
pub fn admit(
    current: Option<&StoredManifest>,
    change: &ChangeSet,
    catches_up: bool,
) -> Result<Commit> {
    if let Some(current) = current {
        if current.to_cell() == change.manifest.to_cell() {
            return Ok(Commit::AlreadyApplied);
        }
        let next = &change.manifest.signed;
        match catches_up {
            true => next.confirm_later_than(ChangeSet::KIND, &current.signed)?,
            false => next.confirm_child_of(ChangeSet::KIND, &current.signed)?,
        }
    }
    change.confirm_meta(current.map(|current| &**current))?;
    Ok(Commit::Applied)
}

/// Whether a cell belongs to the collection, and not to a build that is under way or was given up.
pub fn is_live(manifest: &StoredManifest, key: &CellKey) -> bool {
    match key.table() {
        Table::Meta => key.row != StoredManifest::CELL.row,
        _ => manifest.segment(key.row.segment).is_some(),
    }
}

/// Puts the names of a directory's files on the disk.
pub fn sync_directory(path: &Path) -> Result<()> {
    File::open(path).and_then(|directory| directory.sync_all()).at(path)
}
