//! Which cells share files, and in what order they lie there.
//!
//! The cells of one segment that have one role are a **family**. A family is kept as a few **runs**, and a
//! run as files whose keys follow one another. If two runs have a cell of the same key, the later counts.

use std::cmp::Ordering;

use hushdex_scheme::{CellKey, Column, Kind, Region, RowKey, SegmentId, Table, Tag};
use serde::{Deserialize, Serialize};

use super::sorted::SortedFile;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// The meta table.
    Meta,
    /// Lists, names, and all else that leads to a document.
    Index,
    /// The documents' summaries, which a sync reads without their bodies.
    Ledger,
    /// The documents' bodies.
    Text,
    /// What is left out of the bodies of large documents.
    Bulk,
}

impl Role {
    pub const ALL: [Self; 5] = [Self::Meta, Self::Index, Self::Ledger, Self::Text, Self::Bulk];

    pub fn of(kind: Kind) -> Self {
        match kind {
            Kind::Meta => Self::Meta,
            Kind::Bulk => Self::Bulk,
            _ if kind.is_body() => Self::Text,
            _ if kind.is_document() => Self::Ledger,
            _ => Self::Index,
        }
    }

    pub fn name(self) -> &'static str {
        ["meta", "index", "ledger", "text", "bulk"][self as usize]
    }

    /// Whether a cell that is left out of a read could pass for "no match". A document's cannot, since the
    /// manifest says which documents there are.
    pub fn needs_proof_of_absence(self) -> bool {
        matches!(self, Self::Meta | Self::Index)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Family {
    pub segment: SegmentId,
    pub role: Role,
}

impl Family {
    pub fn of(key: &CellKey) -> Self {
        Self { segment: key.row.segment, role: Role::of(key.column.kind) }
    }

    /// The key of a cell of this family, or `None` if no such cell could have this slot.
    pub fn key(self, slot: Slot) -> Option<CellKey> {
        let [_, high, low, ref rest @ ..] = slot.0;
        let (tag, column) = rest.split_first_chunk()?;
        let region = Region(u16::from_be_bytes([high, low]));
        let row = RowKey { region, segment: self.segment, tag: Tag(*tag) };
        let key = row.cell(Column::from_bytes(column)?);
        (Self::of(&key) == self && Slot::of(&key) == slot).then_some(key)
    }
}

/// A cell's key within its family: `table (1) | region (2) | tag (16) | kind (1) | index (4)`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Slot(#[serde(with = "hex")] pub [u8; Slot::LEN]);

/// This is the order of the bytes. Comparing them as numbers spares a call of `memcmp` for each cell.
impl Ord for Slot {
    fn cmp(&self, other: &Self) -> Ordering {
        let words = |slot: &Self| [0, 1, 2].map(|at| u64::from_be_bytes(slot.0.as_chunks().0[at]));
        words(self).cmp(&words(other))
    }
}

impl PartialOrd for Slot {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Slot {
    pub const LEN: usize = 24;
    pub const ALL: Slots = Self([0; Self::LEN])..=Self([0xff; Self::LEN]);

    pub fn of(key: &CellKey) -> Self {
        Self::in_table(key.table(), key)
    }

    pub fn in_table(table: Table, key: &CellKey) -> Self {
        let mut bytes = [table as u8; Self::LEN];
        bytes[1..3].copy_from_slice(&key.row.region.0.to_be_bytes());
        bytes[3..19].copy_from_slice(&key.row.tag.0);
        bytes[19..].copy_from_slice(&key.column.to_bytes());
        Self(bytes)
    }

    /// The slot just before this one. The first of all has none, and gives itself.
    pub fn before(mut self) -> Self {
        if let Some(at) = self.0.iter().rposition(|&byte| byte > 0) {
            self.0[at] -= 1;
            self.0[at + 1..].fill(0xff);
        }
        self
    }

    /// The slots of a table, from this region on.
    pub fn of_table(table: Table, first: Region) -> Slots {
        let (mut start, mut end) = Self::ALL.into_inner();
        (start.0[0], end.0[0]) = (table as u8, table as u8);
        start.0[1..3].copy_from_slice(&first.0.to_be_bytes());
        start..=end
    }
}

pub type Slots = std::ops::RangeInclusive<Slot>;

/// Files whose slots follow one another.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Run(pub Vec<SortedFile>);

impl Run {
    /// The files that may have cells in these slots.
    pub fn covering(&self, slots: &Slots) -> &[SortedFile] {
        let rest = &self.0[self.0.partition_point(|file| file.last < *slots.start())..];
        &rest[..rest.partition_point(|file| file.first <= *slots.end())]
    }

    pub fn bytes(&self) -> u64 {
        self.0.iter().map(|file| u64::from(file.len)).sum()
    }

    pub fn is_well_formed(&self) -> bool {
        self.0.iter().all(SortedFile::is_well_formed)
            && self.0.is_sorted_by(|before, after| before.last < after.first)
    }
}
