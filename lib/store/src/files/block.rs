//! One block of a file: `slot (24) | length (4) | stored bytes` for each of its cells, in order.

use std::ops::Range;
use std::sync::OnceLock;

use hushdex_scheme::Cell;
use twox_hash::XxHash3_64;

use super::cache::KeptBlock;
use super::family::{Family, Slot, Slots};
use super::sorted::BLOCK_BYTES;

/// What a file's block index says of a block.
pub struct Block {
    /// Every cell of the block is in these slots, and the first has the first.
    pub slots: Slots,
    pub start: u32,
    pub end: u32,
    pub checksum: u64,
    /// Its bytes, if a lookup has found them sound and there was room to keep them.
    pub kept: OnceLock<KeptBlock>,
}

impl Block {
    /// Where the block is in its file.
    pub fn range(&self) -> Range<u64> {
        self.start.into()..self.end.into()
    }

    /// The block's part of some bytes that were read from its file at `offset`. It is shorter if they are.
    pub fn within<'a>(&self, offset: u64, bytes: &'a [u8]) -> &'a [u8] {
        let [start, end] =
            [self.start, self.end].map(|at| bytes.len().min((u64::from(at) - offset) as usize));
        &bytes[start..end]
    }

    /// Whether these are the bytes that the index vouches for, and their cells are whole and in order.
    pub fn is_sound(&self, bytes: &[u8]) -> bool {
        if XxHash3_64::oneshot(bytes) != self.checksum {
            return false;
        }
        let (mut rest, mut previous) = (bytes, None);
        while let Some((slot, _)) = take_cell(&mut rest) {
            let follows = previous.map_or(slot == *self.slots.start(), |previous| previous < slot);
            if !follows || slot > *self.slots.end() {
                return false;
            }
            previous = Some(slot);
        }
        rest.is_empty() && previous.is_some()
    }
}

/// Yields the cells that a block's bytes have in some slots, and `None` for each that is damaged.
pub fn cells<'a>(
    family: Family,
    mut bytes: &'a [u8],
    slots: &Slots,
) -> impl Iterator<Item = Option<Cell<'a>>> {
    let all = std::iter::from_fn(move || take_cell(&mut bytes));
    all.filter(|(slot, _)| slots.contains(slot))
        .map(move |(slot, stored)| Cell::verify(family.key(slot)?, stored).ok())
}

/// Returns a block of the sound cells of a damaged one. A flipped length would otherwise hide all that follow.
pub fn salvage(family: Family, mut bytes: &[u8]) -> Vec<u8> {
    // A long block is a single cell, and trying each of its offsets would take too long.
    let (is_short, mut sound) = (bytes.len() <= BLOCK_BYTES, Vec::new());
    while !bytes.is_empty() {
        let mut rest = bytes;
        let verify = |(slot, stored)| Cell::verify(family.key(slot)?, stored).ok();
        match take_cell(&mut rest).and_then(verify) {
            Some(_) => sound.extend(&bytes[..bytes.len() - rest.len()]),
            None if is_short => rest = &bytes[1..],
            None => break,
        }
        bytes = rest;
    }
    sound
}

fn take_cell<'a>(rest: &mut &'a [u8]) -> Option<(Slot, &'a [u8])> {
    let (slot, len, after) = split_header(rest)?;
    let (stored, after) = after.split_at_checked(len as usize)?;
    *rest = after;
    Some((slot, stored))
}

/// Splits off a slot and the number after it, with which a cell and an index entry both begin.
pub fn split_header(bytes: &[u8]) -> Option<(Slot, u32, &[u8])> {
    let (slot, rest) = bytes.split_first_chunk()?;
    let (number, rest) = rest.split_first_chunk()?;
    Some((Slot(*slot), u32::from_be_bytes(*number), rest))
}
