use std::path::Path;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, Census, ChangeSet, Generation, StoredManifest, Table};

use super::read::{Stop, each_in_table};
use crate::{Error, Result, Store, Writer, replace_collection};

const BATCH_BYTES: usize = 8 << 20;

/// Loads an export, if and only if it is whole. The caller has read its manifest, and judged it.
pub fn import(
    manifest: StoredManifest,
    directory: &Path,
    store: &dyn Store,
) -> Result<StoredManifest> {
    let mut change = ChangeSet::publishing(manifest);
    let mut loader = Loader::start(store, &change.manifest)?;
    // A store may keep what was staged for a second attempt, so nothing is until all is known good.
    let is_meta = |cell: &Cell<'_>| cell.key().table() == Table::Meta;
    each_row(directory, &change.manifest, |cells| {
        let meta = cells.into_iter().filter(is_meta);
        change.cells.extend(meta.map(|cell| (*cell.key(), Some(cell.into_owned()))));
        Ok(())
    })?;
    change.confirm_meta(None)?;
    each_row(directory, &change.manifest, |cells| {
        loader.push(cells.into_iter().filter(|cell| !is_meta(cell)).map(Cell::into_owned).collect())
    })?;
    let manifest = change.manifest.clone();
    publish(loader.finish()?, store, change).map(|()| manifest)
}

/// Visits the cells of every piece, and then fails unless they were what the manifest says.
fn each_row(
    directory: &Path,
    manifest: &StoredManifest,
    mut visit: impl FnMut(Vec<Cell<'_>>) -> Result<()>,
) -> Result<()> {
    let (mut census, mut buffer) = (Census::default(), Vec::new());
    for table in Table::ALL {
        each_in_table(directory, table, |_, piece, _| {
            if !piece.is_live(manifest) {
                return Ok(());
            }
            let cells = piece.cells(&mut buffer)?;
            cells.iter().for_each(|cell| census.add(cell));
            visit(cells).map_err(Stop::Other)
        })?;
    }
    confirm_census(manifest, &census, &directory.display().to_string())
}

/// Commits an export whose rows were staged. `change` has its manifest and its meta table.
pub fn publish(writer: Box<dyn Writer + '_>, store: &dyn Store, change: ChangeSet) -> Result<()> {
    let current =
        (writer.generation() != Generation::default()).then(|| store.snapshot()).transpose()?;
    replace_collection(writer, current.as_deref(), change).map(drop)
}

/// Stages an export's rows in batches. On HBase, many can work at once.
///
/// The store must be empty, or hold the very generation that the export was compacted from.
pub struct Loader<'a> {
    writer: Box<dyn Writer + 'a>,
    batch: Vec<Cell<'static>>,
    bytes: usize,
}

impl<'a> Loader<'a> {
    pub fn start(store: &'a dyn Store, manifest: &StoredManifest) -> Result<Self> {
        let (mut writer, source) = (store.writer()?, manifest.checksum());
        if writer.generation() != Generation::default() {
            let snapshot = store.snapshot()?;
            let current = snapshot.manifest();
            if current.version() != manifest.base() || current.epoch == manifest.epoch {
                return Err(Error::Occupied);
            }
            manifest.signed.confirm_child_of("export", &current.signed)?;
            writer.keep_nothing();
        }
        manifest.all_segments().try_for_each(|segment| writer.announce(segment, source))?;
        Ok(Self { writer, batch: Vec::new(), bytes: 0 })
    }

    pub fn push(&mut self, cells: Vec<Cell<'static>>) -> Result<()> {
        self.bytes += cells.iter().map(|cell| cell.stored().len() + 64).sum::<usize>();
        self.batch.extend(cells);
        if self.bytes < BATCH_BYTES {
            return Ok(());
        }
        self.bytes = 0;
        self.writer.stage(std::mem::take(&mut self.batch))
    }

    pub fn finish(mut self) -> Result<Box<dyn Writer + 'a>> {
        self.writer.stage(self.batch)?;
        Ok(self.writer)
    }
}

pub(super) fn confirm_census(manifest: &StoredManifest, seen: &Census, of: &str) -> Result<()> {
    let Some(shard) = manifest.census.differences(seen).into_iter().next() else { return Ok(()) };
    let (found, expected) = (seen.get(&shard).bytes, manifest.census.get(&shard).bytes);
    Err(Error::damaged(format!(
        "in {of}, {shard} has rows that are missing, doubled or of another generation \
         ({found} bytes; the manifest expects {expected})"
    )))
}
