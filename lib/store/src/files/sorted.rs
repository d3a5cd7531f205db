//! The bytes of a file of cells.
//!
//! ```text
//! file          blocks | block index | spare copy
//! ```
//!
//! The root has the block index's checksum, so it covers every byte. The spare copy repeats the block index,
//! and in a file of the meta table the blocks too. So one flipped bit costs at most one block of an index,
//! which can be made again, or one document.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use hushdex_scheme::Cell;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::FileRange;
use super::block_index::{Block, BlockIndex, ENTRY_LEN};
use super::family::{Role, Slot};
use super::name::FileName;
use crate::{Error, Result};

/// A block is longer than this only if it is a single cell.
pub const BLOCK_BYTES: usize = 8 << 10;
const MOST_FILE_BYTES: usize = 32 << 20;
const CELL_HEADER_LEN: usize = Slot::LEN + 4;

/// What the root says of a file.
#[derive(Clone, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct SortedFile {
    pub name: FileName,
    pub first: Slot,
    pub last: Slot,
    /// The length of all its blocks.
    pub len: u32,
    blocks: u32,
    checksum: u64,
    /// The block index, once a lookup has read it.
    #[serde(skip)]
    pub index: OnceLock<Arc<BlockIndex>>,
}

impl SortedFile {
    pub fn is_well_formed(&self) -> bool {
        // Any two neighbouring blocks are too long to be one.
        let most_blocks = 2 * self.len as usize / BLOCK_BYTES + 1;
        self.first <= self.last
            && self.len as usize <= MOST_FILE_BYTES
            && (1..=most_blocks).contains(&(self.blocks as usize))
    }

    /// The part of the file that the spare copy repeats.
    pub fn repeated(&self) -> Range<u64> {
        let end = u64::from(self.len) + u64::from(self.blocks) * ENTRY_LEN as u64;
        if self.name.role == Role::Meta { 0..end } else { self.len.into()..end }
    }

    pub fn index_range(&self) -> FileRange {
        self.range(self.len.into()..self.repeated().end)
    }

    pub fn range(&self, bytes: Range<u64>) -> FileRange {
        FileRange { name: self.name.to_string(), bytes }
    }

    /// Where the spare copy has these bytes, if it has them.
    pub fn spare_range(&self, bytes: Range<u64>) -> Option<FileRange> {
        let Range { start, end } = self.repeated();
        (bytes.start >= start)
            .then(|| self.range(bytes.start + end - start..bytes.end + end - start))
    }

    pub fn parse_index(&self, bytes: Vec<u8>) -> Result<BlockIndex> {
        let sound = Some(bytes).filter(|bytes| XxHash3_64::oneshot(bytes) == self.checksum);
        let parse = |bytes| BlockIndex::parse(bytes, self.first..=self.last, self.len.into());
        sound.and_then(parse).ok_or_else(|| self.damaged("a bad block index"))
    }

    pub fn bad_block(&self, block: Block<'_>) -> Error {
        self.damaged(&format!("a bad block at byte {}", block.range().start))
    }

    pub fn damaged(&self, fault: &str) -> Error {
        Error::damaged(format!("the file {} has {fault}", self.name))
    }
}

/// About what a cell adds to a file.
pub fn weight(cell: &Cell<'_>) -> usize {
    CELL_HEADER_LEN + cell.stored().len()
}

/// Lays out some cells of one family, which are in order. There must be at least one.
pub fn encode(name: FileName, cells: &[Cell<'_>]) -> Result<(SortedFile, Vec<u8>)> {
    let len: usize = cells.iter().map(weight).sum();
    if len > MOST_FILE_BYTES {
        return Err(Error::TooLarge { what: "one of its files", limit: MOST_FILE_BYTES });
    }
    let (mut bytes, mut index) = (Vec::with_capacity(len + len / 32), Vec::new());
    let mut rest = cells.iter().peekable();
    while let Some(first) = rest.peek().map(|cell| Slot::of(cell.key())) {
        let start = bytes.len();
        while let Some(cell) = rest.next_if(|cell| {
            bytes.len() == start || bytes.len() - start + weight(cell) <= BLOCK_BYTES
        }) {
            bytes.extend(Slot::of(cell.key()).0);
            bytes.extend((cell.stored().len() as u32).to_be_bytes());
            bytes.extend(cell.stored());
        }
        index.extend(first.0);
        index.extend((bytes.len() as u32).to_be_bytes());
        index.extend(XxHash3_64::oneshot(&bytes[start..]).to_be_bytes());
    }
    bytes.extend(&index);
    let file = SortedFile {
        name,
        first: Slot::of(cells[0].key()),
        last: Slot::of(cells[cells.len() - 1].key()),
        len: len as u32,
        blocks: (index.len() / ENTRY_LEN) as u32,
        checksum: XxHash3_64::oneshot(&index),
        index: OnceLock::new(),
    };
    bytes.extend_from_within(file.repeated().start as usize..);
    Ok((file, bytes))
}
