use hushdex_scheme::paper::payload::{BLOCK_BITS, BLOCK_BYTES, Part, blocks_of, keep_only};
use hushdex_scheme::paper::{PaperSegment, Parts};
use hushdex_scheme::{Cell, DocId, Nonce, Region, Tag};

use super::RowMaker;

type Block = [u8; BLOCK_BYTES];

impl RowMaker {
    pub(super) fn bit_vector_cells(
        &self,
        segment: &PaperSegment,
        tag: Tag,
        ids: &[DocId],
    ) -> Vec<Cell<'static>> {
        let mut rows = plain_rows(segment, ids);
        let mut cells = Vec::new();
        if segment.parts == Parts::Authorized {
            let mut user_rows = rows.clone();
            self.mask_by_group(segment, tag, &mut user_rows);
            cut(segment, tag, Part::User, &user_rows, &mut cells);
        }
        let mask = self.owner_mask(segment, tag);
        for (region, row) in segment.all_regions().zip(&mut rows) {
            mask.apply(Nonce::of_row(region), 0, row.as_flattened_mut());
        }
        cut(segment, tag, Part::Owner, &rows, &mut cells);
        cells
    }

    /// The paper's group-oriented bit selection: each bit gets the mask of its own group.
    fn mask_by_group(&self, segment: &PaperSegment, tag: Tag, rows: &mut [Vec<Block>]) {
        for range in segment.ranges.iter().take_while(|range| range.ids().start < segment.built) {
            let (ids, mask) = (range.ids(), self.group_mask(segment, range.group(), tag));
            for first in blocks_of(&ids).take(segment.regions.into()) {
                let (region, _) = segment.locate(first);
                let own = segment.positions(region, blocks_of(&ids));
                let run = &mut rows[region.index()][own.start as usize..own.end as usize];
                let edges = [0, run.len() - 1].map(|at| (at, run[at]));
                let offset = u64::from(own.start) * BLOCK_BYTES as u64;
                mask.apply(Nonce::of_row(region), offset, run.as_flattened_mut());
                // The outermost blocks may hold other groups' bits, which must stay as they were.
                for (at, before) in edges {
                    let mut own_mask = xor(&before, &run[at]);
                    keep_only(&mut own_mask, segment.block_at(region, own.start + at as u32), &ids);
                    run[at] = xor(&before, &own_mask);
                }
            }
        }
    }
}

/// The plain bit vector, dealt out over the regions.
fn plain_rows(segment: &PaperSegment, ids: &[DocId]) -> Vec<Vec<Block>> {
    let mut blocks = vec![[0; BLOCK_BYTES]; segment.bit_blocks() as usize];
    for id in ids {
        blocks[(id.0 / BLOCK_BITS) as usize][(id.0 % BLOCK_BITS / 8) as usize] |= 1 << (id.0 % 8);
    }
    if segment.regions == 1 {
        return vec![blocks];
    }
    let row = |region: Region| blocks.iter().skip(region.index()).step_by(segment.regions.into());
    segment.all_regions().map(|region| row(region).copied().collect()).collect()
}

fn cut(
    segment: &PaperSegment,
    tag: Tag,
    part: Part,
    rows: &[Vec<Block>],
    cells: &mut Vec<Cell<'_>>,
) {
    for (region, row) in segment.all_regions().zip(rows) {
        for (blocks, index) in row.chunks(segment.cell_blocks as usize).zip(0..) {
            let key = segment.search_row(region, tag).cell(part.bits().at(index));
            cells.push(Cell::from_pieces(key, &[blocks.as_flattened()]));
        }
    }
}

fn xor(a: &Block, b: &Block) -> Block {
    std::array::from_fn(|at| a[at] ^ b[at])
}
