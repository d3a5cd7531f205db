//! What each region of each table should add up to.
//!
//! A fingerprint is a sum over cells, so it can be taken in any order, in pieces, by many
//! mappers, and kept up by a server that has no key. A missing, doubled or outdated cell changes
//! it.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use crate::{Cell, CellKey, Manifest, Region, RowKey, SegmentId, Table};
use crate::{Kind, Tag};

/// One segment's share of one region of one table.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Shard {
    pub table: Table,
    pub segment: SegmentId,
    pub region: Region,
}

impl Shard {
    pub fn of(table: Table, row: &RowKey) -> Self {
        Self { table, segment: row.segment, region: row.region }
    }

    /// The last key that its table could have before its own cells. `None` if no key is before them.
    pub fn key_before(&self) -> Option<CellKey> {
        let mut row =
            RowKey { region: self.region, segment: self.segment, tag: Tag::default() }.to_bytes();
        let at = row.iter().rposition(|&byte| byte > 0)?;
        row[at] -= 1;
        row[at + 1..].fill(0xff);
        let kind = Kind::ALL.into_iter().rfind(|kind| kind.table() == self.table)?;
        Some(RowKey::from_bytes(&row)?.cell(kind.at(u32::MAX)))
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.table {
            Table::Meta => write!(out, "the meta table"),
            table => write!(
                out,
                "region {} of the {table} table (segment {})",
                self.region, self.segment
            ),
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Tally {
    /// Keys, values and checksums.
    pub bytes: u64,
    pub fingerprint: u64,
}

impl Tally {
    /// What a row adds to its shard's fingerprint, given the sum of its cells' checksums.
    pub fn row_fingerprint(row: &RowKey, checksums: u64) -> u64 {
        (XxHash3_64::oneshot(&row.to_bytes()) | 1).wrapping_mul(checksums)
    }

    fn of(cell: &Cell<'_>) -> Self {
        Self {
            bytes: (CellKey::LEN + cell.stored().len()) as u64,
            fingerprint: Self::row_fingerprint(&cell.key().row, cell.checksum()),
        }
    }

    fn negated(self) -> Self {
        Self { bytes: self.bytes.wrapping_neg(), fingerprint: self.fingerprint.wrapping_neg() }
    }
}

/// The tally of every shard that has cells. The manifest's own cell is not counted.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Vec<Entry>", into = "Vec<Entry>")]
pub struct Census(BTreeMap<Shard, Tally>);

impl Census {
    pub fn add(&mut self, cell: &Cell<'_>) {
        self.adjust(Shard::of(cell.key().table(), &cell.key().row), Tally::of(cell));
    }

    pub fn remove(&mut self, cell: &Cell<'_>) {
        self.adjust(Shard::of(cell.key().table(), &cell.key().row), Tally::of(cell).negated());
    }

    pub fn merge(&mut self, other: &Self) {
        other.iter().for_each(|(shard, tally)| self.adjust(shard, tally));
    }

    /// Forgets the segments that `manifest` does not name.
    pub fn keep_named(&mut self, manifest: &Manifest) {
        self.0.retain(|shard, _| {
            shard.table == Table::Meta || manifest.segment(shard.segment).is_some()
        });
    }

    pub fn segment_bytes(&self, table: Table, segment: SegmentId) -> u64 {
        let shard = |region| Shard { table, segment, region: Region(region) };
        let shards = self.0.range(shard(0)..=shard(u16::MAX));
        shards.fold(0, |sum, (_, tally)| sum.saturating_add(tally.bytes))
    }

    pub fn get(&self, shard: &Shard) -> Tally {
        self.0.get(shard).copied().unwrap_or_default()
    }

    pub fn iter(&self) -> impl Iterator<Item = (Shard, Tally)> {
        self.0.iter().map(|(shard, tally)| (*shard, *tally))
    }

    pub fn bytes(&self, table: Table) -> u64 {
        let shards = self.iter().filter(|(shard, _)| shard.table == table);
        shards.fold(0, |sum, (_, tally)| sum.saturating_add(tally.bytes))
    }

    /// The shards on which two censuses disagree, in order.
    pub fn differences(&self, other: &Self) -> Vec<Shard> {
        let mut difference = self.clone();
        other.iter().for_each(|(shard, tally)| difference.adjust(shard, tally.negated()));
        difference.0.into_keys().collect()
    }

    pub fn adjust(&mut self, shard: Shard, by: Tally) {
        let tally = self.0.entry(shard).or_default();
        tally.bytes = tally.bytes.wrapping_add(by.bytes);
        tally.fingerprint = tally.fingerprint.wrapping_add(by.fingerprint);
        if *tally == Tally::default() {
            self.0.remove(&shard);
        }
    }
}

impl FromIterator<(Shard, Tally)> for Census {
    fn from_iter<I: IntoIterator<Item = (Shard, Tally)>>(tallies: I) -> Self {
        Self(tallies.into_iter().collect())
    }
}

/// Table, segment, region, bytes and fingerprint, as JSON has them.
#[derive(Serialize, Deserialize)]
struct Entry(Table, SegmentId, Region, u64, #[serde(with = "hex")] [u8; 8]);

impl From<Vec<Entry>> for Census {
    fn from(entries: Vec<Entry>) -> Self {
        let tallies = entries.into_iter().map(|Entry(table, segment, region, bytes, sum)| {
            let tally = Tally { bytes, fingerprint: u64::from_be_bytes(sum) };
            (Shard { table, segment, region }, tally)
        });
        tallies.collect()
    }
}

impl From<Census> for Vec<Entry> {
    fn from(census: Census) -> Self {
        let entry = |(Shard { table, segment, region }, tally): (Shard, Tally)| {
            Entry(table, segment, region, tally.bytes, tally.fingerprint.to_be_bytes())
        };
        census.iter().map(entry).collect()
    }
}
