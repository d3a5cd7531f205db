//! Makes a change to many rows look like one.
//!
//! 1. The writer stores the whole change set in rows of its own.
//! 2. One conditional write swaps the manifest, and points at those rows. This is the commit.
//! 3. Anyone may now apply the change to the tables, and remove the pointer and the rows.
//!
//! While the pointer is there, readers lay the change over whatever the tables say.
//!
//! ```text
//! journal row  ff ff | generation (8) | the change's checksum (8) | piece (4)
//! pointer      the change's checksum (8) | pieces (4), in the manifest's row
//! ```

use std::sync::{Arc, Mutex, PoisonError};

use hushdex_hbase::{self as hbase, Bytes, Get, Mutation, Scan, Swap};
use hushdex_scheme::envelope::{Enveloped, is_of_kind};
use hushdex_scheme::{Cell, ChangeSet, Generation, StoredManifest, Table};

use super::HBase;
use super::cells::{self, CELLS, JOURNAL, qualifier, row_bytes};
use crate::{Error, Result};

/// What the rows of every journal begin with.
pub const FIRST_ROW: Bytes = Bytes::from_static(&[0xff, 0xff]);
const POINTER: Bytes = Bytes::from_static(b"pending");
const PIECE: Bytes = Bytes::from_static(b"piece");
/// 8 GiB: the largest addition, with its index and in base64.
const MAX_PIECES: usize = 8192;

/// What the manifest's row says.
pub struct State {
    pub manifest: StoredManifest,
    /// As it is stored, for the conditional write.
    stored: Bytes,
    /// The last change, if it may not have reached the tables yet.
    pub pending: Option<Arc<ChangeSet>>,
}

impl State {
    pub fn read(store: &HBase) -> Result<Option<Self>> {
        let (meta, mut missed) = (store.table(Table::Meta), None);
        for _ in 0..20 {
            let row =
                match store.client.get(&meta, vec![Get::row(row_bytes(&StoredManifest::CELL.row))])
                {
                    Err(hbase::Error::NoTable(_)) => return Ok(None),
                    rows => rows?.remove(0),
                };
            if !row.iter().all(is_manifest_or_pointer) {
                return Err(Error::damaged(format!("{meta} has a stray cell beside its manifest")));
            }
            let Some(cell) = row.iter().find(|cell| cell.family == CELLS) else { return Ok(None) };
            let manifest = StoredManifest::from_line(cells::verify(cell.clone())?.value())?;
            let mut state =
                Self { manifest, stored: cell.value.clone().unwrap_or_default(), pending: None };
            let pointer =
                row.into_iter().find(|cell| cell.family == JOURNAL).and_then(|cell| cell.value);
            state.pending =
                store.last_journal.get(store, state.manifest.generation, pointer.as_deref())?;
            if pointer.is_none() {
                return Ok(Some(state));
            }
            if let Some(change) = &state.pending {
                if change.manifest.to_cell() != state.manifest.to_cell() {
                    return Err(Error::damaged(format!(
                        "{meta} has the journal of another change than its last"
                    )));
                }
                return Ok(Some(state));
            }
            // The journal goes once it is applied, but its pointer goes first.
            if missed.replace(state.stored.clone()) == Some(state.stored) {
                return Err(Error::damaged(format!(
                    "{meta} has lost the journal of its last change"
                )));
            }
        }
        Err(Error::Superseded)
    }
}

/// The pending change, with its pointer. A server's many snapshots would each fetch and hold their own.
#[derive(Default)]
pub struct LastJournal(Mutex<Option<(Vec<u8>, Arc<ChangeSet>)>>);

impl LastJournal {
    fn get(
        &self,
        store: &HBase,
        generation: Generation,
        pointer: Option<&[u8]>,
    ) -> Result<Option<Arc<ChangeSet>>> {
        let mut last = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        last.take_if(|(known, change)| {
            Some(&known[..]) != pointer || change.manifest.generation != generation
        });
        if let (None, Some(pointer)) = (&*last, pointer) {
            *last =
                fetch(store, generation, pointer)?.map(|change| (pointer.to_vec(), change.into()));
        }
        Ok(last.as_ref().map(|(_, change)| change.clone()))
    }
}

fn is_manifest_or_pointer(cell: &hbase::Cell) -> bool {
    (cell.family == CELLS && cell.qualifier == qualifier(StoredManifest::CELL.column))
        || (cell.family == JOURNAL && cell.qualifier == POINTER)
}

/// The same for writers as for readers, so that nothing is committed that cannot be read.
fn confirm_size(pieces: usize) -> Result<()> {
    if pieces > MAX_PIECES {
        return Err(hbase::Error::TooMany { what: "MiB in one change", limit: MAX_PIECES }.into());
    }
    Ok(())
}

/// Steps 1 and 2.
pub fn commit(store: &HBase, base: Option<&State>, change: &ChangeSet) -> Result<Swap> {
    let (meta, generation) = (store.table(Table::Meta), change.manifest.generation);
    let (line, name) = (Bytes::from(change.to_line()), change.checksum().to_be_bytes());
    confirm_size(line.len().div_ceil(Cell::CHUNK_LEN))?;
    let put = |(piece, number)| {
        Mutation::put(row(generation, name, number), generation.0).with(
            JOURNAL,
            PIECE,
            line.slice_ref(piece),
        )
    };
    let pieces: Vec<_> = line.chunks(Cell::CHUNK_LEN).zip(0..).map(put).collect();
    let pointer = [&name[..], &(pieces.len() as u32).to_be_bytes()].concat();
    store.client.mutate(&meta, pieces)?;

    let column = qualifier(StoredManifest::CELL.column);
    let swap = Mutation::put(row_bytes(&StoredManifest::CELL.row), generation.0)
        .with(CELLS, column.clone(), change.manifest.to_cell().stored().to_vec().into())
        .with(JOURNAL, POINTER, pointer.into());
    let expected = base.map(|base| base.stored.clone()).unwrap_or_default();
    let outcome = store.client.swap(&meta, (CELLS, column), expected, swap);
    outcome.map_err(|error| Error::Uncertain(error.to_string()))
}

/// Step 3. It also discards the journals of writers that were interrupted before their commit.
pub fn finish(store: &HBase, change: &ChangeSet) -> Result<()> {
    let (meta, generation) = (store.table(Table::Meta), change.manifest.generation);
    // If this writer stalls, another finishes the change, and later ones delete its cells. Once a major
    // compaction has dropped their markers, a late put would bring those back.
    let is_pending = || {
        let pointer =
            Get::columns(row_bytes(&StoredManifest::CELL.row), JOURNAL, POINTER..=POINTER);
        let cells = store.client.get(&meta, vec![pointer])?.concat();
        Ok(cells.iter().any(|cell| cell.timestamp == generation.0))
    };
    let cells = change.cells.iter().map(|(key, cell)| (key, cell.as_ref()));
    store.write(cells, generation, is_pending)?;
    if !is_pending()? {
        return Ok(());
    }
    super::segments::sweep(store, &change.manifest)?;
    let pointer = Mutation::delete(row_bytes(&StoredManifest::CELL.row), generation.0);
    store.client.mutate(&meta, vec![pointer.with(JOURNAL, POINTER, Bytes::new())])?;

    let (start, stop) = (FIRST_ROW, row(generation.next(), [0; 8], 0));
    store.delete_rows(
        Table::Meta,
        Scan { start, stop, family: JOURNAL, keys_only: true },
        generation,
    )
}

/// `None` if a piece is gone.
fn fetch(store: &HBase, generation: Generation, pointer: &[u8]) -> Result<Option<ChangeSet>> {
    let parts =
        pointer.split_first_chunk().and_then(|(name, count)| Some((*name, count.try_into().ok()?)));
    let Some((name, count)) = parts else { return Ok(None) };
    let (meta, count) = (store.table(Table::Meta), u32::from_be_bytes(count));
    confirm_size(count as usize)?;
    let mut line = Vec::new();
    for number in 0..count {
        let get = Get::columns(row(generation, name, number), JOURNAL, PIECE..=PIECE);
        let piece = store.client.get(&meta, vec![get])?;
        let Some(piece) = piece.into_iter().flatten().find_map(|cell| cell.value) else {
            return Ok(None);
        };
        let least = if number + 1 < count { Cell::CHUNK_LEN } else { 1 };
        if !(least..=Cell::CHUNK_LEN).contains(&piece.len()) {
            return Err(Error::damaged(format!(
                "{meta} has a journal that is not cut into pieces of 1 MiB"
            )));
        }
        if number == 0 && !is_of_kind(&piece, ChangeSet::KIND) {
            return Err(Error::damaged(format!("{meta} has a journal that holds no change")));
        }
        line.extend_from_slice(&piece);
    }
    Ok(Some(ChangeSet::from_line(&line)?))
}

fn row(generation: Generation, name: [u8; 8], piece: u32) -> Bytes {
    [&FIRST_ROW[..], &generation.0.to_be_bytes(), &name, &piece.to_be_bytes()].concat().into()
}
