//! A region export: a directory with the manifest and part files for each table.
//!
//! ```text
//! manifest.json           written last. HBase's Export has the manifest in meta/ instead
//! parts.json              which rows each file can hold, and which files other exports have
//! search/region-00003     one file for each region; any names and any number of files are read
//! meta/  update/  helper/  documents/
//! ```

mod codec;
mod import;
mod part_file;
mod parts;
mod piece;
mod read;
mod salvage;
mod sequence;
mod sorter;
pub mod text;
mod write;

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, RowKey, StoredManifest, Table};
pub use import::{Loader, import, publish};
pub use parts::{PARTS_FILE, Part, Parts, PlainName, Stretch};
pub use piece::{Piece, Place, each_piece};
pub use read::TableReader;
pub use salvage::salvage;
pub use sorter::Sorter;
pub use write::{Format, TableWriter, create_empty_directory, export, finish, finish_with_parts};

use crate::{AtPath, Error, Result, read_envelope};

pub const MANIFEST_FILE: &str = "manifest.json";

/// The manifest of the export in `directory`.
pub fn manifest(directory: &Path) -> Result<StoredManifest> {
    match read_envelope(&directory.join(MANIFEST_FILE)) {
        Err(Error::Io { error, .. }) if error.kind() == ErrorKind::NotFound => {
            let mut found = None;
            read::each_in_table(directory, Table::Meta, |_, piece, _| {
                if piece.row == RowKey::MANIFEST {
                    found = Some(StoredManifest::from_line(piece.owned_cells()?[0].value())?);
                }
                Ok(())
            })?;
            found.ok_or_else(|| Error::NotAnExport(directory.to_owned()))
        }
        manifest => manifest,
    }
}

/// The cells of an export's meta table, but for the manifest.
pub fn meta_cells(directory: &Path, manifest: &StoredManifest) -> Result<Vec<Cell<'static>>> {
    let mut cells = Vec::new();
    read::each_in_table(directory, Table::Meta, |_, piece, _| {
        if piece.is_live(manifest) {
            cells.extend(piece.owned_cells()?);
        }
        Ok(())
    })?;
    Ok(cells)
}

/// Visits every cell that a table's files have, whether or not they are all of the table.
pub fn each_cell(directory: &Path, table: Table, mut visit: impl FnMut(&Cell<'_>)) -> Result<()> {
    let mut buffer = Vec::new();
    read::each_in_table(directory, table, |_, piece, _| {
        piece.cells(&mut buffer)?.iter().for_each(&mut visit);
        Ok(())
    })
}

/// The files of an export's table, and those that it shares with other exports.
fn table_files(export: &Path, table: Table) -> Result<Vec<PathBuf>> {
    let mut files = part_files(&export.join(table.name()))?;
    // With no sound list, the census notices what is missing.
    let listed =
        (table != Table::Meta).then(|| read_envelope::<Parts>(&export.join(PARTS_FILE)).ok());
    let parts = listed.flatten().into_iter().flat_map(|parts| parts.all);
    let shared = parts.filter(|part| part.table == table && part.folder.is_some());
    files.extend(shared.map(|part| export.join(part.path())));
    Ok(files)
}

/// The files of a directory that Hadoop would read, in order. A missing directory has none.
pub fn part_files(directory: &Path) -> Result<Vec<PathBuf>> {
    let entries = match fs::read_dir(directory) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(Vec::new()),
        entries => entries.at(directory)?,
    };
    let mut parts = Vec::new();
    for entry in entries {
        let entry = entry.at(directory)?;
        if !matches!(entry.file_name().as_encoded_bytes(), [b'_' | b'.', ..]) {
            parts.push(entry.path());
        }
    }
    parts.sort();
    Ok(parts)
}
