//! Edits to one keyword's blocks, in every part, with its helper row kept in step.

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::payload::{ListCell, Part, SLOTS, SignalArray};
use hushdex_scheme::paper::{Helper, ListBlock, PaperSegment};
use hushdex_scheme::update::Update;
use hushdex_scheme::{Cell, CellKey, DocId, Error, Kind, Span, Tag};

use crate::Result;
use crate::update::draft::Draft;

pub fn helper_span(segment: &PaperSegment, tag: Tag) -> Span {
    segment.tagged_row(tag).span(Kind::Helper, Kind::Helper)
}

/// Where a list block may be: where it was built, or where an addition put it.
pub fn block_spans(segment: &PaperSegment, tag: Tag, parts: &[Part], block: u32) -> Vec<Span> {
    let places =
        |&part| [segment.list_cell(tag, part, block).0, segment.added_cell(tag, part, block)];
    parts.iter().flat_map(places).map(CellKey::span).collect()
}

pub struct Keyword<'a> {
    segment: &'a PaperSegment,
    tag: Tag,
    pub helper: Helper,
}

impl<'a> Keyword<'a> {
    pub fn open(draft: &Draft<'_>, segment: &'a PaperSegment, tag: Tag) -> Result<Self> {
        let span = helper_span(segment, tag);
        let helper = match &draft.joined(&span)?[..] {
            [] => Some(Helper::default()),
            value => Helper::from_bytes(value),
        };
        let helper = helper.ok_or_else(|| Error::damaged_cell(&span.first(), "is malformed"))?;
        Ok(Self { segment, tag, helper })
    }

    pub fn close(self, draft: &mut Draft<'_>) {
        let span = helper_span(self.segment, self.tag);
        draft.remove(&span);
        let cells = Cell::chunks(span.row, Kind::Helper, self.helper.to_bytes());
        cells.into_iter().for_each(|cell| draft.put(cell));
    }

    pub fn block(&self, draft: &Draft<'_>, part: Part, number: u32) -> Result<ListBlock> {
        let (built, _) = self.segment.list_cell(self.tag, part, number);
        for key in [self.segment.added_cell(self.tag, part, number), built] {
            if let Some(block) = self.blocks(draft, &key)?.iter().find(|at| at.number == number) {
                return Ok(block.clone());
            }
        }
        Err(self.damaged(&format!("lack block {number}")))
    }

    /// Puts in a block that the owner made or refilled.
    pub fn install(&mut self, draft: &mut Draft<'_>, copies: Vec<ListBlock>) -> Result<()> {
        let (parts, extent) = (self.segment.parts.each(), &mut self.helper.extent);
        let added = extent.added_blocks(self.segment, self.tag);
        let fits = |(copy, part): (&ListBlock, &Part)| {
            (copy.number < extent.listed || (added.start..=added.end).contains(&copy.number))
                && (copy.number, copy.signal) == (copies[0].number, copies[0].signal)
                && copy.nonce.is_some()
                && copy.masked.len() == part.list_block_bytes()
        };
        if copies.len() != parts.len() || !copies.iter().zip(parts).all(fits) {
            return Err(Error::malformed(Update::KIND, "a block does not fit its keyword").into());
        }
        let number = copies[0].number;
        extent.added += u32::from(number == added.end);
        self.helper.note(number, copies[0].signal);
        for (copy, &part) in copies.into_iter().zip(parts) {
            if number < self.helper.extent.listed {
                self.set_built_signal(draft, part, number, SignalArray::ALL_VOID)?;
            }
            self.set_added(draft, part, copy)?;
        }
        Ok(())
    }

    /// Marks a slot as free.
    pub fn void(&mut self, draft: &mut Draft<'_>, slot: u32) -> Result<()> {
        let (number, slot) = (slot / SLOTS as u32, slot as usize % SLOTS);
        for &part in self.segment.parts.each() {
            let mut block = self.block(draft, part, number)?;
            if block.signal.is_void(slot) {
                return Err(self.damaged(&format!("have lost a slot of block {number}")));
            }
            block.signal.0 |= 1 << slot;
            self.helper.note(number, block.signal);
            match block.nonce {
                Some(_) => self.set_added(draft, part, block)?,
                None => self.set_built_signal(draft, part, number, block.signal)?,
            }
        }
        Ok(())
    }

    /// Turns an id's bit from 1 to 0, under whichever mask it has.
    pub fn flip(&self, draft: &mut Draft<'_>, id: DocId) -> Result<()> {
        for &part in self.segment.parts.each() {
            let (key, bit) = self.segment.bit_cell(self.tag, part, id);
            let byte = draft.get_mut(&key)?.get_mut(bit / 8);
            *byte.ok_or_else(|| Error::damaged_cell(&key, "is too short"))? ^= 1 << (bit % 8);
        }
        Ok(())
    }

    fn blocks(&self, draft: &Draft<'_>, key: &CellKey) -> Result<Vec<ListBlock>> {
        let Some(value) = draft.get(key) else { return Ok(Vec::new()) };
        Ok(ListBlock::all_in(self.segment, key, value)?.iter().map(ListBlock::to_owned).collect())
    }

    fn set_added(&self, draft: &mut Draft<'_>, part: Part, block: ListBlock) -> Result<()> {
        let key = self.segment.added_cell(self.tag, part, block.number);
        let mut blocks = self.blocks(draft, &key)?;
        match blocks.binary_search_by_key(&block.number, |at| at.number) {
            Ok(at) => blocks[at] = block,
            Err(at) => blocks.insert(at, block),
        }
        draft.set(key, ListBlock::pack(&blocks));
        Ok(())
    }

    fn set_built_signal(
        &self,
        draft: &mut Draft<'_>,
        part: Part,
        number: u32,
        signal: SignalArray,
    ) -> Result<()> {
        let (key, at) = self.segment.list_cell(self.tag, part, number);
        let value = draft.get_mut(&key)?;
        let signals = ListCell::parse(self.segment, part, &key, value)?.masked.len();
        let byte = value.get_mut(signals + at);
        *byte.ok_or_else(|| Error::damaged_cell(&key, "is too short"))? = signal.0;
        Ok(())
    }

    fn damaged(&self, fault: &str) -> crate::Error {
        Error::Damaged(format!("the search rows of tag {} {fault}", self.tag)).into()
    }
}
