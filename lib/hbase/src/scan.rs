use std::vec;

use prost::bytes::Bytes;

use crate::asked::{self, Position};
use crate::patience::Patience;
use crate::region_scanner::{Idle, Part, RegionScanner, row_after};
use crate::remedy::Remedy;
use crate::{Cell, Client, Region, Result, limits};

/// One family of the rows from `start` until before `stop`. An empty bound is open.
#[derive(Clone, Debug, Default)]
pub struct Scan {
    pub start: Bytes,
    pub stop: Bytes,
    pub family: &'static [u8],
    /// Leaves the values empty.
    pub keys_only: bool,
}

/// Cells in order, region after region. After a failure it goes on from the last cell it gave.
pub struct Scanner<'a> {
    client: &'a Client,
    table: String,
    /// Its start moves on with the scan; `None` at the end.
    rest: Option<Scan>,
    open: Option<RegionScanner<'a>>,
    ready: vec::IntoIter<Cell>,
    last: Option<Position>,
    idle: Idle,
    /// Since the last new cell. A server could make up new ones for ever.
    regions_ended: usize,
    /// Since the first failure after the last new cell. A reply without one is no progress.
    trouble: Option<Patience<'a>>,
    shows_markers: bool,
}

impl Client {
    pub fn scan(&self, table: &str, scan: Scan) -> Scanner<'_> {
        let (table, rest, ready) = (table.to_owned(), Some(scan), Vec::new().into_iter());
        let (open, last, idle, regions_ended, trouble, shows_markers) = Default::default();
        let client = self;
        Scanner {
            client,
            table,
            rest,
            open,
            ready,
            last,
            idle,
            regions_ended,
            trouble,
            shows_markers,
        }
    }

    /// Whether these rows have any cell, or any delete marker that would hide a new one.
    pub fn has_traces(&self, table: &str, scan: Scan) -> Result<bool> {
        let mut scanner = self.scan(table, Scan { keys_only: true, ..scan });
        scanner.shows_markers = true;
        Ok(scanner.next().transpose()?.is_some())
    }
}

impl<'a> Scanner<'a> {
    /// Before the first cell: begins after this one.
    pub fn pass_over(&mut self, row: Bytes, qualifier: Bytes) {
        self.rest.iter_mut().for_each(|rest| rest.start = row.clone());
        self.last = Some((row, qualifier));
    }

    /// A wide row is not read from its start again, which under a quota might never end.
    fn reopen(&self, rest: &Scan) -> Result<RegionScanner<'a>> {
        let part = match &self.last {
            Some((row, qualifier)) if *row == rest.start => Part::RestOfRow(qualifier.clone()),
            _ if self.shows_markers => Part::FirstTrace,
            _ => Part::Whole,
        };
        let regions = self.client.known_regions(&self.table)?;
        let region = regions[Region::find(&regions, &rest.start)].clone();
        Ok(RegionScanner::new(self.client, region, part))
    }

    /// Returns whether the scan got any further.
    fn fetch(&mut self) -> Result<bool> {
        if let (None, Some(rest)) = (&self.open, &self.rest) {
            self.open = Some(self.reopen(rest)?);
        }
        let (Some(open), Some(rest)) = (&mut self.open, &mut self.rest) else { return Ok(true) };
        let Some(mut cells) = open.next_cells(rest)? else {
            rest.start = match open.part {
                Part::RestOfRow(_) => row_after(&rest.start),
                _ => open.region.end.clone(),
            };
            (self.open, self.idle) = Default::default();
            self.regions_ended += 1;
            limits::at_most(limits::REGIONS, self.regions_ended, "regions in a scan")?;
            self.rest.take_if(|rest| {
                rest.start.is_empty() || (!rest.stop.is_empty() && rest.start >= rest.stop)
            });
            return Ok(true);
        };
        if self.shows_markers {
            // A marker and the cell that it hides have one position.
            cells.truncate(1);
        }
        asked::confirm_batch(rest, &open.region, self.last.as_ref(), &cells)?;
        self.idle.note(&cells, self.client, &self.table)?;
        if let Some(cell) = cells.last() {
            (rest.start, self.regions_ended) = (cell.row.clone(), 0);
            self.last = Some((cell.row.clone(), cell.qualifier.clone()));
        }
        self.ready = cells.into_iter();
        Ok(self.ready.len() > 0)
    }

    fn advance(&mut self) -> Result<()> {
        let from_now = self.client.patience(Some(&self.table));
        match self.fetch() {
            Ok(is_further) => _ = self.trouble.take_if(|_| is_further),
            Err(error) => {
                self.open.take_if(|_| error.remedy() != Remedy::Repeat);
                self.trouble.get_or_insert(from_now).wait(error)?;
            }
        }
        Ok(())
    }
}

impl Iterator for Scanner<'_> {
    type Item = Result<Cell>;

    fn next(&mut self) -> Option<Result<Cell>> {
        while self.ready.len() == 0 && self.rest.is_some() {
            if let Err(error) = self.advance() {
                self.rest = None;
                return Some(Err(error));
            }
        }
        self.ready.next().map(Ok)
    }
}

impl Drop for Scanner<'_> {
    fn drop(&mut self) {
        if let (Some(open), Some(_)) = (&self.open, &self.rest) {
            open.close();
        }
    }
}
