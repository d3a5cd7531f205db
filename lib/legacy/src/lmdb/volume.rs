//! Reads one LMDB volume.
//!
//! Each table is a database from a cell's key to its stored bytes. A value may go on in pieces, whose keys
//! have one more byte. LMDB has no checksums, so a damaged page can hide a cell; an upgrade then notices by the
//! manifest that a document is missing, and an export by the census.

use std::fs::{self, File};
use std::io::Read;
use std::ops::Bound::{self, Excluded, Included, Unbounded};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use heed::types::Bytes;
use heed::{CommitOrAbort, Database, Env, EnvFlags, EnvOpenOptions, MdbError, RoTxn, WithoutTls};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, CellKey, Generation, Span, StoredManifest, Table};
use hushdex_store::{AtPath, Cells, Error, Result, Snapshot, is_live};
use serde::{Deserialize, Serialize};

pub const DATA_FILE: &str = "data.mdb";
pub const FILES: [&str; 4] = [DATA_FILE, "lock.mdb", "floor", "floor.new"];
/// No sound value is longer, and following a damaged length would lead beyond the file.
const LONGEST_VALUE: usize = 64 * Cell::CHUNK_LEN;

pub struct Volume {
    pub path: PathBuf,
    env: Env<WithoutTls>,
    tables: [Database<'static, Bytes, Bytes>; Table::ALL.len()],
    floor: Floor,
}

/// How far the volume is known to have come. LMDB would fall back on its previous commit if a bit of the
/// newest were flipped, and would map a file that was cut short. A volume may have no such note.
#[derive(Default, Serialize, Deserialize)]
struct Floor {
    generation: Generation,
    file_bytes: u64,
}

impl Enveloped for Floor {
    const KIND: &'static str = "floor";
}

impl Volume {
    #[expect(unsafe_code, reason = "LMDB maps its file")]
    pub fn open(path: PathBuf) -> Result<Self> {
        let (data, mut line) = (path.join(DATA_FILE), Vec::new());
        let _ = File::open(path.join("floor")).and_then(|it| it.take(4096).read_to_end(&mut line));
        let (floor, len) =
            (Floor::from_line(&line).unwrap_or_default(), fs::metadata(&data).at(&data)?.len());
        if len < floor.file_bytes.max(1) {
            return Err(damaged(&data, "was cut short"));
        }
        let mut options = EnvOpenOptions::new().read_txn_without_tls();
        options.map_size((len as usize).next_multiple_of(1 << 20)).max_dbs(10);
        let flags = EnvFlags::READ_ONLY | EnvFlags::NO_LOCK | EnvFlags::NO_SUB_DIR;
        // SAFETY: the map is read-only, and only an older release could write to the file. An upgrade keeps
        // such a writer out by the store's lock. Every cell is copied before its checksum is verified.
        let env = unsafe { options.flags(flags).open(&data) }.map_err(fault_in(&path))?;
        let open = env.read_txn().and_then(|txn| {
            env.open_databases_and_commit(txn, |opener, txn| {
                let open = |table: Table| {
                    opener.open_database(txn, Some(table.name()))?.ok_or(MdbError::Corrupted.into())
                };
                let tables = Table::ALL.into_iter().map(open).collect::<heed::Result<Vec<_>>>()?;
                heed::Result::Ok(CommitOrAbort::<_, ()>::Commit(std::array::from_fn(|at| {
                    tables[at]
                })))
            })
        });
        let tables = open.map_err(fault_in(&path))?.unwrap_commit();
        Ok(Self { path, env, tables, floor })
    }

    pub fn snapshot(self: Arc<Self>) -> Result<VolumeSnapshot> {
        let txn = self.env.clone().static_read_txn().map_err(fault_in(&self.path))?;
        let cell = self.span(&txn, &StoredManifest::CELL.span())?.next();
        let cell = cell.unwrap_or_else(|| Err(damaged(&self.path, "has lost its manifest")))?;
        let manifest = StoredManifest::from_line(cell.value()).at(&self.path)?;
        if manifest.generation < self.floor.generation {
            let fault = format!("has lost generation {}", self.floor.generation);
            return Err(damaged(&self.path, &fault));
        }
        Ok(VolumeSnapshot { txn, volume: self, manifest })
    }

    fn span<'a>(&'a self, txn: &'a RoTxn<'_>, span: &Span) -> Result<Stream<'a>> {
        let (first, last) = (span.first().to_bytes(), last_piece(&span.last()));
        self.cells(txn, span.first().table(), (Included(&first), Included(&last)))
    }

    fn cells<'a>(
        &'a self,
        txn: &'a RoTxn<'_>,
        table: Table,
        range: (Bound<&[u8]>, Bound<&[u8]>),
    ) -> Result<Stream<'a>> {
        let entries = self.tables[table as usize].range(txn, &range);
        let (mut entries, mut last) = (entries.map_err(fault_in(&self.path))?.peekable(), &[][..]);
        let bad_page =
            move || damaged(&self.path, &format!("has a damaged page in its {table} table"));
        let mut next = move || {
            let entry = entries.next().transpose().map_err(fault_in(&self.path))?;
            let Some((key, first)) = entry else { return Ok(None) };
            // Branches that lead to one leaf many times would make a small file endless.
            if std::mem::replace(&mut last, key) >= key {
                return Err(bad_page());
            }
            let is_piece = |next: &heed::Result<(&[u8], _)>| {
                next.as_ref().is_ok_and(|(next, _)| next.len() > key.len())
            };
            let more = std::iter::from_fn(|| Some(entries.next_if(is_piece)?.ok()?.1));
            let mut stored = Vec::new();
            for piece in [first].into_iter().chain(more.take(u8::MAX.into())) {
                (stored.len() + piece.len() <= LONGEST_VALUE).then_some(()).ok_or_else(bad_page)?;
                stored.extend_from_slice(piece);
            }
            let key = CellKey::from_bytes(key).ok_or_else(bad_page)?;
            Ok(Some(Cell::verify(key, stored)?))
        };
        Ok(Box::new(std::iter::from_fn(move || next().transpose())))
    }
}

type Stream<'a> = Box<dyn Iterator<Item = Result<Cell<'static>>> + 'a>;

/// No piece of this cell has a later key.
fn last_piece(cell: &CellKey) -> Vec<u8> {
    [&cell.to_bytes()[..], &[u8::MAX]].concat()
}

fn damaged(path: &Path, fault: &str) -> Error {
    Error::damaged(format!("{} {fault}", path.display()))
}

fn fault_in(path: &Path) -> impl Fn(heed::Error) -> Error {
    move |error| match error {
        heed::Error::Io(error) => Error::Io { path: path.to_owned(), error },
        heed::Error::EnvAlreadyOpened => {
            Error::Io { path: path.to_owned(), error: std::io::Error::other(error) }
        }
        error => damaged(path, &format!("cannot be read ({error})")),
    }
}

pub struct VolumeSnapshot {
    txn: RoTxn<'static, WithoutTls>,
    volume: Arc<Volume>,
    manifest: StoredManifest,
}

impl VolumeSnapshot {
    fn live_cells(&self, table: Table, start: Bound<&[u8]>) -> Result<Cells<'_>> {
        let cells = self.volume.cells(&self.txn, table, (start, Unbounded))?;
        Ok(Box::new(cells.filter_map(|cell| match cell {
            Ok(cell) if !is_live(&self.manifest, cell.key()) => None,
            cell => Some(cell),
        })))
    }
}

impl Snapshot for VolumeSnapshot {
    fn manifest(&self) -> &StoredManifest {
        &self.manifest
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        let mut cells = Vec::new();
        for span in spans {
            cells.append(&mut self.volume.span(&self.txn, span)?.collect::<Result<_>>()?);
        }
        Ok(cells)
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        self.live_cells(table, Unbounded)
    }

    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        self.live_cells(key.table(), Excluded(&last_piece(&key)))
    }
}
