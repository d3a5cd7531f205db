//! A list of the segments that may be left unnamed, so that a commit need not search for them:
//! those that are being staged, and those that a change drops.
//!
//! ```text
//! row ff fe of the meta table, a column for each segment: regions (2) | source (8)
//! ```

use hushdex_hbase::{self as hbase, Bytes, Get, Mutation, Scan};
use hushdex_scheme::{Generation, Manifest, Segment, SegmentId, Table};

use super::HBase;
use super::cells::{CELLS, JOURNAL};
use crate::{Error, Result};

const ROW: Bytes = Bytes::from_static(&[0xff, 0xfe]);
const MAX_ENTRIES: usize = 20_000;
/// Writers take no lock, so they stop well short of what a sweep refuses.
const MAX_ENTRIES_TO_ADD_TO: usize = MAX_ENTRIES / 2;

pub fn list(store: &HBase, segment: &Segment, source: u64, stamp: Generation) -> Result<()> {
    let (id, value) = (
        segment.id.0.to_vec(),
        [&segment.regions.to_be_bytes()[..], &source.to_be_bytes()].concat(),
    );
    // Its leftover cells could be neither kept nor deleted: a delete would hide the new ones too.
    let is_other =
        |entry: &hbase::Cell| entry.qualifier == id && entry.value.as_deref() != Some(&value);
    let listed = entries(store)?;
    let is_imported = |entry: &&hbase::Cell| {
        source != 0 && entry.value.as_deref().is_some_and(|value| !value.ends_with(&[0; 8]))
    };
    if listed.iter().filter(|entry| stamp == Generation(1) || is_imported(entry)).any(is_other) {
        return Err(Error::OtherImport(store.address.to_string()));
    }
    let others = listed.iter().filter(|entry| entry.qualifier != id).count();
    confirm_count(others + 1, MAX_ENTRIES_TO_ADD_TO)?;
    let entry = Mutation::put(ROW, stamp.0).with(JOURNAL, id.into(), value.into());
    Ok(store.client.mutate(&store.table(Table::Meta), vec![entry])?)
}

/// Whether a first load has begun, and has not been committed.
pub fn is_loading(store: &HBase) -> Result<bool> {
    Ok(entries(store)?.iter().any(|entry| entry.timestamp == 1))
}

/// Drops each listed segment that `manifest` does not name and that no later one can.
pub fn sweep(store: &HBase, manifest: &Manifest) -> Result<()> {
    let stamp = manifest.generation;
    for entry in entries(store)?.into_iter().filter(|entry| entry.timestamp <= stamp.0) {
        let id = entry.qualifier[..].try_into().map(SegmentId);
        if let (Ok(id), Some(regions)) = (id, regions_of(&entry))
            && manifest.segment(id).is_none()
        {
            drop_segment(store, id, regions, stamp)?;
        }
        let done = Mutation::delete(ROW, stamp.0).with(JOURNAL, entry.qualifier, Bytes::new());
        store.client.mutate(&store.table(Table::Meta), vec![done])?;
    }
    Ok(())
}

fn drop_segment(store: &HBase, id: SegmentId, regions: u16, stamp: Generation) -> Result<()> {
    for table in Table::ALL.into_iter().filter(|&table| table != Table::Meta) {
        for region in 0..regions {
            let start = [&region.to_be_bytes()[..], &id.0].concat();
            let stop = [&start[..], &[0xff; 17]].concat().into();
            store.delete_rows(
                table,
                Scan { start: start.into(), stop, family: CELLS, keys_only: true },
                stamp,
            )?;
        }
    }
    Ok(())
}

fn entries(store: &HBase) -> Result<Vec<hbase::Cell>> {
    let entries = store.client.get(&store.table(Table::Meta), vec![Get::row(ROW)])?.remove(0);
    confirm_count(entries.len(), MAX_ENTRIES)?;
    if entries.iter().filter_map(regions_of).any(|regions| regions > Segment::MAX_REGIONS) {
        let (what, limit) = ("regions in an unfinished segment", Segment::MAX_REGIONS.into());
        return Err(hbase::Error::TooMany { what, limit }.into());
    }
    Ok(entries)
}

fn regions_of(entry: &hbase::Cell) -> Option<u16> {
    entry.value.as_deref()?.first_chunk().copied().map(u16::from_be_bytes)
}

fn confirm_count(entries: usize, limit: usize) -> Result<()> {
    if entries > limit {
        return Err(hbase::Error::TooMany { what: "unfinished segments", limit }.into());
    }
    Ok(())
}

impl HBase {
    pub(super) fn delete_rows(&self, table: Table, rows: Scan, stamp: Generation) -> Result<()> {
        let table = self.table(table);
        let mut cells = self.client.scan(&table, rows);
        loop {
            // A copy, so that no row keeps its whole reply in memory.
            let row = |cell: hbase::Result<hbase::Cell>| Ok(Bytes::copy_from_slice(&cell?.row));
            let mut rows = cells.by_ref().take(10_000).map(row).collect::<Result<Vec<_>>>()?;
            if rows.is_empty() {
                return Ok(());
            }
            rows.dedup();
            self.client.mutate(
                &table,
                rows.into_iter().map(|row| Mutation::delete(row, stamp.0)).collect(),
            )?;
        }
    }
}
