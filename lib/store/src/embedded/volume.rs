//! One LMDB environment, with two B-trees for each table.
//!
//! LMDB has no checksums. A cell's own checksum catches a changed value, but not a damaged page
//! that hides a cell or points at an old one, and a hidden cell would read as "no match". So each
//! table has a witness: the same keys, with the checksums alone, on pages of their own. Every read
//! walks both. Verified cells need none, since their reader knows which must be there.

use std::fs;
use std::io::ErrorKind;
use std::ops::Bound;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use heed::types::Bytes;
use heed::{CommitOrAbort, Database, Env, MdbError, PutFlags, RoTxn, RwTxn, WithoutTls};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, CellKey, Generation, RowKey, Span, StoredManifest, Table};

use super::address_space::{self, Spare, WHOLE};
use super::environment::{self, Access, DATA_FILE, LOCK_FILE};
use super::floor::{self, Floor};
use super::lookout::Lookout;
use super::network;
use super::pieces::{self, Cutter};
use crate::{AtPath, Error, Result};

type Tree = Database<'static, Bytes, Bytes>;
pub type KeyRange<'a> = (Bound<&'a [u8]>, Bound<&'a [u8]>);

pub struct Volume {
    pub path: PathBuf,
    pub env: Env<WithoutTls>,
    pub access: Access,
    /// Whether the map is as large as a volume can be, so that it never moves.
    pub is_whole: bool,
    /// The cells and the witness of each table.
    trees: [[Tree; 2]; 5],
}

impl Volume {
    pub fn create(path: PathBuf) -> Result<Self> {
        fs::create_dir(&path).at(&path)?;
        let env = environment::open(&path, Access::Build)?;
        let create = env.write_txn().and_then(|txn| {
            env.create_databases_and_commit(txn, |opener, txn| {
                each_tree(|name| opener.create_database(txn, Some(name)))
            })
        });
        let (trees, is_whole) = (create.at(&path)?.unwrap_commit(), env.info().map_size >= WHOLE);
        Ok(Self { path, env, access: Access::Build, is_whole, trees })
    }

    pub fn open(path: PathBuf, access: Access) -> Result<Self> {
        // LMDB writes over its lock file.
        refuse_link(&path.join(LOCK_FILE))?;
        let data = path.join(DATA_FILE);
        // LMDB would take an empty file for a new environment.
        let least_bytes = Floor::read(&path).file_bytes.max(1);
        network::refresh_length(&data);
        if least_bytes > fs::metadata(&data).at(&data)?.len() {
            return Err(Error::damaged(format!("{} was cut short", data.display())));
        }
        let env = environment::open(&path, access)?;
        let missing = || heed::Error::from(MdbError::Corrupted);
        let by_reading = || {
            let open = env.open_databases_and_commit(env.read_txn().at(&path)?, |opener, txn| {
                each_tree(|name| opener.open_database(txn, Some(name))?.ok_or_else(missing))
            });
            open.at(&path)
        };
        let open = match access {
            Access::Lockless => Lookout::post(&path, &env)?.guard(&env, by_reading)?,
            // This changes nothing, and needs no place among the readers.
            Access::Write => env
                .create_databases_and_commit(env.write_txn().at(&path)?, |opener, txn| {
                    each_tree(|name| opener.open_database(txn, Some(name))?.ok_or_else(missing))
                })
                .at(&path)?,
            Access::Read | Access::Build => by_reading()?,
        };
        let (trees, is_whole) = (open.unwrap_commit(), env.info().map_size >= WHOLE);
        Ok(Self { path, env, access, is_whole, trees })
    }

    /// Enlarges the map so that the file can grow by `room`. Nobody else may hold the volume.
    #[expect(unsafe_code, reason = "the map moves")]
    pub fn with_room(self: Arc<Self>, room: usize) -> Result<Arc<Self>> {
        let Some(bytes) = environment::larger_map(&self.env, room) else { return Ok(self) };
        let spare = if room == 0 { Spare::ToRead } else { Spare::ToWrite };
        address_space::confirm_room(&self.path, self.env.info().map_size, bytes, spare)?;
        let volume = Arc::into_inner(self).ok_or(Error::Superseded)?;
        // SAFETY: every transaction borrows the volume or lies beside an `Arc` of it, so none is
        // left. A failure leaves LMDB without a map, and drops the volume.
        let resized = unsafe { volume.env.resize(bytes) }.at(&volume.path);
        resized.map_err(|error| address_space::explain(error, &volume.path, bytes))?;
        Ok(Arc::new(volume))
    }

    /// Removes a volume's own files and nothing else.
    pub fn remove(path: &Path) -> Result<()> {
        let absent_is_fine = |removal: std::io::Result<()>| match removal {
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(()),
            removal => removal.at(path),
        };
        if path.is_symlink() {
            return absent_is_fine(fs::remove_file(path));
        }
        for name in [DATA_FILE, LOCK_FILE].iter().chain(&floor::FILES) {
            absent_is_fine(fs::remove_file(path.join(name)))?;
        }
        absent_is_fine(fs::remove_dir(path))
    }

    pub fn raise_floor(&self, generation: Generation) {
        if let Ok(file_bytes) = self.env.real_disk_size() {
            Floor { generation, file_bytes }.raise(&self.path);
        }
    }

    pub fn manifest(&self, txn: &RoTxn<'_>) -> Result<StoredManifest> {
        let cell = self.span(txn, &StoredManifest::CELL.span())?.next();
        let cell = cell.unwrap_or_else(|| Err(self.damaged("has lost its manifest")))?;
        StoredManifest::from_line(cell.value()).at(&self.path)
    }

    pub fn span<'txn>(
        &'txn self,
        txn: &'txn RoTxn<'_>,
        span: &Span,
    ) -> Result<impl Iterator<Item = Result<Cell<'txn>>> + use<'txn>> {
        let (first, last) = (span.first().to_bytes(), pieces::last_key(&span.last()));
        let range = (Bound::Included(&first[..]), Bound::Included(&last[..]));
        self.walk(txn, span.first().table(), range, !span.columns.start().kind.is_verified())
    }

    /// Reads a verified cell that is never cut into pieces, without the cost of a cursor.
    pub fn whole_cell<'txn>(
        &self,
        txn: &'txn RoTxn<'_>,
        key: CellKey,
    ) -> Result<Option<Cell<'txn>>> {
        let stored = self.trees[key.table() as usize][0].get(txn, &key.to_bytes()).at(&self.path)?;
        let stored = stored.map(|stored| {
            pieces::join(stored, [].into_iter()).ok_or_else(|| self.damaged_page(key.table()))
        });
        Ok(stored.transpose()?.map(|stored| Cell::verify(key, stored)).transpose()?)
    }

    pub fn cells<'txn>(
        &'txn self,
        txn: &'txn RoTxn<'_>,
        table: Table,
        range: KeyRange<'_>,
    ) -> Result<impl Iterator<Item = Result<Cell<'txn>>> + use<'txn>> {
        self.walk(txn, table, range, true)
    }

    fn walk<'txn>(
        &'txn self,
        txn: &'txn RoTxn<'_>,
        table: Table,
        range: KeyRange<'_>,
        has_witness: bool,
    ) -> Result<impl Iterator<Item = Result<Cell<'txn>>> + use<'txn>> {
        let [cells, witness] = self.trees[table as usize];
        let mut cells = cells.range(txn, &range).at(&self.path)?.peekable();
        let witness = has_witness.then(|| witness.range(txn, &range)).transpose().at(&self.path)?;
        let mut witness = witness.into_iter().flatten();
        let mut last = &[][..];
        let mut next = move || {
            let mut seen = || witness.next().transpose().at(&self.path);
            let Some((key, stored)) = cells.next().transpose().at(&self.path)? else {
                return seen()?.map_or(Ok(None), |_| Err(self.damaged_page(table)));
            };
            // Branches that lead to one leaf many times would make a small file endless.
            if std::mem::replace(&mut last, key) >= key {
                return Err(self.damaged_page(table));
            }
            let is_piece = |next: &heed::Result<(&[u8], _)>| {
                next.as_ref().is_ok_and(|(next, _)| next.len() > key.len())
            };
            let more = std::iter::from_fn(|| Some(cells.next_if(is_piece)?.ok()?.1));
            let cell =
                CellKey::from_bytes(key).zip(pieces::join(stored, more.take(u8::MAX.into())));
            let (cell_key, stored) = cell.ok_or_else(|| self.damaged_page(table))?;
            let is_seen = cell_key.column.kind.is_verified()
                || seen()?.is_some_and(|(seen, sum)| {
                    seen == key && stored.ends_with(sum) && sum.len() == Cell::CHECKSUM_LEN
                });
            let cell = Cell::verify(cell_key, stored)?;
            if is_seen { Ok(Some(cell)) } else { Err(self.damaged_page(table)) }
        };
        Ok(std::iter::from_fn(move || next().transpose()))
    }

    pub fn put(&self, txn: &mut RwTxn<'_>, cutter: &mut Cutter, cell: &Cell<'_>) -> Result<()> {
        let [cells, witness] = self.trees[cell.key().table() as usize];
        let key = cell.key().to_bytes();
        // Appending skips the descent and fills each page to the brim.
        let mut put = |tree: Tree, key: &[u8], value: &[u8], flags| match tree
            .put_with_flags(txn, flags, key, value)
        {
            Err(heed::Error::Mdb(MdbError::KeyExist)) => {
                self.delete_pieces(txn, cell.key())?;
                tree.put(txn, key, value).map(|()| PutFlags::empty()).at(&self.path)
            }
            put => put.map(|()| flags).at(&self.path),
        };
        let mut flags = PutFlags::APPEND;
        if !cell.key().column.kind.is_verified() {
            flags = put(witness, &key, &cell.checksum().to_be_bytes(), flags)?;
        }
        for (piece, number) in cutter.cut(cell).zip(0..) {
            let key = if number == 0 { &key[..] } else { &pieces::key(cell.key(), number) };
            flags = put(cells, key, piece, flags)?;
        }
        Ok(())
    }

    pub fn delete(&self, txn: &mut RwTxn<'_>, key: &CellKey) -> Result<()> {
        for tree in self.trees[key.table() as usize] {
            tree.delete(txn, &key.to_bytes()).at(&self.path)?;
        }
        self.delete_pieces(txn, key)
    }

    /// All but the first.
    fn delete_pieces(&self, txn: &mut RwTxn<'_>, key: &CellKey) -> Result<()> {
        let [cells, _] = self.trees[key.table() as usize];
        for number in 1..u8::MAX {
            if !cells.delete(txn, &pieces::key(key, number)).at(&self.path)? {
                break;
            }
        }
        Ok(())
    }

    /// Drops the segments that `manifest` does not name, visiting one key of each shard.
    pub fn sweep(&self, txn: &mut RwTxn<'_>, manifest: &StoredManifest) -> Result<()> {
        for table in Table::ALL.into_iter().filter(|&table| table != Table::Meta) {
            let mut passed = [0; CellKey::LEN];
            loop {
                let rest = (Bound::Excluded(&passed[..]), Bound::Unbounded);
                let Some(cell) = self.cells(txn, table, rest)?.next() else { break };
                let row = cell?.key().row;
                let first = RowKey { tag: Default::default(), ..row }.to_bytes();
                passed.fill(0xff);
                let shard_len = RowKey::LEN - row.tag.0.len();
                passed[..shard_len].copy_from_slice(&first[..shard_len]);
                if manifest.segment(row.segment).is_none() {
                    let shard = (Bound::Included(&first[..]), Bound::Included(&passed[..]));
                    for tree in self.trees[table as usize] {
                        tree.delete_range(txn, &shard).at(&self.path)?;
                    }
                }
            }
        }
        Ok(())
    }

    pub fn damaged_page(&self, table: Table) -> Error {
        self.damaged(&format!("has a damaged page in its {table} table"))
    }

    pub fn damaged(&self, fault: &str) -> Error {
        Error::damaged(format!("{} {fault}", self.path.display()))
    }
}

/// Whoever can write to a store's folder must not choose which of the user's files is written.
pub fn refuse_link(path: &Path) -> Result<()> {
    let fault = || Error::damaged(format!("{} is a symbolic link; remove it", path.display()));
    if path.is_symlink() { Err(fault()) } else { Ok(()) }
}

fn each_tree<T: Copy>(
    mut open: impl FnMut(&str) -> heed::Result<T>,
) -> heed::Result<CommitOrAbort<[[T; 2]; 5], ()>> {
    let mut pairs = Vec::new();
    for table in Table::ALL {
        pairs.push([open(table.name())?, open(&format!("{table} witness"))?]);
    }
    Ok(CommitOrAbort::Commit(std::array::from_fn(|table| pairs[table])))
}
