use hushdex_scheme::paper::payload::{Part, SLOTS, owner_slot, user_slot};
use hushdex_scheme::paper::{PaperSegment, Parts};
use hushdex_scheme::{Cell, DocId, Nonce, Tag};

use super::RowMaker;
use crate::prf::stream;

impl RowMaker {
    /// The slot that a build gives each of a keyword's ids, in their order; none in a bit vector.
    pub fn slots(&self, segment: &PaperSegment, tag: Tag, ids: usize) -> Vec<u32> {
        match segment.extent(ids).listed {
            0 => Vec::new(),
            blocks => self.shuffled(tag, blocks * SLOTS as u32, ids),
        }
    }

    pub(super) fn list_cells(
        &self,
        segment: &PaperSegment,
        tag: Tag,
        ids: &[DocId],
    ) -> Vec<Cell<'static>> {
        let placed: Vec<_> = ids.iter().copied().zip(self.slots(segment, tag, ids.len())).collect();
        let mut cells = Vec::new();

        let fake = owner_slot(None).repeat(segment.extent(ids.len()).listed as usize * SLOTS);
        let mut rows = ListRows::deal(segment, Part::Owner, &fake);
        for &(id, slot) in &placed {
            rows.slot(slot).2.copy_from_slice(&owner_slot(Some(id)));
        }
        let mask = self.owner_mask(segment, tag);
        for (region, row) in segment.all_regions().zip(&mut rows.rows) {
            mask.apply(Nonce::of_row(region), 0, row);
        }
        rows.cut(tag, &mut cells);

        if segment.parts == Parts::Authorized {
            self.user_rows(segment, tag, &placed).cut(tag, &mut cells);
        }
        cells
    }

    /// Random bytes, but for the real slots, each of which is masked under its own group's key.
    fn user_rows<'a>(
        &self,
        segment: &'a PaperSegment,
        tag: Tag,
        placed: &[(DocId, u32)],
    ) -> ListRows<'a> {
        let len = segment.extent(placed.len()).listed as usize * Part::User.list_block_bytes();
        let mut rows =
            ListRows::deal(segment, Part::User, &stream(&self.seed.filler_key(tag), len));
        for same in placed.chunk_by(|a, b| segment.group_of(a.0) == segment.group_of(b.0)) {
            let mask = self.group_mask(segment, self.group_of(segment, same[0].0).0, tag);
            for &(id, slot) in same {
                let (nonce, offset, bytes) = rows.slot(slot);
                bytes.copy_from_slice(&user_slot(id));
                mask.apply_within_block(nonce, offset, bytes);
            }
        }
        rows
    }
}

/// One part of a list, as a row of bytes for each region that has any of its blocks.
struct ListRows<'a> {
    segment: &'a PaperSegment,
    part: Part,
    rows: Vec<Vec<u8>>,
}

impl<'a> ListRows<'a> {
    fn deal(segment: &'a PaperSegment, part: Part, blocks: &[u8]) -> Self {
        let blocks = blocks.chunks(part.list_block_bytes());
        let mut rows = vec![Vec::new(); blocks.len().min(segment.regions.into())];
        for (block, number) in blocks.zip(0..) {
            rows[segment.locate(number).0.index()].extend_from_slice(block);
        }
        Self { segment, part, rows }
    }

    /// A slot's stream, its offset there, and its bytes.
    fn slot(&mut self, slot: u32) -> (Nonce, u64, &mut [u8]) {
        let (region, position) = self.segment.locate(slot / SLOTS as u32);
        let len = self.part.slot_bytes();
        let at = (position as usize * SLOTS + slot as usize % SLOTS) * len;
        (Nonce::of_row(region), at as u64, &mut self.rows[region.index()][at..at + len])
    }

    fn cut(&self, tag: Tag, cells: &mut Vec<Cell<'_>>) {
        const NO_SIGNALS: [u8; PaperSegment::CELL_BLOCKS as usize] = [0; _];
        let block_bytes = self.part.list_block_bytes();
        for (region, row) in self.segment.all_regions().zip(&self.rows) {
            let pieces = row.chunks(self.segment.cell_blocks as usize * block_bytes);
            for (masked, index) in pieces.zip(0..) {
                let key = self.segment.search_row(region, tag).cell(self.part.list().at(index));
                let signals = &NO_SIGNALS[..masked.len() / block_bytes];
                cells.push(Cell::from_pieces(key, &[masked, signals]));
            }
        }
    }
}
