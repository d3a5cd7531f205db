//! All that can be verified of a store without a key.

mod meta;

use std::fmt::Display;

use hushdex_scheme::{Cell, Census, Segment, Table};
use hushdex_store::{Snapshot, scan_segments};

use crate::{Result, schemes};

/// What is wrong with a store, each in a sentence.
#[derive(Debug, Default)]
pub struct Faults(pub Vec<String>);

impl Faults {
    /// One lost page can cause thousands, so a check stops listing after this many.
    pub const LIMIT: usize = 50;

    pub fn note(&mut self, fault: impl Display) {
        let fault = fault.to_string();
        if !self.is_full() && !self.0.contains(&fault) {
            self.0.push(fault);
        }
    }

    pub fn is_full(&self) -> bool {
        self.0.len() >= Self::LIMIT
    }
}

/// Reads every cell. Verifies checksums, the census, row counts, that the tables fit together, and that
/// the meta table is the one that was signed. Of a packed collection, every byte is.
pub fn structure(snapshot: &dyn Snapshot) -> Result<Faults> {
    snapshot.manifest().confirm_format()?;
    let mut walk = Walk::of(snapshot, snapshot.manifest().all_segments().collect(), None);
    snapshot.faults_in_spare_copies()?.iter().for_each(|fault| walk.faults.note(fault));
    meta::check(&mut walk)?;
    schemes::check_tables(&mut walk)?;
    for shard in snapshot.manifest().census.differences(&walk.census) {
        walk.faults.note(format_args!("{shard} does not add up to what the manifest says"));
    }
    Ok(walk.faults)
}

pub(crate) struct Walk<'a> {
    pub snapshot: &'a dyn Snapshot,
    /// The segments that are walked.
    pub segments: Vec<&'a Segment>,
    pub faults: Faults,
    pub census: Census,
    onward: Option<Onward<'a>>,
}

/// Takes the very cells that a walk has looked at, a row at a time.
pub(crate) type Onward<'a> = &'a mut dyn FnMut(&[Cell<'_>]) -> Result<()>;

impl<'a> Walk<'a> {
    pub fn of(
        snapshot: &'a dyn Snapshot,
        segments: Vec<&'a Segment>,
        onward: Option<Onward<'a>>,
    ) -> Self {
        Self { snapshot, segments, faults: Faults::default(), census: Census::default(), onward }
    }
    /// Visits each row of a segment. Damage is noted, and the walk goes on.
    pub fn rows(
        &mut self,
        table: Table,
        mut visit: impl FnMut(&'a Segment, &[Cell<'_>]) -> hushdex_scheme::Result<()>,
    ) -> Result<()> {
        let (manifest, mut row) = (self.snapshot.manifest(), Vec::<Cell<'_>>::new());
        let mut errors = 0;
        let cells = match self.segments.len() == manifest.all_segments().count() {
            true => self.snapshot.scan(table)?,
            false => scan_segments(self.snapshot, table, &self.segments),
        };
        for cell in cells.map(Some).chain([None]) {
            let cell = match cell.transpose() {
                Err(hushdex_store::Error::Scheme(damage)) => {
                    self.faults.note(damage.fault());
                    errors += 1;
                    if errors == Faults::LIMIT {
                        break;
                    }
                    continue;
                }
                cell => cell?,
            };
            if let Some(key) = row.first().map(|first| first.key().row)
                && cell.as_ref().is_none_or(|cell| cell.key().row != key)
            {
                let outcome = manifest.segment(key.segment).map(|segment| {
                    if key.region.0 >= segment.regions {
                        return Err(row[0].damaged("lies outside the segment's regions"));
                    }
                    visit(segment, &row)
                });
                if let Some(Err(damage)) = outcome {
                    self.faults.note(damage.fault());
                }
                self.onward.iter_mut().try_for_each(|onward| onward(&row))?;
                row.clear();
            }
            row.extend(cell.inspect(|cell| self.census.add(cell)));
        }
        Ok(())
    }
}
