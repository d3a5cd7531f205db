use std::time::Instant;
use std::vec;

use prost::bytes::Bytes;

use crate::asked::{self, Position};
use crate::connection::Service;
use crate::{Cell, Client, Error, Region, Result, limits, proto};

const BATCH_BYTES: u64 = 4 << 20;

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
    /// Unlike `last`, it starts afresh with each region scanner, which repeats a row's first cells.
    last_heard: Option<Position>,
    idle: Idle,
}

impl Client {
    pub fn scan(&self, table: &str, scan: Scan) -> Scanner<'_> {
        let (table, rest, ready) = (table.to_owned(), Some(scan), Vec::new().into_iter());
        let (open, last, last_heard, idle) = Default::default();
        Scanner { client: self, table, rest, open, ready, last, last_heard, idle }
    }
}

impl Scanner<'_> {
    fn fetch(&mut self) -> Result<()> {
        let Some(rest) = &mut self.rest else { return Ok(()) };
        let mut open = match self.open.take() {
            Some(open) => open,
            None => {
                self.last_heard = None;
                let regions = self.client.known_regions(&self.table)?;
                RegionScanner::new(
                    self.client,
                    regions[Region::find(&regions, &rest.start)].clone(),
                )
            }
        };
        let Some(mut cells) = open.next_cells(rest)? else {
            (rest.start, self.idle) = (open.region.end.clone(), Idle::default());
            self.rest.take_if(|rest| {
                rest.start.is_empty() || (!rest.stop.is_empty() && rest.start >= rest.stop)
            });
            return Ok(());
        };
        asked::confirm_batch(rest, &open.region, self.last_heard.as_ref(), &cells)?;
        if let Some(cell) = cells.last() {
            self.last_heard = Some((cell.row.clone(), cell.qualifier.clone()));
        }
        if let Some((row, qualifier)) = &self.last {
            cells.retain(|cell| (&cell.row, &cell.qualifier) > (row, qualifier));
        }
        self.idle.note(&cells, self.client, &self.table)?;
        if let Some(cell) = cells.last() {
            (rest.start, self.last) = (cell.row.clone(), self.last_heard.clone());
        }
        (self.ready, self.open) = (cells.into_iter(), Some(open));
        Ok(())
    }
}

impl Iterator for Scanner<'_> {
    type Item = Result<Cell>;

    fn next(&mut self) -> Option<Result<Cell>> {
        while self.ready.len() == 0 && self.rest.is_some() {
            if let Err(error) = self.client.retry(|| self.fetch()) {
                self.rest = None;
                return Some(Err(error));
            }
        }
        self.ready.next().map(Ok)
    }
}

/// The batches since the last one that had a new cell.
#[derive(Default)]
pub(crate) struct Idle {
    batches: usize,
    since: Option<Instant>,
}

impl Idle {
    pub fn note(&mut self, new: &[Cell], client: &Client, table: &str) -> Result<()> {
        if !new.is_empty() {
            *self = Self::default();
            return Ok(());
        }
        self.batches += 1;
        let waited = self.since.get_or_insert_with(Instant::now).elapsed();
        if self.batches > limits::IDLE_BATCHES
            || waited > client.timeout().saturating_mul(2 * limits::IDLE_DEADLINES)
        {
            return Err(Error::Idle(table.to_owned()));
        }
        Ok(())
    }
}

/// A scanner on one region's server. One that is given up expires there after a minute.
pub(crate) struct RegionScanner<'a> {
    client: &'a Client,
    region: Region,
    id: Option<u64>,
    sequence: u64,
    is_done: bool,
}

impl<'a> RegionScanner<'a> {
    pub fn new(client: &'a Client, region: Region) -> Self {
        Self { client, region, id: None, sequence: 0, is_done: false }
    }

    /// A batch may be empty, and may end within a row. `scan` is read by the first call.
    pub fn next_cells(&mut self, scan: &Scan) -> Result<Option<Vec<Cell>>> {
        if self.is_done {
            return Ok(None);
        }
        let mut request = proto::ScanRequest {
            scanner: self.id,
            rows: 20_000,
            sequence: self.sequence,
            handles_partial_rows: true,
            handles_heartbeats: true,
            ..Default::default()
        };
        if self.id.is_none() {
            request.region = Some(self.region.specifier());
            request.scan = Some(proto::Scan {
                columns: vec![proto::Column {
                    family: Bytes::from_static(scan.family),
                    qualifiers: Vec::new(),
                }],
                start: scan.start.clone(),
                stop: scan.stop.clone(),
                filter: scan.keys_only.then(proto::Named::keys_only),
                // One pass over a table would push out of the cache what searches need.
                cache_blocks: false,
                max_bytes: BATCH_BYTES,
                allow_partial_rows: true,
            });
        }
        let server = (&*self.region.server, Service::Client);
        let (response, cells): (proto::ScanResponse, _) =
            self.client.call(server, "Scan", &request)?;
        (self.id, self.sequence) = (Some(response.scanner), self.sequence + 1);
        // The server closes a scanner that has reached its end.
        self.is_done = response.more_in_region == Some(false);
        Ok(Some(cells))
    }
}
