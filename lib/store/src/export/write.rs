use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, Generation, Region, StoredManifest, Table};

use super::MANIFEST_FILE;
use super::part_file::PartFile;
use super::parts::{PARTS_FILE, Part, Parts};
use crate::{AtPath, Error, Result, Snapshot};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Text,
    /// What HBase's Import loads, with every cell stamped with this generation.
    HBase(Generation),
}

/// Writes a snapshot to a new or empty directory. Each region of each table gets a file, and a further one
/// whenever that has about `part_bytes`.
pub fn export(
    snapshot: &dyn Snapshot,
    directory: &Path,
    format: Format,
    part_bytes: u64,
) -> Result<()> {
    create_empty_directory(directory)?;
    let mut parts = Vec::new();
    // The meta table may hold the manifest, so it comes last.
    for table in Table::ALL.into_iter().rev() {
        let mut writer =
            TableWriter { part_bytes, ..TableWriter::create(directory, table, format)? };
        if table == Table::Meta && format != Format::Text {
            writer.push(snapshot.manifest().to_cell())?;
        }
        snapshot.scan(table)?.try_for_each(|cell| writer.push(cell?))?;
        parts.extend(writer.into_parts()?);
    }
    finish_with_parts(directory, snapshot.manifest(), parts, "the store")
}

pub fn create_empty_directory(directory: &Path) -> Result<()> {
    fs::create_dir_all(directory).at(directory)?;
    match fs::read_dir(directory).at(directory)?.next() {
        None => Ok(()),
        Some(_) => Err(Error::NotEmpty(directory.to_owned())),
    }
}

/// Marks an export as whole, once its tables are on the disk.
pub fn finish(directory: &Path, manifest: &StoredManifest) -> Result<()> {
    write_durably(&directory.join(MANIFEST_FILE), &manifest.to_line())?;
    sync(directory)
}

/// As [`finish`], if these parts add up to the manifest. An error names their `source`.
pub fn finish_with_parts(
    directory: &Path,
    manifest: &StoredManifest,
    parts: Vec<Part>,
    source: &str,
) -> Result<()> {
    write_durably(&directory.join(PARTS_FILE), &Parts::new(manifest, parts, source)?.to_line())?;
    finish(directory, manifest)
}

/// Takes one table's cells in key order, and writes a part file for each region.
pub struct TableWriter<'a> {
    export: PathBuf,
    table: Table,
    format: Format,
    part_bytes: u64,
    /// With its region, and how many files that has before it.
    open: Option<(Region, u32, PartFile)>,
    closed: Vec<Part>,
    row: Vec<Cell<'a>>,
}

impl<'a> TableWriter<'a> {
    pub fn create(export: &Path, table: Table, format: Format) -> Result<Self> {
        let directory = export.join(table.name());
        fs::create_dir(&directory).at(&directory)?;
        let (open, closed, row) = Default::default();
        Ok(Self { export: export.into(), table, format, part_bytes: u64::MAX, open, closed, row })
    }

    pub fn push(&mut self, cell: Cell<'a>) -> Result<()> {
        if self.row.last().is_some_and(|last| last.key().row != cell.key().row) {
            self.write_row()?;
        }
        self.row.push(cell);
        Ok(())
    }

    pub fn close(self) -> Result<()> {
        self.into_parts().map(drop)
    }

    /// Closes it, and says what it wrote.
    pub fn into_parts(mut self) -> Result<Vec<Part>> {
        self.write_row()?;
        self.close_part()?;
        sync(&self.export.join(self.table.name())).map(|()| self.closed)
    }

    fn write_row(&mut self) -> Result<()> {
        let Some(region) = self.row.first().map(|cell| cell.key().row.region) else {
            return Ok(());
        };
        let next = match &self.open {
            Some((open, before, file)) if *open == region => {
                (file.bytes >= self.part_bytes).then_some(before + 1)
            }
            _ => Some(0),
        };
        if let Some(before) = next {
            self.close_part()?;
            let suffix = if before == 0 { String::new() } else { format!("-{before:05}") };
            let name = format!("region-{:05}{suffix}", region.0);
            self.open = Some((
                region,
                before,
                PartFile::create(&self.export, self.table, name, self.format)?,
            ));
        }
        self.open.as_mut().expect("just opened").2.write_row(&self.row)?;
        self.row.clear();
        Ok(())
    }

    fn close_part(&mut self) -> Result<()> {
        self.closed.extend(self.open.take().map(|(.., file)| file.close(true)).transpose()?);
        Ok(())
    }
}

fn write_durably(path: &Path, bytes: &[u8]) -> Result<()> {
    let mut file = File::create_new(path).at(path)?;
    file.write_all(bytes).and_then(|()| file.sync_all()).at(path)
}

fn sync(directory: &Path) -> Result<()> {
    File::open(directory).and_then(|directory| directory.sync_all()).at(directory)
}
