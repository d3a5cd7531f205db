//! One block of a file: `slot (24) | length (4) | stored bytes` for each of its cells, in order.

use hushdex_scheme::Cell;
use twox_hash::XxHash3_64;

use super::block_index::Block;
use super::family::{Family, Slot, Slots};
use super::sorted::BLOCK_BYTES;

/// Whether these are the bytes that the block index vouches for, and their cells are whole and in order.
pub fn is_sound(block: Block<'_>, bytes: &[u8]) -> bool {
    if XxHash3_64::oneshot(bytes) != block.checksum() {
        return false;
    }
    let (slots, mut rest, mut previous) = (block.slots(), bytes, None);
    while let Some((slot, _)) = take_cell(&mut rest) {
        let follows = previous.map_or(slot == *slots.start(), |previous| previous < slot);
        if !follows || slot > *slots.end() {
            return false;
        }
        previous = Some(slot);
    }
    rest.is_empty() && previous.is_some()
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
    let (slot, after) = rest.split_first_chunk()?;
    let (len, after) = after.split_first_chunk()?;
    let (stored, after) = after.split_at_checked(u32::from_be_bytes(*len) as usize)?;
    *rest = after;
    Some((Slot(*slot), stored))
}
