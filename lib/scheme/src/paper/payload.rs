//! The blocks of a payload, and how they lie in cells.
//!
//! ```text
//! bit-vector block   256 bits; id i is bit (i mod 8) of byte (i div 8)
//! owner list block   8 slots of 4 bytes: an id, or ffffffff for a fake slot
//! user list block    8 slots of 8 bytes: an id and 32 zero check bits, or random for a fake slot
//!
//! bits cell          masked blocks
//! list cell          masked blocks | a signal array for each
//! ```

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::paper::{Extent, PaperSegment};
use crate::{CellKey, DocId, Error, Kind, Result};

pub const BLOCK_BITS: u32 = 256;
pub const BLOCK_BYTES: usize = 32;
/// Slots in a list block.
pub const SLOTS: usize = 8;

/// One of the two copies of a block.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Owner,
    User,
}

impl Part {
    pub fn of(kind: Kind) -> Option<Self> {
        [Self::Owner, Self::User]
            .into_iter()
            .find(|part| (part.list()..=part.bits()).contains(&kind))
    }

    pub fn bits(self) -> Kind {
        [Kind::OwnerBits, Kind::UserBits][self as usize]
    }

    pub fn list(self) -> Kind {
        [Kind::OwnerList, Kind::UserList][self as usize]
    }

    pub fn added(self) -> Kind {
        [Kind::OwnerAdded, Kind::UserAdded][self as usize]
    }

    pub fn slot_bytes(self) -> usize {
        [4, 8][self as usize]
    }

    pub fn list_block_bytes(self) -> usize {
        SLOTS * self.slot_bytes()
    }
}

pub fn owner_slot(id: Option<DocId>) -> [u8; 4] {
    id.map_or(u32::MAX, |id| id.0).to_be_bytes()
}

pub fn user_slot(id: DocId) -> [u8; 8] {
    (u64::from(id.0) << 32).to_be_bytes()
}

/// The id in an unmasked slot of either part: `None` for a fake one, or one under another key.
pub fn id_in_slot(slot: &[u8]) -> Option<DocId> {
    let (id, check) = slot.split_first_chunk()?;
    let id = u32::from_be_bytes(*id);
    (id != u32::MAX && check.iter().all(|&byte| byte == 0)).then_some(DocId(id))
}

/// Which slots of a list block are void: bit `i` for slot `i`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct SignalArray(pub u8);

impl SignalArray {
    pub const ALL_VOID: Self = Self(0xff);

    pub fn is_void(self, slot: usize) -> bool {
        self.0 >> slot & 1 == 1
    }
}

/// A list cell, taken apart.
pub struct ListCell<'a> {
    pub first_position: u32,
    pub masked: &'a [u8],
    pub signals: &'a [u8],
}

impl<'a> ListCell<'a> {
    pub fn parse(
        segment: &PaperSegment,
        part: Part,
        key: &CellKey,
        value: &'a [u8],
    ) -> Result<Self> {
        let stride = part.list_block_bytes() + 1;
        if value.is_empty() || !value.len().is_multiple_of(stride) {
            return Err(Error::damaged_cell(key, "is not a whole number of list blocks"));
        }
        let first_position = key.column.index.saturating_mul(segment.cell_blocks);
        if first_position > Extent::MAX_BLOCKS / u32::from(segment.regions) {
            return Err(Error::damaged_cell(key, "lies beyond the longest list"));
        }
        let (masked, signals) = value.split_at(value.len() - value.len() / stride);
        Ok(Self { first_position, masked, signals })
    }
}

/// The blocks that hold the bits of `ids`.
pub fn blocks_of(ids: &Range<u32>) -> Range<u32> {
    ids.start / BLOCK_BITS..ids.end.div_ceil(BLOCK_BITS)
}

/// Clears the bits of block number `block` that stand for ids outside `ids`.
pub fn keep_only(bits: &mut [u8; BLOCK_BYTES], block: u32, ids: &Range<u32>) {
    let (words, _) = bits.as_chunks_mut();
    for (word, first) in words.iter_mut().zip((block * BLOCK_BITS..).step_by(64)) {
        let below = |end: u32| !u64::MAX.unbounded_shl(end.saturating_sub(first));
        *word = (u64::from_le_bytes(*word) & below(ids.end) & !below(ids.start)).to_le_bytes();
    }
}
