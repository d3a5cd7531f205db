//! A file's block index: `first slot (24) | end (4) | checksum (8)` for each of its blocks.
//!
//! It is searched as it was read, since a command may open many files to read one block of each.

use std::ops::Range;
use std::sync::OnceLock;

use super::cache::{Allowance, KeptBlock};
use super::family::{Slot, Slots};
use super::sorted::BLOCK_BYTES;

pub const ENTRY_LEN: usize = Slot::LEN + 4 + 8;

pub struct BlockIndex {
    bytes: Vec<u8>,
    /// The last slot of the file.
    last: Slot,
    /// The bytes of each block that a lookup has found sound, if there was room to keep them.
    kept: OnceLock<Box<[OnceLock<KeptBlock>]>>,
}

/// One entry of a block index.
#[derive(Clone, Copy)]
pub struct Block<'a> {
    index: &'a BlockIndex,
    number: usize,
}

impl BlockIndex {
    /// `None` unless the blocks follow one another, and fill a file of these slots and `len` bytes.
    pub fn parse(bytes: Vec<u8>, slots: Slots, len: u64) -> Option<Self> {
        let index = Self { bytes, last: *slots.end(), kept: OnceLock::new() };
        let last = index.block(index.entries().len().checked_sub(1)?);
        let blocks = (0..=last.number).map(|number| index.block(number));
        let is_sound = index.block(0).first() == *slots.start()
            && (last.first() <= index.last && last.range().end == len)
            && blocks.clone().all(|block| !block.range().is_empty())
            && blocks.map(Block::first).is_sorted_by(|before, after| before < after);
        is_sound.then_some(index)
    }

    pub fn block(&self, number: usize) -> Block<'_> {
        Block { index: self, number }
    }

    /// The numbers of the blocks that may have cells in these slots.
    pub fn covering(&self, slots: &Slots) -> Range<usize> {
        let up_to = |slot: &Slot| self.entries().partition_point(|entry| first_of(entry) <= *slot);
        let first = self.block(up_to(slots.start()).saturating_sub(1));
        // A long block is a single cell, which is not worth fetching for the slots that follow it.
        let is_long = first.range().end - first.range().start > BLOCK_BYTES as u64;
        let is_passed = is_long && first.first() < *slots.start();
        first.number + usize::from(is_passed)..up_to(slots.end())
    }

    fn entries(&self) -> &[[u8; ENTRY_LEN]] {
        self.bytes.as_chunks().0
    }
}

impl<'a> Block<'a> {
    /// Every cell of the block is in these slots, and the first has the first.
    pub fn slots(self) -> Slots {
        let next = self.index.entries().get(self.number + 1);
        self.first()..=next.map_or(self.index.last, |next| first_of(next).before())
    }

    /// Where the block is in its file.
    pub fn range(self) -> Range<u64> {
        let end = |number: usize| {
            u32::from_be_bytes(field(&self.index.entries()[number], Slot::LEN)).into()
        };
        self.number.checked_sub(1).map_or(0, end)..end(self.number)
    }

    pub fn checksum(self) -> u64 {
        u64::from_be_bytes(field(&self.index.entries()[self.number], Slot::LEN + 4))
    }

    /// The block's part of some bytes that were read from its file at `offset`. It is shorter if they are.
    pub fn within(self, offset: u64, bytes: &[u8]) -> &[u8] {
        let place = |at: u64| bytes.len().min((at - offset) as usize);
        &bytes[place(self.range().start)..place(self.range().end)]
    }

    /// The block's bytes, if they were kept.
    pub fn kept(self) -> Option<&'a [u8]> {
        Some(self.index.kept.get()?[self.number].get()?)
    }

    /// Keeps the block's sound bytes, if there is room for them.
    pub fn keep(self, bytes: &[u8], allowance: &Allowance) {
        if let Some(block) = allowance.keep(bytes) {
            let empty = || self.index.entries().iter().map(|_| OnceLock::new()).collect();
            let _ = self.index.kept.get_or_init(empty)[self.number].set(block);
        }
    }

    fn first(self) -> Slot {
        first_of(&self.index.entries()[self.number])
    }
}

fn first_of(entry: &[u8; ENTRY_LEN]) -> Slot {
    Slot(field(entry, 0))
}

fn field<const N: usize>(entry: &[u8; ENTRY_LEN], offset: usize) -> [u8; N] {
    std::array::from_fn(|at| entry[offset + at])
}
