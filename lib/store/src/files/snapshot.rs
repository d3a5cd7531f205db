//! Reading one generation of a file store.

use hushdex_scheme::{Cell, CellKey, Region, Span, StoredManifest, Table};

use super::family::Slot;
use super::root::Families;
use super::source::Source;
use super::{ROOT, State, lookup, scan};
use crate::{Cells, Error, Result, Snapshot};

/// A snapshot holds nothing in the store, so a reader that pauses keeps no space from being given back.
pub struct FileSnapshot(State);

impl FileSnapshot {
    /// `None` if the root has no collection.
    pub fn of(state: State) -> Option<Self> {
        state.root.manifest.is_some().then_some(Self(state))
    }
}

impl Snapshot for FileSnapshot {
    fn manifest(&self) -> &StoredManifest {
        self.0.root.manifest.as_ref().expect("a snapshot is made only of a root that has one")
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        lookup::read(&self.0.source, &self.0.root.families, spans)
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        Ok(Box::new(scan_table(&self.0.source, &self.0.root.families, table, None)))
    }

    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        Ok(Box::new(scan_table(&self.0.source, &self.0.root.families, key.table(), Some(key))))
    }

    fn faults_in_spare_copies(&self) -> Result<Vec<String>> {
        let State { root, source } = &self.0;
        let (first, second) = source.root_file.bytes.split_at(source.root_file.bytes.len() / 2);
        let mut faults = Vec::new();
        if first != second {
            faults.push(format!("one of the two copies in {ROOT} is bad"));
        }
        for file in root.files() {
            let repeated = file.repeated();
            let len = (repeated.end - repeated.start) as usize;
            // The one byte more shows whether the file goes on where it should end.
            let both = source.get_one(file.range(repeated.start..repeated.end + len as u64 + 1));
            let confirmed = both.and_then(|bytes| match bytes.split_at(len.min(bytes.len())) {
                (first, second) if first == second => Ok(()),
                _ => Err(file.damaged("a part that differs from its spare copy")),
            });
            match confirmed {
                Err(Error::Scheme(damage)) => faults.push(damage.fault()),
                confirmed => confirmed?,
            }
        }
        Ok(faults)
    }
}

/// The cells of a table in key order: all of them, or those after one key.
pub fn scan_table<'a>(
    source: &'a Source,
    families: &'a Families,
    table: Table,
    after: Option<CellKey>,
) -> impl Iterator<Item = Result<Cell<'a>>> {
    let mut runs = Vec::new();
    for (&family, of_family) in families {
        // Keys are sorted by region before segment, so every segment goes on from the same region.
        let mut slots = Slot::of_table(table, after.map_or(Region(0), |key| key.row.region));
        if let Some(key) = after.filter(|key| key.row.segment == family.segment) {
            slots = Slot::of(&key)..=*slots.end();
        }
        runs.extend(of_family.iter().map(|run| (family, run, slots.clone())));
    }
    let cells = scan::merged(scan::streams(source, runs));
    cells.filter_map(move |cell| match cell {
        Ok(cell) if Some(*cell.key()) <= after => None,
        cell => Some(cell),
    })
}
