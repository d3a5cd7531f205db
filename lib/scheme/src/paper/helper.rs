//! The helper index: for each keyword, which blocks it has and which of them have free slots.
//!
//! ```text
//! helper row  bit blocks (4) | built list blocks (4) | added blocks (4) | free...
//! free        block (4) | free slots (1), by block
//! ```

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::paper::PaperSegment;
use crate::paper::payload::{SLOTS, SignalArray};
use crate::{Region, Tag};

/// How many blocks of each kind a keyword has.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Extent {
    pub bits: u32,
    pub listed: u32,
    pub added: u32,
}

impl Extent {
    /// Leaves the highest slot numbers free to mark bits and fakes.
    pub const MAX_BLOCKS: u32 = 1 << 27;

    pub fn is_sound(&self) -> bool {
        self.bits.max(self.listed).max(self.added) <= Self::MAX_BLOCKS
    }

    /// The numbers of the added blocks. Each keyword starts in a region of its own, or the first
    /// addition to every short list would land in the same one.
    pub fn added_blocks(&self, segment: &PaperSegment, tag: Tag) -> Range<u32> {
        let start = self.listed + u32::from(tag.scaled(segment.regions));
        start..start + self.added
    }

    /// Whether the keyword has a search row in `region`.
    pub fn reaches(&self, segment: &PaperSegment, tag: Tag, region: Region) -> bool {
        u32::from(region.0) < self.bits.max(self.listed)
            || !segment.positions(region, self.added_blocks(segment, tag)).is_empty()
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Helper {
    pub extent: Extent,
    free: BTreeMap<u32, u8>,
}

impl Helper {
    pub fn new(extent: Extent) -> Self {
        Self { extent, free: BTreeMap::new() }
    }

    /// Notes a block's new signal array.
    pub fn note(&mut self, block: u32, signal: SignalArray) {
        match signal.0.count_ones() {
            0 => self.free.remove(&block),
            slots => self.free.insert(block, slots as u8),
        };
    }

    /// The emptiest blocks, until they have `slots` free slots or there are no more.
    pub fn emptiest(&self, mut slots: u32) -> Vec<u32> {
        let mut free: Vec<_> = self.free.iter().collect();
        free.sort_by_key(|(_, free)| Reverse(**free));
        let needed = free.into_iter().take_while(|(_, free)| {
            let missing = slots;
            slots = slots.saturating_sub((**free).into());
            missing > 0
        });
        needed.map(|(block, _)| *block).collect()
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let Extent { bits, listed, added } = self.extent;
        let mut bytes = [bits, listed, added].map(u32::to_be_bytes).concat();
        for (block, slots) in &self.free {
            bytes.extend(block.to_be_bytes().into_iter().chain([*slots]));
        }
        bytes
    }

    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (counts, free) = bytes.split_first_chunk::<12>()?;
        let [bits, listed, added] =
            [0, 1, 2].map(|at| u32::from_be_bytes(counts.as_chunks().0[at]));
        let (free, []) = free.as_chunks::<5>() else { return None };
        let entry = |&[a, b, c, d, slots]: &[u8; 5]| {
            (1..=SLOTS as u8).contains(&slots).then_some((u32::from_be_bytes([a, b, c, d]), slots))
        };
        let extent = Some(Extent { bits, listed, added }).filter(Extent::is_sound)?;
        Some(Self { extent, free: free.iter().map(entry).collect::<Option<_>>()? })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hands_back_the_emptiest_blocks_and_no_more_than_needed() {
        let mut helper = Helper::new(Extent { bits: 0, listed: 9, added: 0 });
        for (block, signal) in [(1, 0b1), (2, 0b111), (3, 0xff), (4, 0b11), (3, 0)] {
            helper.note(block, SignalArray(signal));
        }
        assert_eq!(helper.emptiest(3), [2]);
        assert_eq!(helper.emptiest(4), [2, 4]);
        assert_eq!(helper.emptiest(100), [2, 4, 1]);
        assert_eq!(Helper::from_bytes(&helper.to_bytes()), Some(helper));
    }
}
