//! An export's next generation: the parts that a change leaves alone, those that a job has rewritten,
//! and the change's own cells.
#![warn(missing_docs)]

use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

use hushdex_scheme::{Cell, ChangeSet, Manifest, StoredManifest, Table};
use hushdex_store::AtPath;
use hushdex_store::export::{self, Part, Parts, PlainName, Sorter};

use super::{RootOptions, Rows};
use crate::Result;

/// Says what a change does to each part.
pub struct Fate<'a> {
    next: &'a Manifest,
    changed: Rows,
}

impl<'a> Fate<'a> {
    /// Reads no part.
    pub fn of(change: &'a ChangeSet) -> Self {
        let changed = change.cells.keys().map(|key| (key.table(), key.row)).collect();
        Self { next: &change.manifest, changed }
    }

    /// Whether the next generation has any of its segments.
    pub fn is_alive(&self, part: &Part) -> bool {
        part.stretches.iter().any(|stretch| self.next.segment(stretch.segment).is_some())
    }

    /// Whether the next generation can use the file as it is.
    pub fn is_untouched(&self, part: &Part) -> bool {
        part.stretches.iter().all(|stretch| self.next.segment(stretch.segment).is_some())
            && !part.may_hold(&self.changed)
    }

    /// The untouched parts of the export in `folder`, as a generation beside it lists them.
    pub fn shared(&self, parts: Parts, folder: &PlainName) -> impl Iterator<Item = Part> {
        let untouched = parts
            .all
            .into_iter()
            .filter(|part| part.table != Table::Meta && self.is_untouched(part));
        untouched.map(|part| Part { folder: part.folder.or(Some(folder.clone())), ..part })
    }
}

/// Writes an export that lacks only the files of `elsewhere`, if all adds up. It has `cells` too.
pub fn assemble(
    directory: &Path,
    manifest: &StoredManifest,
    cells: impl Iterator<Item = Cell<'static>>,
    mut elsewhere: Vec<Part>,
) -> Result<()> {
    export::create_empty_directory(directory)?;
    for folder in Table::ALL.map(|table| directory.join(table.name())) {
        fs::create_dir(&folder).at(&folder)?;
    }
    let mut sorter = Sorter::new(directory.into(), format!("generation-{}", manifest.generation));
    cells.into_iter().try_for_each(|cell| sorter.push(cell))?;
    sorter.flush()?;
    elsewhere.append(&mut sorter.parts);
    Ok(export::finish_with_parts(directory, manifest, elsewhere, "what the jobs wrote")?)
}

/// Those of an export's files that none of these lists shares. Folders may have been renamed or linked,
/// so a shared file of the same name and length in any folder counts.
pub fn unshared(files: RootOptions, lists: &[Parts]) -> Vec<String> {
    let shared = lists.iter().flat_map(|list| &list.all).filter(|part| part.folder.is_some());
    let shared =
        BTreeSet::from_iter(shared.map(|part| ((part.table, part.name.to_string()), part.len)));
    let files = files.0.into_iter().filter(|file| !shared.contains(file));
    let path = |((table, name), _)| Some(format!("{table}/{}", PlainName::try_from(name).ok()?));
    files.filter_map(path).collect()
}
