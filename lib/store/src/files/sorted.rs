//! The bytes of a file of cells.
//!
//! ```text
//! file          blocks | block index | block index again
//! block         for each cell, in order: slot (24) | length (4) | stored bytes
//! block index   for each block: its first slot (24) | its end (4) | its checksum (8)
//! ```
//!
//! The root has the block index's checksum, so it covers every byte. The index is there twice, so that one
//! flipped bit costs at most a block.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use hushdex_scheme::Cell;
use serde::{Deserialize, Serialize};
use twox_hash::XxHash3_64;

use super::FileRange;
use super::family::{Family, Slot, Slots};
use super::name::FileName;
use crate::{Error, Result};

/// A block is longer than this only if it is a single cell.
pub const BLOCK_BYTES: usize = 8 << 10;
const MOST_FILE_BYTES: usize = 32 << 20;
const CELL_HEADER_LEN: usize = Slot::LEN + 4;
const INDEX_ENTRY_LEN: usize = Slot::LEN + 4 + 8;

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
    pub index: OnceLock<BlockIndex>,
}

impl SortedFile {
    pub fn is_well_formed(&self) -> bool {
        // Any two neighbouring blocks are too long to be one.
        let most_blocks = 2 * self.len as usize / BLOCK_BYTES + 1;
        self.first <= self.last
            && self.len as usize <= MOST_FILE_BYTES
            && (1..=most_blocks).contains(&(self.blocks as usize))
    }

    /// Where the first copy of the block index is, or the second.
    pub fn index_range(&self, copy: u64) -> FileRange {
        let len = u64::from(self.blocks) * INDEX_ENTRY_LEN as u64;
        let start = u64::from(self.len) + copy * len;
        FileRange { name: self.name.to_string(), bytes: start..start + len }
    }

    pub fn parse_index(&self, bytes: &[u8]) -> Result<BlockIndex> {
        let mut blocks = Vec::<Block>::with_capacity(bytes.len() / INDEX_ENTRY_LEN);
        let mut rest = bytes;
        while let Some((first, end, after)) = split_header(rest)
            && let Some((checksum, after)) = after.split_first_chunk()
        {
            let start = blocks.last().map_or(0, |block| block.end);
            blocks.push(Block { first, start, end, checksum: u64::from_be_bytes(*checksum) });
            rest = after;
        }
        let is_sound = XxHash3_64::oneshot(bytes) == self.checksum
            && blocks.first().is_some_and(|block| block.first == self.first)
            && blocks.last().is_some_and(|block| block.end == self.len)
            && blocks.iter().all(|block| block.start < block.end)
            && blocks.is_sorted_by(|before, after| before.first < after.first);
        is_sound.then(|| BlockIndex(blocks.into())).ok_or_else(|| self.damaged("a bad block index"))
    }

    pub fn damaged(&self, fault: &str) -> Error {
        Error::damaged(format!("the file {} has {fault}", self.name))
    }
}

#[derive(Clone)]
pub struct BlockIndex(Arc<[Block]>);

struct Block {
    first: Slot,
    start: u32,
    end: u32,
    checksum: u64,
}

impl BlockIndex {
    /// The numbers of the blocks that may have cells in these slots.
    pub fn covering(&self, slots: &Slots) -> Range<usize> {
        let start = self.0.partition_point(|block| block.first < *slots.start());
        let end = self.0.partition_point(|block| block.first <= *slots.end());
        let begins_here = self.0.get(start).is_some_and(|block| block.first == *slots.start());
        let may_reach = |block: &Block| (block.end - block.start) as usize <= BLOCK_BYTES;
        let begins_before = !begins_here && self.0[..start].last().is_some_and(may_reach);
        start - usize::from(begins_before)..end
    }

    /// Where some blocks are in their file. There must be at least one.
    pub fn bytes(&self, blocks: &Range<usize>) -> Range<u64> {
        self.0[blocks.start].start.into()..self.0[blocks.end - 1].end.into()
    }

    /// The cells of one block that are in these slots. `bytes` were read from the file at `offset`.
    pub fn cells(
        &self,
        (family, file): (Family, &SortedFile),
        number: usize,
        (offset, bytes): (u64, &[u8]),
        slots: &Slots,
    ) -> Result<Vec<Cell<'static>>> {
        let block = &self.0[number];
        let damaged = || file.damaged(&format!("a bad block at byte {}", block.start));
        let [start, end] = [block.start, block.end].map(|at| (u64::from(at) - offset) as usize);
        let mut rest = bytes.get(start..end).ok_or_else(damaged)?;
        if XxHash3_64::oneshot(rest) != block.checksum {
            return Err(damaged());
        }
        let next = self.0.get(number + 1).map(|next| next.first);
        let (mut cells, mut previous) = (Vec::new(), None);
        while !rest.is_empty() {
            let (slot, len, after) = split_header(rest).ok_or_else(damaged)?;
            let (stored, after) = after.split_at_checked(len as usize).ok_or_else(damaged)?;
            let follows = previous.map_or(slot == block.first, |previous| previous < slot);
            if !follows || slot > file.last || next.is_some_and(|next| slot >= next) {
                return Err(damaged());
            }
            if slots.contains(&slot) {
                cells.push(Cell::verify(family.key(slot).ok_or_else(damaged)?, stored.to_vec())?);
            }
            (rest, previous) = (after, Some(slot));
        }
        Ok(cells)
    }
}

/// Splits off a slot and the number after it, with which a cell and an index entry both begin.
fn split_header(bytes: &[u8]) -> Option<(Slot, u32, &[u8])> {
    let (slot, rest) = bytes.split_first_chunk()?;
    let (number, rest) = rest.split_first_chunk()?;
    Some((Slot(*slot), u32::from_be_bytes(*number), rest))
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
    bytes.extend(index.repeat(2));
    let file = SortedFile {
        name,
        first: Slot::of(cells[0].key()),
        last: Slot::of(cells[cells.len() - 1].key()),
        len: len as u32,
        blocks: (index.len() / INDEX_ENTRY_LEN) as u32,
        checksum: XxHash3_64::oneshot(&index),
        index: OnceLock::new(),
    };
    Ok((file, bytes))
}
