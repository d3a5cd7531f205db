//! The meta table must have the very rows that the signed manifest commits to.

use hushdex_scheme::{Cell, Table};

use super::Walk;
use crate::Result;

pub fn check(walk: &mut Walk<'_>) -> Result<()> {
    walk.rows(Table::Meta, |_, _| Ok(()))?;
    let authority = &walk.snapshot.manifest().authority;
    // The walk has noted any damage.
    let cells: Vec<Cell<'_>> = walk.snapshot.scan(Table::Meta)?.map_while(Result::ok).collect();
    let rows: Vec<_> = cells.chunk_by(|a, b| a.key().row == b.key().row).collect();
    let found = rows.iter().map(|row| (row[0].key().row.tag, *row));
    let is_absent = |tag: &&_| rows.binary_search_by_key(*tag, |row| row[0].key().row.tag).is_err();
    for (tag, row) in
        found.chain(authority.rows.keys().filter(is_absent).map(|&tag| (tag, &[][..])))
    {
        if let Err(damage) = authority.confirm_row(tag, row) {
            walk.faults.note(damage.fault());
        }
    }
    Ok(())
}
