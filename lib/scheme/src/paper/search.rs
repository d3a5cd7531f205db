//! Region search: from masked cells and a trapdoor to ids.
//!
//! Each cell is searched on its own, so it does not matter which process sees which cell.

use std::ops::Range;

use crate::paper::payload::{
    BLOCK_BYTES, ListCell, Part, SLOTS, SignalArray, blocks_of, id_in_slot, keep_only,
};
use crate::paper::{ListBlock, Matches, PaperSegment};
use crate::{
    Cell, DocId, Error, Group, Mask, Nonce, PayloadKeys, Region, Result, SegmentTrapdoor, Span, Tag,
};

/// One trapdoor's search of one segment, with its key schedules done.
pub struct RegionSearch<'a> {
    segment: &'a PaperSegment,
    tag: Tag,
    part: Part,
    keys: Vec<Key>,
    scratch: Vec<u8>,
    listed: Vec<DocId>,
}

struct Key {
    /// `None` for the owner, who reads every group.
    group: Option<Group>,
    /// The bits that this key unmasks.
    ids: Range<u32>,
    mask: Mask,
}

impl<'a> RegionSearch<'a> {
    pub fn new(segment: &'a PaperSegment, trapdoor: &SegmentTrapdoor) -> Self {
        let key = |group: Option<Group>, key| {
            let end = segment.built;
            let ids = group.map_or(0..end, |group| segment.built_ids(group).unwrap_or(end..end));
            Key { group, ids, mask: Mask::new(segment.oracle, key) }
        };
        let (part, keys) = match &trapdoor.keys {
            PayloadKeys::Owner(owner) => (Part::Owner, vec![key(None, owner)]),
            PayloadKeys::Lists(_) => (Part::User, Vec::new()),
            PayloadKeys::Groups(groups) => {
                (Part::User, groups.iter().map(|(group, own)| key(Some(*group), own)).collect())
            }
        };
        Self { segment, tag: trapdoor.tag, part, keys, scratch: Vec::new(), listed: Vec::new() }
    }

    /// The cells to fetch. A user is spared the bits before their first group and after their last.
    pub fn spans(&self) -> Vec<Span> {
        let mut spans = Vec::new();
        for region in self.segment.all_regions().filter(|_| !self.keys.is_empty()) {
            let row = self.segment.search_row(region, self.tag);
            let (list, bits) = (self.part.list(), self.part.bits());
            let cells = self.bit_cells(region);
            let lists = row.span(list, self.part.added());
            if cells.is_empty() {
                spans.push(lists);
            } else if cells.start == 0 {
                spans.push(Span { row, columns: list.at(0)..=bits.at(cells.end - 1) });
            } else {
                let columns = bits.at(cells.start)..=bits.at(cells.end - 1);
                spans.extend([lists, Span { row, columns }]);
            }
        }
        spans
    }

    /// Adds one cell's ids to `matches`. A cell of the other part is passed over.
    pub fn search(&mut self, cell: &Cell<'_>, matches: &mut Matches) -> Result<()> {
        if cell.key().row.region.0 >= self.segment.regions {
            return Err(cell.damaged("lies outside the segment's regions"));
        }
        match cell.key().column.kind {
            kind if kind == self.part.bits() => self.search_bits(cell, matches),
            kind if kind == self.part.list() => self.search_list(cell, matches),
            kind if kind == self.part.added() => self.search_added(cell, matches),
            _ => Ok(()),
        }
    }

    /// After every cell of [`Self::spans`] was searched: fails if the payload lacked a piece.
    pub fn confirm_whole(&self, matches: &Matches) -> Result<()> {
        let bit_cells = || self.segment.all_regions().map(|at| self.bit_cells(at).len() as u32);
        let whole = match (matches.bit_cells_seen, matches.list_blocks_seen) {
            (0, 0) => true,
            (0, blocks) => blocks == matches.list_blocks_end && self.segment.is_list_length(blocks),
            (cells, 0) => cells == bit_cells().sum::<u32>(),
            _ => false,
        };
        if whole {
            return Ok(());
        }
        Err(Error::Damaged(format!("the search rows of tag {} are incomplete", self.tag)))
    }

    fn bit_cells(&self, region: Region) -> Range<u32> {
        let mut built = self.keys.iter().map(|key| &key.ids).filter(|ids| !ids.is_empty());
        let Some(first) = built.next() else { return 0..0 };
        let ids = first.start..built.next_back().unwrap_or(first).end;
        self.segment.cells(self.segment.positions(region, blocks_of(&ids)))
    }

    fn search_bits(&mut self, cell: &Cell<'_>, matches: &mut Matches) -> Result<()> {
        let (segment, region) = (self.segment, cell.key().row.region);
        let row_end = segment.positions(region, 0..segment.bit_blocks()).end;
        let start = cell.key().column.index.saturating_mul(segment.cell_blocks).min(row_end);
        let end = row_end.min(start + segment.cell_blocks);
        if start == end || cell.value().len() != (end - start) as usize * BLOCK_BYTES {
            return Err(cell.damaged("has the wrong length"));
        }
        matches.bit_cells_seen += 1;

        let first_block = segment.block_at(region, start);
        let passed = self.keys.partition_point(|key| blocks_of(&key.ids).end <= first_block);
        for key in self.keys[passed..].iter().filter(|key| !key.ids.is_empty()) {
            let own = segment.positions(region, blocks_of(&key.ids));
            if own.start >= end {
                break;
            }
            let own = own.start.max(start)..own.end.min(end);
            if own.is_empty() {
                continue;
            }
            let byte = |position: u32| (position - start) as usize * BLOCK_BYTES;
            let masked = &cell.value()[byte(own.start)..byte(own.end)];
            let offset = u64::from(own.start) * BLOCK_BYTES as u64;
            let plain = key.mask.applied(Nonce::of_row(region), offset, masked, &mut self.scratch);

            // Only the outermost blocks can be shared with another group.
            let (blocks, _) = plain.as_chunks_mut();
            for edge in [own.start, own.end - 1] {
                let bits = &mut blocks[(edge - own.start) as usize];
                keep_only(bits, segment.block_at(region, edge), &key.ids);
            }
            matches.push_blocks(
                blocks,
                segment.block_at(region, own.start),
                segment.regions.into(),
            );
        }
        Ok(())
    }

    fn search_list(&mut self, cell: &Cell<'_>, matches: &mut Matches) -> Result<()> {
        let list = ListCell::parse(self.segment, self.part, cell.key(), cell.value())?;
        let blocks = list.signals.len() as u32;
        let last = self.segment.block_at(cell.key().row.region, list.first_position + blocks - 1);
        matches.list_blocks_seen += blocks;
        matches.list_blocks_end = matches.list_blocks_end.max(last + 1);
        let offset = u64::from(list.first_position) * self.part.list_block_bytes() as u64;
        let stream = (Nonce::of_row(cell.key().row.region), offset);
        self.search_slots(cell, list.masked, list.signals, stream, matches)
    }

    fn search_added(&mut self, cell: &Cell<'_>, matches: &mut Matches) -> Result<()> {
        for block in ListBlock::added(self.part, cell.key(), cell.value())? {
            if let Some(nonce) = block.nonce.filter(|_| block.signal != SignalArray::ALL_VOID) {
                self.search_slots(cell, block.masked, &[block.signal.0], (nonce, 0), matches)?;
            }
        }
        Ok(())
    }

    fn search_slots(
        &mut self,
        cell: &Cell<'_>,
        masked: &[u8],
        signals: &[u8],
        (nonce, offset): (Nonce, u64),
        matches: &mut Matches,
    ) -> Result<()> {
        for key in &self.keys {
            let plain = key.mask.applied(nonce, offset, masked, &mut self.scratch);
            match self.part {
                Part::Owner => live_ids::<4>(plain, signals, &mut self.listed),
                Part::User => live_ids::<8>(plain, signals, &mut self.listed),
            }
            for &id in &self.listed {
                match (key.group, self.segment.group_of(id)) {
                    (None, None) => return Err(cell.damaged("lists an id that no document has")),
                    (Some(own), group) if group != Some(own) => {}
                    _ => matches.push_id(id),
                }
            }
        }
        Ok(())
    }
}

/// The ids in unmasked slots of `N` bytes. No branch depends on a slot, since they are shuffled.
fn live_ids<const N: usize>(slots: &[u8], signals: &[u8], ids: &mut Vec<DocId>) {
    ids.resize(slots.len() / N, DocId(0));
    let mut count = 0;
    for (block, &signal) in slots.as_chunks::<N>().0.as_chunks::<SLOTS>().0.iter().zip(signals) {
        for (at, slot) in block.iter().enumerate() {
            let id = id_in_slot(slot);
            ids[count] = id.unwrap_or_default();
            count += usize::from(id.is_some() & !SignalArray(signal).is_void(at));
        }
    }
    ids.truncate(count);
}
