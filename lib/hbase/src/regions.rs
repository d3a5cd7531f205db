//! Which server has which rows, as the table `hbase:meta` says.

use std::sync::Arc;

use prost::Message;
use prost::bytes::Bytes;

use crate::client::lock;
use crate::limits::{self, at_most};
use crate::region_scanner::{Idle, Part, RegionScanner};
use crate::{Cell, Client, Error, Result, Scan, asked, proto};

/// The rows from `start` until before `end`. An empty bound is open.
#[derive(Clone, Debug, Default)]
pub struct Region {
    pub start: Bytes,
    pub end: Bytes,
    /// `host:port`
    pub server: String,
    pub(crate) name: Bytes,
    pub(crate) id: u64,
}

impl Region {
    pub(crate) fn specifier(&self) -> proto::RegionSpecifier {
        proto::RegionSpecifier { kind: proto::BY_NAME, name: self.name.clone() }
    }

    /// The index of the region that holds `row`.
    pub(crate) fn find(regions: &[Self], row: &[u8]) -> usize {
        regions.partition_point(|region| region.start <= row) - 1
    }
}

/// A row of `hbase:meta`, copied so that it keeps no reply in memory.
#[derive(Default)]
struct Listed {
    name: Bytes,
    info: Bytes,
    server: String,
}

impl Listed {
    fn take(&mut self, cell: &Cell) {
        let value = cell.value.as_deref().unwrap_or_default();
        match &cell.qualifier[..] {
            b"regioninfo" => self.info = Bytes::copy_from_slice(value),
            b"server" => self.server = String::from_utf8_lossy(value).into_owned(),
            _ => {}
        }
    }

    /// `None` for a region that serves no rows: the parent of a split stays listed.
    fn into_region(self) -> Option<Region> {
        let Self { name, info, server } = self;
        let proto::RegionInfo { id, start, end, split, offline, replica, .. } =
            Message::decode(info.strip_prefix(b"PBUF")?).ok()?;
        (!split && !offline && replica == 0).then_some(Region { start, end, server, name, id })
    }
}

impl Client {
    /// A table's regions as they are now, in order.
    pub fn regions(&self, table: &str) -> Result<Arc<[Region]>> {
        self.forget_regions(table);
        self.retry(|| self.known_regions(table))
    }

    /// A number that is another once the table's first region was split, or the table made anew. It is as
    /// the last operation found it.
    pub fn incarnation(&self, table: &str) -> Result<u64> {
        Ok(self.retry(|| self.known_regions(table))?[0].id)
    }

    pub(crate) fn forget_regions(&self, table: &str) {
        lock(&self.regions).remove(table);
    }

    /// They cover every row.
    pub(crate) fn known_regions(&self, table: &str) -> Result<Arc<[Region]>> {
        if let Some(known) = lock(&self.regions).get(table) {
            return Ok(known.clone());
        }
        let listed = self.with_meta(|meta| self.list_regions(meta, table))?;
        if listed.is_empty() {
            return Err(Error::NoTable(table.to_owned()));
        }
        let regions: Arc<[_]> = listed.into_iter().filter_map(Listed::into_region).collect();
        let covers = regions.first().is_some_and(|first| first.start.is_empty())
            && regions.last().is_some_and(|last| last.end.is_empty())
            && regions.windows(2).all(|pair| pair[0].end == pair[1].start)
            // Otherwise a scan would go round in circles.
            && regions.is_sorted_by(|a, b| a.start < b.start)
            && regions.iter().all(|region| !region.server.is_empty());
        if !covers {
            return Err(Error::Unassigned(format!("a region of {table}")));
        }
        lock(&self.regions).insert(table.to_owned(), regions.clone());
        Ok(regions)
    }

    fn list_regions(&self, meta: &Region, table: &str) -> Result<Vec<Listed>> {
        // In the meta table's own order, a space follows every region of the name before it.
        let (start, stop) = (format!("{table},,").into(), format!("{table} ,,").into());
        let scan = Scan { start, stop, family: b"info", keys_only: false };
        let prefix = format!("{table},");
        let (mut scanner, mut idle) =
            (RegionScanner::new(self, meta.clone(), Part::Whole), Idle::default());
        let (mut listed, mut cells, mut bytes) = (Vec::<Listed>::new(), 0, 0);
        while let Some(batch) = scanner.next_cells(&scan)? {
            idle.note(&batch, self, "hbase:meta")?;
            for cell in batch {
                asked::confirm(cell.row.starts_with(prefix.as_bytes()), &meta.server)?;
                cells += 1;
                bytes += cell.row.len() + cell.qualifier.len();
                bytes += cell.value.as_ref().map_or(0, Bytes::len);
                at_most(limits::REGION_LIST_CELLS, cells, "cells in a list of regions")?;
                at_most(limits::REGION_LIST_BYTES, bytes, "bytes in a list of regions")?;
                if listed.last().is_none_or(|last| last.name != cell.row) {
                    let name = Bytes::copy_from_slice(&cell.row);
                    listed.push(Listed { name, ..Listed::default() });
                    at_most(limits::REGIONS, listed.len(), "regions in a table")?;
                }
                listed.last_mut().expect("just pushed").take(&cell);
            }
        }
        Ok(listed)
    }
}
