//! Tables, rows and columns. Every cell of every table has a key of the same shape:
//!
//! ```text
//! region (2) | segment (12) | tag (16) | kind (1) | index (4)
//! `------------- row ---------------'   `---- column ----'
//! ```

use std::fmt;
use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::{DocId, Region, SegmentId, Tag};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Table {
    Meta,
    Search,
    Update,
    Helper,
    Documents,
}

impl Table {
    pub const ALL: [Self; 5] =
        [Self::Meta, Self::Search, Self::Update, Self::Helper, Self::Documents];

    pub fn name(self) -> &'static str {
        ["meta", "search", "update", "helper", "documents"][self as usize]
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

/// What a cell holds. Kinds that one reader wants together are neighbours.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Kind {
    Meta,
    OwnerList,
    OwnerAdded,
    OwnerBits,
    UserList,
    UserAdded,
    UserBits,
    Addresses,
    Helper,
    Summary,
    Body,
    Id,
    // The rest are the packed scheme's.
    KeywordBucket,
    KeywordNode,
    EliasFano,
    Bitmap,
    PageBucket,
    PageNode,
    NameBucket,
    NameNode,
    PackedSummary,
    PackedBody,
    DocumentNode,
    Bulk,
}

impl Kind {
    pub(crate) const ALL: [Self; 24] = [
        Self::Meta,
        Self::OwnerList,
        Self::OwnerAdded,
        Self::OwnerBits,
        Self::UserList,
        Self::UserAdded,
        Self::UserBits,
        Self::Addresses,
        Self::Helper,
        Self::Summary,
        Self::Body,
        Self::Id,
        Self::KeywordBucket,
        Self::KeywordNode,
        Self::EliasFano,
        Self::Bitmap,
        Self::PageBucket,
        Self::PageNode,
        Self::NameBucket,
        Self::NameNode,
        Self::PackedSummary,
        Self::PackedBody,
        Self::DocumentNode,
        Self::Bulk,
    ];

    pub fn table(self) -> Table {
        match self {
            Self::Meta => Table::Meta,
            Self::OwnerList | Self::OwnerAdded | Self::OwnerBits => Table::Search,
            Self::UserList | Self::UserAdded | Self::UserBits => Table::Search,
            Self::Addresses => Table::Update,
            Self::Helper => Table::Helper,
            Self::Summary | Self::Body | Self::Id => Table::Documents,
            Self::KeywordBucket | Self::KeywordNode | Self::EliasFano | Self::Bitmap => {
                Table::Search
            }
            Self::PageBucket | Self::PageNode => Table::Helper,
            Self::NameBucket | Self::NameNode => Table::Documents,
            Self::PackedSummary | Self::PackedBody | Self::DocumentNode | Self::Bulk => {
                Table::Documents
            }
        }
    }

    /// Whether hashes lead from the signed manifest to such a cell. It then never changes, and its reader
    /// knows that it must be there.
    pub fn is_verified(self) -> bool {
        self >= Self::KeywordBucket
    }

    /// Whether such a cell holds a document's summary or body.
    pub fn is_document(self) -> bool {
        matches!(self, Self::Summary | Self::PackedSummary) || self.is_body()
    }

    /// Whether it holds a document's body or bulk, which may be cut into many cells.
    pub fn is_body(self) -> bool {
        matches!(self, Self::Body | Self::PackedBody | Self::Bulk)
    }

    pub const fn at(self, index: u32) -> Column {
        Column { kind: self, index }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Column {
    pub kind: Kind,
    pub index: u32,
}

impl Column {
    pub const LEN: usize = 5;

    pub fn to_bytes(self) -> [u8; Self::LEN] {
        let [a, b, c, d] = self.index.to_be_bytes();
        [self.kind as u8, a, b, c, d]
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (&kind, index) = bytes.split_first()?;
        Some(Kind::ALL.get(usize::from(kind))?.at(u32::from_be_bytes(index.try_into().ok()?)))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RowKey {
    pub region: Region,
    pub segment: SegmentId,
    pub tag: Tag,
}

impl RowKey {
    pub const LEN: usize = 30;
    pub const MANIFEST: Self = Self::meta(Tag(0u128.to_be_bytes()));
    /// The owner's sealed list of groups and users.
    pub const CATALOG: Self = Self::meta(Tag(1u128.to_be_bytes()));

    /// The tombstones are kept in so many rows at most.
    pub const TOMBSTONE_LEVELS: u8 = 8;

    /// One row of the owner's sealed record of what has left the collection.
    pub const fn tombstones(level: u8) -> Self {
        Self::meta(Tag(((1 << 64) + level as u128).to_be_bytes()))
    }

    /// The meta table belongs to no segment and has one region.
    pub const fn meta(tag: Tag) -> Self {
        Self { region: Region(0), segment: SegmentId([0; 12]), tag }
    }

    /// The id in a document's row key; `None` for a name's row in the same table.
    pub fn document_id(&self) -> Option<DocId> {
        u128::from_be_bytes(self.tag.0).try_into().ok().map(DocId)
    }

    pub const fn cell(self, column: Column) -> CellKey {
        CellKey { row: self, column }
    }

    /// Every cell of this row from kind `first` to kind `last`.
    pub fn span(self, first: Kind, last: Kind) -> Span {
        Span { row: self, columns: first.at(0)..=last.at(u32::MAX) }
    }

    pub fn to_bytes(&self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..2].copy_from_slice(&self.region.0.to_be_bytes());
        bytes[2..14].copy_from_slice(&self.segment.0);
        bytes[14..].copy_from_slice(&self.tag.0);
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (region, rest) = bytes.split_first_chunk()?;
        let (segment, tag) = rest.split_first_chunk()?;
        Some(Self {
            region: Region(u16::from_be_bytes(*region)),
            segment: SegmentId(*segment),
            tag: Tag(tag.try_into().ok()?),
        })
    }
}

impl fmt::Display for RowKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "row {} in region {}", self.tag, self.region)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct CellKey {
    pub row: RowKey,
    pub column: Column,
}

impl CellKey {
    pub const LEN: usize = RowKey::LEN + Column::LEN;

    pub fn table(&self) -> Table {
        self.column.kind.table()
    }

    pub fn span(self) -> Span {
        Span { row: self.row, columns: self.column..=self.column }
    }

    pub fn to_bytes(&self) -> [u8; Self::LEN] {
        let mut bytes = [0; Self::LEN];
        bytes[..RowKey::LEN].copy_from_slice(&self.row.to_bytes());
        bytes[RowKey::LEN..].copy_from_slice(&self.column.to_bytes());
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (row, column) = bytes.split_at_checked(RowKey::LEN)?;
        Some(RowKey::from_bytes(row)?.cell(Column::from_bytes(column)?))
    }
}

impl fmt::Display for CellKey {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Column { kind, index } = self.column;
        write!(out, "cell {kind:?}/{index} of {} of the {} table", self.row, self.table())
    }
}

/// Neighbouring cells of one row: the unit in which stores are read.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    pub row: RowKey,
    pub columns: RangeInclusive<Column>,
}

impl Span {
    pub fn first(&self) -> CellKey {
        self.row.cell(*self.columns.start())
    }

    pub fn last(&self) -> CellKey {
        self.row.cell(*self.columns.end())
    }

    /// The kinds that its cells can have.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> + use<> {
        let kinds = self.columns.start().kind as usize..=self.columns.end().kind as usize;
        kinds.map(|at| Kind::ALL[at])
    }

    /// The most that a store may send for this span. Small values are asked for by the thousand, so each
    /// has a limit of its own.
    pub fn most_bytes(&self) -> usize {
        let first = self.columns.start().kind;
        let last = self.columns.end().kind;
        match first {
            Kind::Summary | Kind::Id | Kind::PackedSummary if first == last => 16 << 10,
            Kind::EliasFano => 512 << 10,
            _ if first.is_verified() && !last.is_body() => 32 << 10,
            _ => usize::MAX,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kind_survives_its_byte() {
        for kind in Kind::ALL {
            let key = RowKey::CATALOG.cell(kind.at(0x0102_0304));
            assert_eq!(CellKey::from_bytes(&key.to_bytes()), Some(key));
        }
        assert_eq!(Column::from_bytes(&[Kind::ALL.len() as u8, 0, 0, 0, 0]), None);
    }
}
