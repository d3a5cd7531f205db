use crate::DocId;
use crate::bits::Sieve;
use crate::paper::PaperSegment;
use crate::paper::payload::{BLOCK_BITS, BLOCK_BYTES};

/// What region search has found so far, from any cells in any order.
#[derive(Default)]
pub struct Matches {
    sieve: Sieve,
    from_bits: Vec<DocId>,
    /// Whether blocks came out of order, as they do from several regions.
    are_interleaved: bool,
    listed: Vec<DocId>,
    pub(crate) bit_cells_seen: u32,
    pub(crate) list_blocks_seen: u32,
    /// One past the highest of those.
    pub(crate) list_blocks_end: u32,
}

impl Matches {
    /// The blocks' numbers start at `first`, and rise by `stride`.
    pub(crate) fn push_blocks(&mut self, blocks: &[[u8; BLOCK_BYTES]], first: u32, stride: u32) {
        let before = self.from_bits.len();
        self.sieve.push_ids(&mut self.from_bits, blocks, first, stride);
        let seam = self.from_bits.get(before.saturating_sub(1)..=before);
        self.are_interleaved |= seam.is_some_and(|seam| !seam.is_sorted());
    }

    pub(crate) fn push_id(&mut self, id: DocId) {
        self.listed.push(id);
    }

    /// The union, ascending, less the ids that the segment marks as deleted.
    pub fn into_ids(mut self, segment: &PaperSegment) -> Vec<DocId> {
        let mut ids = self.from_bits;
        if self.are_interleaved {
            // A block lies in one cell, and sorting blocks is far cheaper than sorting ids.
            let mut blocks: Vec<_> =
                ids.chunk_by(|a, b| a.0 / BLOCK_BITS == b.0 / BLOCK_BITS).collect();
            blocks.sort_by_key(|block| block[0]);
            ids = blocks.concat();
        }

        // A bit vector's keyword has list blocks only for later ids, which sort after its bits.
        self.listed.sort_unstable();
        let follows = ids.last().zip(self.listed.first()).is_none_or(|(bit, listed)| bit < listed);
        ids.append(&mut self.listed);
        if !follows {
            ids.sort_unstable();
        }
        if let deleted @ [_, ..] = segment.deleted() {
            ids.retain(|id| deleted.binary_search(id).is_err());
        }
        ids
    }
}
