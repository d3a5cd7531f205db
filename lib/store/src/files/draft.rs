//! Turns the puts and deletes of a change into new files.
//!
//! Cells arrive in any order, and wait in memory. When too many are waiting, the next ones in order go on
//! the end of the newest run. Cells that come nearly in order, as documents do, are thus written once.
//! Others make several runs, which are merged at the end, by the same rule as those of small changes.

use std::collections::{BTreeMap, BTreeSet};
use std::mem::take;
use std::ops::Bound::{Excluded, Unbounded};

use hushdex_scheme::{Cell, CellKey};

use super::family::{Family, Role, Run, Slot};
use super::lookup::{self, Probe};
use super::root::Families;
use super::scan::{self, ReadAhead, Stream};
use super::sorted::{SortedFile, weight};
use super::source::Source;
use super::tidy;
use super::uploads::Uploads;
use crate::Result;

/// A file ends with the cell that brings it to this size.
pub const FILE_BYTES: usize = 8 << 20;
/// Cells for so many files may be waiting.
const WAITING_FILES: usize = 6;

/// The files of a store as a change will leave them.
pub struct Draft {
    families: BTreeMap<Family, Growing>,
    waiting_bytes: usize,
    output: Output,
}

#[derive(Default)]
struct Growing {
    runs: Vec<Run>,
    /// Where the last run ends, if this change began it and so may go on with it.
    open_end: Option<Slot>,
    waiting: BTreeMap<Slot, Cell<'static>>,
    waiting_bytes: usize,
}

struct Output {
    source: Source,
    uploads: Uploads,
    file_bytes: usize,
}

impl Draft {
    /// `base` is the number of the root that has these families.
    pub fn new(source: Source, base: u64, families: Families, file_bytes: usize) -> Self {
        let growing = |(family, runs)| (family, Growing { runs, ..Growing::default() });
        let uploads = Uploads::new(source.backend.clone(), base);
        Self {
            families: families.into_iter().map(growing).collect(),
            waiting_bytes: 0,
            output: Output { source, uploads, file_bytes },
        }
    }

    /// Lets the cells that follow a family's last run go on the end of it, as when a cache is filled in steps.
    pub fn continue_runs(&mut self) {
        for growing in self.families.values_mut() {
            growing.open_end =
                growing.runs.last().and_then(|run| run.0.last()).map(|file| file.last);
        }
    }

    /// Drops every family that is not `kept`.
    pub fn retain(&mut self, kept: impl Fn(&Family) -> bool) {
        self.families.retain(|family, _| kept(family));
        self.waiting_bytes = self.families.values().map(|it| it.waiting_bytes).sum();
    }

    pub fn put(&mut self, cell: Cell<'static>) -> Result<()> {
        let growing = self.families.entry(Family::of(cell.key())).or_default();
        self.waiting_bytes -= growing.waiting_bytes;
        growing.waiting_bytes += weight(&cell);
        let replaced = growing.waiting.insert(Slot::of(cell.key()), cell);
        growing.waiting_bytes -= replaced.as_ref().map_or(0, weight);
        self.waiting_bytes += growing.waiting_bytes;

        while self.waiting_bytes > WAITING_FILES * self.output.file_bytes
            && let Some((family, fullest)) =
                self.families.iter_mut().max_by_key(|(_, growing)| growing.waiting_bytes)
        {
            let enough = self.output.file_bytes.min(fullest.waiting_bytes / 2);
            if !fullest.can_go_on_with(enough) {
                fullest.open_end = None;
            }
            self.waiting_bytes -= fullest.write_file(family.role, &mut self.output)?;
        }
        Ok(())
    }

    /// Applies a change's cells, where `None` deletes, and returns the families once their files are stored.
    pub fn finish(
        &mut self,
        changed: &BTreeMap<CellKey, Option<Cell<'static>>>,
    ) -> Result<Families> {
        // An index cell is merely hidden by its successor, since the paper's updates change thousands.
        let is_purged = |(key, cell): &(&CellKey, &Option<_>)| {
            cell.is_none() || Family::of(key).role != Role::Index
        };
        let mut purged = BTreeMap::<_, BTreeSet<_>>::new();
        for (key, _) in changed.iter().filter(is_purged) {
            purged.entry(Family::of(key)).or_default().insert(Slot::of(key));
        }
        self.output.uploads.wait()?;
        for (family, slots) in purged {
            if let Some(growing) = self.families.get_mut(&family) {
                self.waiting_bytes -= growing.purge(family, &slots, &mut self.output)?;
            }
        }
        changed.values().flatten().try_for_each(|cell| self.put(cell.clone()))?;

        let mut families = Families::new();
        for (family, growing) in take(&mut self.families) {
            families.insert(family, growing.finish(family, &mut self.output)?);
        }
        families.retain(|_, runs| !runs.is_empty());
        self.output.uploads.wait().map(|()| families)
    }

    /// See [`Uploads::make_resumable`]. This fails if a file that the draft keeps is missing.
    pub fn make_resumable(&mut self) -> Result<()> {
        let present = tidy::listing(&*self.output.source.backend)?;
        let runs = self.families.values().flat_map(|growing| &growing.runs);
        tidy::confirm_present(runs.flat_map(|run| &run.0), &present)?;
        self.output.uploads.make_resumable(present);
        Ok(())
    }

    /// See [`Uploads::keep`].
    pub fn keep_files(&mut self) {
        self.output.uploads.keep();
    }
}

impl Growing {
    /// The waiting cells that could come next in the open run, or in a new one if none is open.
    fn next_in_order(&self) -> impl Iterator<Item = (&Slot, &Cell<'static>)> {
        self.waiting.range((self.open_end.map_or(Unbounded, Excluded), Unbounded))
    }

    fn can_go_on_with(&self, bytes: usize) -> bool {
        let mut sum = 0;
        self.open_end.is_some()
            && self.next_in_order().any(|(_, cell)| {
                sum += weight(cell);
                sum >= bytes
            })
    }

    /// Writes one file of the cells that are next in order, and returns how many bytes they were.
    fn write_file(&mut self, role: Role, output: &mut Output) -> Result<usize> {
        let (mut slots, mut bytes) = (Vec::new(), 0);
        for (&slot, cell) in self.next_in_order() {
            slots.push(slot);
            bytes += weight(cell);
            if bytes >= output.file_bytes {
                break;
            }
        }
        let cells = Vec::from_iter(slots.iter().filter_map(|slot| self.waiting.remove(slot)));
        self.waiting_bytes -= bytes;
        let file = output.uploads.start(role, &cells)?;
        match (self.open_end.replace(file.last), self.runs.last_mut()) {
            (Some(_), Some(open)) => open.0.push(file),
            _ => self.runs.push(Run(vec![file])),
        }
        Ok(bytes)
    }

    /// Rewrites each file that has a cell in one of these slots, so that nothing of the cell stays.
    /// Returns how many bytes of waiting cells it dropped.
    fn purge(
        &mut self,
        family: Family,
        slots: &BTreeSet<Slot>,
        output: &mut Output,
    ) -> Result<usize> {
        for run in &mut self.runs {
            for file in take(&mut run.0) {
                run.0.extend(output.without(family, file, slots)?.0);
            }
        }
        let dropped = slots.iter().filter_map(|slot| self.waiting.remove(slot));
        let bytes = dropped.map(|cell| weight(&cell)).sum();
        self.waiting_bytes -= bytes;
        Ok(bytes)
    }

    /// Writes what is waiting, and merges runs until each is over twice as large as all later ones together.
    fn finish(mut self, family: Family, output: &mut Output) -> Result<Vec<Run>> {
        while self.can_go_on_with(1) {
            self.write_file(family.role, output)?;
        }
        self.runs.retain(|run| !run.0.is_empty());
        let (mut first_merged, mut later) = (self.runs.len(), self.waiting_bytes as u64);
        for (at, run) in self.runs.iter().enumerate().rev() {
            if run.bytes() <= 2 * later {
                first_merged = at;
            }
            later += run.bytes();
        }
        let (merged, source) = (self.runs.split_off(first_merged), output.source.clone());
        if !merged.is_empty() {
            output.uploads.wait()?;
        }
        let runs = merged.iter().map(|run| (family, run, Slot::ALL));
        let mut streams = scan::streams(&source, runs.collect());
        streams.push(Box::new(self.waiting.into_values().map(Ok)));
        let run = output.write_run(family.role, scan::merged(streams))?;
        self.runs.extend(Some(run).filter(|run| !run.0.is_empty()));
        Ok(self.runs)
    }
}

impl Output {
    fn write_run(&mut self, role: Role, cells: Stream<'_>) -> Result<Run> {
        let (mut run, mut batch, mut bytes) = (Run::default(), Vec::new(), 0);
        let mut cells = cells.peekable();
        while let Some(cell) = cells.next().transpose()? {
            bytes += weight(&cell);
            batch.push(cell);
            if bytes >= self.file_bytes || cells.peek().is_none() {
                run.0.push(self.uploads.start(role, &take(&mut batch))?);
                bytes = 0;
            }
        }
        Ok(run)
    }

    /// What takes a file's place once the cells in these slots are gone: itself, if it has none of them.
    fn without(&mut self, family: Family, file: SortedFile, slots: &BTreeSet<Slot>) -> Result<Run> {
        let probe = |&slot: &Slot| Probe { family, file: &file, slots: slot..=slot };
        let probes = Vec::from_iter(slots.range(file.first..=file.last).map(probe));
        if lookup::find(&self.source, &probes, u64::MAX)?.is_empty() {
            return Ok(Run(vec![file]));
        }
        let source = self.source.clone();
        let kept = scan::of_file(&source, family, &file, Slot::ALL, ReadAhead::whole_files())
            .filter(|cell| !cell.as_ref().is_ok_and(|cell| slots.contains(&Slot::of(cell.key()))));
        self.write_run(family.role, Box::new(kept))
    }
}
