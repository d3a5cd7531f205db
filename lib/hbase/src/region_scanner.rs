//! One scanner, on one region's server.

use std::time::{Duration, Instant};

use prost::bytes::Bytes;

use crate::connection::Service;
use crate::{Cell, Client, Error, Region, Result, Scan, limits, proto};

const BATCH_BYTES: u64 = 4 << 20;

/// How much of a scan is read.
#[derive(PartialEq)]
pub(crate) enum Part {
    Whole,
    /// The cells of the first row that follow this qualifier.
    RestOfRow(Bytes),
    /// The first row, be it only delete markers.
    FirstTrace,
}

/// The least row after this one.
pub(crate) fn row_after(row: &[u8]) -> Bytes {
    [row, &[0]].concat().into()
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
            || waited > client.timeout().saturating_mul(limits::IDLE_CALL_TIMEOUTS)
        {
            return Err(Error::Idle(table.to_owned()));
        }
        Ok(())
    }
}

/// One that is given up expires there after a minute.
pub(crate) struct RegionScanner<'a> {
    client: &'a Client,
    pub region: Region,
    pub part: Part,
    id: Option<u64>,
    sequence: u64,
    is_done: bool,
}

impl<'a> RegionScanner<'a> {
    pub fn new(client: &'a Client, region: Region, part: Part) -> Self {
        Self { client, region, part, id: None, sequence: 0, is_done: false }
    }

    /// A batch may be empty, and may end within a row. `scan` is read by the first call.
    pub fn next_cells(&mut self, scan: &Scan) -> Result<Option<Vec<Cell>>> {
        if self.is_done {
            return Ok(None);
        }
        let mut request = proto::ScanRequest {
            scanner: self.id,
            rows: if self.part == Part::FirstTrace { 1 } else { 20_000 },
            sequence: self.sequence,
            handles_partial_rows: true,
            handles_heartbeats: true,
            ..Default::default()
        };
        if self.id.is_none() {
            request.region = Some(self.region.specifier());
            request.scan = Some(self.describe(scan));
        }
        let server = (&*self.region.server, Service::Client);
        let (response, cells): (proto::ScanResponse, _) =
            self.client.call(server, "Scan", &request)?;
        (self.id, self.sequence) = (Some(response.scanner), self.sequence + 1);
        // The server closes a scanner that has reached its end.
        self.is_done = response.more_in_region == Some(false);
        Ok(Some(cells))
    }

    /// Spares the server a minute's memory, if it answers at once.
    pub fn close(&self) {
        if self.id.is_some() && !self.is_done {
            let request =
                proto::ScanRequest { scanner: self.id, close: true, ..Default::default() };
            let (server, soon) = ((&*self.region.server, Service::Client), Duration::from_secs(1));
            let _ = self.client.call_within::<proto::ScanResponse>(soon, server, "Scan", &request);
        }
    }

    fn describe(&self, scan: &Scan) -> proto::Scan {
        let (mut stop, mut filters, mut attributes) = (scan.stop.clone(), Vec::new(), Vec::new());
        match &self.part {
            Part::Whole => {}
            Part::RestOfRow(qualifier) => {
                stop = row_after(&scan.start);
                let after = proto::ColumnRangeFilter { min: qualifier.clone(), ..<_>::default() };
                filters.push(proto::Named::filter("ColumnRangeFilter", &after));
            }
            Part::FirstTrace => attributes
                .push(proto::Named { class: "_raw_".to_owned(), content: vec![0xff].into() }),
        }
        filters.extend(scan.keys_only.then(proto::Named::keys_only));
        let all_of = |filters| proto::FilterList { operator: proto::ALL_OF, filters };
        proto::Scan {
            columns: vec![proto::Column {
                family: Bytes::from_static(scan.family),
                qualifiers: Vec::new(),
            }],
            attributes,
            start: scan.start.clone(),
            stop,
            filter: match filters.len() {
                0 | 1 => filters.pop(),
                _ => Some(proto::Named::filter("FilterList", &all_of(filters))),
            },
            // One pass over a table would push out of the cache what searches need.
            cache_blocks: false,
            max_bytes: BATCH_BYTES,
            allow_partial_rows: true,
        }
    }
}
