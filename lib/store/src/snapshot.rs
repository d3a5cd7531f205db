//! Reading one generation.

use std::path::Path;

use hushdex_scheme::{Cell, CellKey, Span, StoredManifest, Table};
use hushdex_scheme::{Segment, Shard};

use crate::Result;

pub type Cells<'a> = Box<dyn Iterator<Item = Result<Cell<'a>>> + 'a>;

/// One generation of a collection. A cell that is left out of an answer does not exist.
pub trait Snapshot {
    fn manifest(&self) -> &StoredManifest;

    /// The cells of each span in turn.
    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>>;

    /// Every cell of a table but the manifest's, in key order.
    fn scan(&self, table: Table) -> Result<Cells<'_>>;

    /// The rest of a scan that has given the cell of this key.
    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        let is_passed =
            move |cell: &Result<Cell<'_>>| cell.as_ref().is_ok_and(|it| *it.key() <= key);
        Ok(Box::new(self.scan(key.table())?.filter(move |cell| !is_passed(cell))))
    }

    /// Says that these spans will be read soon, so that they may come along with the next read.
    fn expect(&self, _spans: Vec<Span>) {}

    /// Has the store answer a file of trapdoors, if it is a master that can.
    fn exchange(&self, _tokens: &Path) -> Result<Option<Exchange>> {
        Ok(None)
    }

    /// Says what is wrong with the parts that the store keeps twice. Reads get by with one sound copy.
    fn faults_in_spare_copies(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
}

/// The cells that some segments have in a table, in key order. It passes over the other segments' cells.
pub fn scan_segments<'a>(
    snapshot: &'a dyn Snapshot,
    table: Table,
    segments: &[&Segment],
) -> Cells<'a> {
    let shards = snapshot.manifest().census.iter().map(|(shard, _)| shard);
    let is_wanted = |shard: &Shard| segments.iter().any(|segment| segment.id == shard.segment);
    let mut shards =
        Vec::from_iter(shards.filter(|shard| shard.table == table && is_wanted(shard)));
    shards.sort_unstable_by_key(|shard| (shard.region, shard.segment));
    Box::new(shards.into_iter().flat_map(move |shard| -> Cells<'a> {
        let is_own = move |cell: &Result<Cell<'_>>| {
            cell.as_ref().map_or(true, |cell| Shard::of(table, &cell.key().row) == shard)
        };
        match shard
            .key_before()
            .map_or_else(|| snapshot.scan(table), |key| snapshot.scan_after(key))
        {
            Ok(cells) => Box::new(cells.take_while(is_own)),
            Err(error) => Box::new(std::iter::once(Err(error))),
        }
    }))
}

/// A master's answer to trapdoors, as the lines that a search job writes.
pub struct Exchange {
    /// Each trapdoor's hits, their proofs, and a receipt.
    pub hits: Vec<u8>,
    /// The documents to collect, by the numbers of their rows.
    pub wanted: Vec<u8>,
}

impl Snapshot for &dyn Snapshot {
    fn manifest(&self) -> &StoredManifest {
        (**self).manifest()
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        (**self).read(spans)
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        (**self).scan(table)
    }

    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        (**self).scan_after(key)
    }

    fn expect(&self, spans: Vec<Span>) {
        (**self).expect(spans);
    }

    fn exchange(&self, tokens: &Path) -> Result<Option<Exchange>> {
        (**self).exchange(tokens)
    }

    fn faults_in_spare_copies(&self) -> Result<Vec<String>> {
        (**self).faults_in_spare_copies()
    }
}

/// What a scan's reader may have to hold at once: a row, or the whole meta table.
#[derive(Default)]
pub(crate) struct Held {
    row: Vec<u8>,
    bytes: usize,
}

impl Held {
    /// Fails with what there is too much of, and its limit.
    pub fn count(
        &mut self,
        table: Table,
        row: &[u8],
        len: usize,
    ) -> Result<(), (&'static str, usize)> {
        if table != Table::Meta && self.row != row {
            row.clone_into(&mut self.row);
            self.bytes = 0;
        }
        self.bytes += size_of::<Cell<'_>>() + len;
        let (what, limit) = match table {
            Table::Meta => ("bytes in the meta table", 256 << 20),
            _ => ("bytes in a row", 1 << 30),
        };
        if self.bytes > limit { Err((what, limit)) } else { Ok(()) }
    }
}
