//! The scheme's cells as HBase's: the same row key, and the column as the qualifier.

use std::collections::BTreeMap;

use hushdex_hbase::{self as hbase, Bytes, Mutation};
use hushdex_scheme::{Cell, CellKey, Column, Error, Generation, Result, RowKey};

use super::HBase;

/// The column family of the scheme's cells.
pub const CELLS: &[u8] = b"c";
/// The store's own records, in the meta table.
pub const JOURNAL: &[u8] = b"j";

/// One put has at most about this many bytes, so a large row goes in several.
const PUT_BYTES: usize = 2 << 20;

pub fn row_bytes(row: &RowKey) -> Bytes {
    row.to_bytes().to_vec().into()
}

pub fn qualifier(column: Column) -> Bytes {
    column.to_bytes().to_vec().into()
}

pub fn key_of(cell: &hbase::Cell) -> Result<CellKey> {
    let key = RowKey::from_bytes(&cell.row).zip(Column::from_bytes(&cell.qualifier));
    let foreign =
        || Error::Damaged(format!("row {} is not one of hushdex's", hex::encode(&cell.row)));
    key.map(|(row, column)| row.cell(column)).ok_or_else(foreign)
}

pub fn verify(cell: hbase::Cell) -> Result<Cell<'static>> {
    Cell::verify(key_of(&cell)?, Vec::from(cell.value.unwrap_or_default()))
}

impl HBase {
    /// Puts cells, and deletes those that are `None`. All of a row's deletes happen together. It stops
    /// without an error once `is_wanted` says no.
    pub(super) fn write<'a>(
        &self,
        cells: impl Iterator<Item = (&'a CellKey, Option<&'a Cell<'a>>)>,
        stamp: Generation,
        is_wanted: impl Fn() -> hbase::Result<bool>,
    ) -> crate::Result<()> {
        let mut rows = BTreeMap::<_, Vec<_>>::new();
        for (key, cell) in cells {
            rows.entry((key.table(), key.row, cell.is_some()))
                .or_default()
                .push((key.column, cell));
        }
        let mut tables = BTreeMap::<_, Vec<_>>::new();
        for ((table, row, is_put), columns) in rows {
            let start = || {
                if is_put {
                    Mutation::put(row_bytes(&row), stamp.0)
                } else {
                    Mutation::delete(row_bytes(&row), stamp.0)
                }
            };
            let (mutations, mut mutation, mut bytes) =
                (tables.entry(table).or_default(), start(), 0);
            for (column, cell) in columns {
                if bytes >= PUT_BYTES {
                    mutations.push(mutation);
                    (mutation, bytes) = (start(), 0);
                }
                let value = Bytes::copy_from_slice(cell.map_or(&[], Cell::stored));
                bytes += value.len();
                mutation = mutation.with(CELLS, qualifier(column), value);
            }
            mutations.push(mutation);
        }
        for (table, mutations) in tables {
            self.client.mutate_while(&self.table(table), mutations, &is_wanted)?;
        }
        Ok(())
    }
}
