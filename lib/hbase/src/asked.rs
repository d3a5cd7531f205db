//! Whether cells are what was asked for. Callers go on to trust them, or to delete their rows.

use prost::bytes::Bytes;

use crate::{Cell, Error, Region, Result, Scan, proto};

/// A cell's place in a scan of one family: its row and its qualifier.
pub type Position = (Bytes, Bytes);

/// The row, the columns that were named, and each once. A range of columns is the caller's to check.
pub fn confirm_get(get: Option<&proto::Get>, cells: &[Cell], server: &str) -> Result<()> {
    let is_asked = |cell: &Cell| {
        let is_named = |column: &proto::Column| {
            column.family == cell.family
                && (column.qualifiers.is_empty() || column.qualifiers.contains(&cell.qualifier))
        };
        get.is_some_and(|get| {
            get.row == cell.row && (get.columns.is_empty() || get.columns.iter().any(is_named))
        })
    };
    let ascends = cells.is_sorted_by(|a, b| (&a.family, &a.qualifier) < (&b.family, &b.qualifier));
    confirm(ascends && cells.iter().all(is_asked), server)
}

/// The family, rows of both the scan and the region, and each cell after the one before it.
pub fn confirm_batch(
    scan: &Scan,
    region: &Region,
    previous: Option<&Position>,
    cells: &[Cell],
) -> Result<()> {
    let is_asked = |cell: &Cell| {
        cell.family == scan.family
            && cell.row >= scan.start
            && [&scan.stop, &region.end].into_iter().all(|end| end.is_empty() || cell.row < end)
    };
    let positions = cells.iter().map(|cell| (&cell.row, &cell.qualifier));
    let previous = previous.map(|(row, qualifier)| (row, qualifier));
    let ascends = previous.into_iter().chain(positions).is_sorted_by(|a, b| a < b);
    confirm(ascends && cells.iter().all(is_asked), &region.server)
}

pub fn confirm(is_asked: bool, server: &str) -> Result<()> {
    if is_asked { Ok(()) } else { Err(Error::NotAsked(server.to_owned())) }
}
