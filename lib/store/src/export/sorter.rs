//! Turns rows of any tables, in any order, into sorted part files of one size.
#![warn(missing_docs)]

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;

use hushdex_scheme::{Cell, Kind, Table};

use super::Format;
use super::part_file::{PartFile, weight};
use super::parts::Part;
use crate::{AtPath, Result};

/// Rows that come at about the same time share a part, so their keys had better be near.
pub struct Sorter {
    export: PathBuf,
    prefix: String,
    /// With their weight.
    waiting: BTreeMap<(Table, Stream), (Vec<Cell<'static>>, u64)>,
    /// Those that are written.
    pub parts: Vec<Part>,
}

/// The rows of a table that share parts. Documents lie far from their table's other rows, and their bulk
/// outlives their segment.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stream {
    Index,
    Documents,
    Bulk,
}

impl Sorter {
    /// A search reads whole parts, and a deletion rewrites one. Smaller ones would burden a name node.
    pub const PART_BYTES: u64 = 16 << 20;

    /// Its files' names start with `prefix`.
    pub fn new(export: PathBuf, prefix: String) -> Self {
        Self { export, prefix, waiting: BTreeMap::new(), parts: Vec::new() }
    }

    /// A row's cells stay in one part if they come one after the other.
    pub fn push(&mut self, cell: Cell<'static>) -> Result<()> {
        let (table, row) = (cell.key().table(), cell.key().row);
        let stream = match cell.key().column.kind {
            Kind::Bulk => (table, Stream::Bulk),
            kind if kind.is_document() => (table, Stream::Documents),
            _ => (table, Stream::Index),
        };
        if let Some((cells, Self::PART_BYTES..)) = self.waiting.get(&stream)
            && cells.last().is_some_and(|last| last.key().row != row)
        {
            self.write(stream)?;
        }
        let (cells, bytes) = self.waiting.entry(stream).or_default();
        *bytes += weight(&cell);
        cells.push(cell);
        Ok(())
    }

    /// Writes all that is waiting.
    pub fn flush(&mut self) -> Result<()> {
        Vec::from_iter(self.waiting.keys().copied()).into_iter().try_for_each(|it| self.write(it))
    }

    fn write(&mut self, stream @ (table, _): (Table, Stream)) -> Result<()> {
        let (mut cells, _) = self.waiting.remove(&stream).unwrap_or_default();
        cells.sort_by_key(|cell| *cell.key());
        let folder = self.export.join(table.name());
        fs::create_dir_all(&folder).at(&folder)?;
        let name = format!("{}-{:05}", self.prefix, self.parts.len());
        let mut file = PartFile::create(&self.export, table, name, Format::Text)?;
        cells
            .chunk_by(|a, b| a.key().row == b.key().row)
            .try_for_each(|row| file.write_row(row))?;
        self.parts.push(file.close(false)?);
        Ok(())
    }
}
