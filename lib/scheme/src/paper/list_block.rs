//! List blocks one at a time, as updates handle them.
//!
//! A build masks a row's blocks as one stream. A block that an addition makes or refills has a
//! nonce of its own, and lies in an added cell. The built block that it replaces is left all void.
//!
//! ```text
//! added cell  for each block, ascending: number (4) | signal array (1) | nonce (12) | masked slots
//! ```

use serde::{Deserialize, Serialize};

use crate::paper::PaperSegment;
use crate::paper::payload::{ListCell, Part, SLOTS, SignalArray, id_in_slot};
use crate::{Cell, CellKey, DocId, Error, Mask, Nonce, Result};

const HEAD: usize = 4 + 1 + Nonce::LEN;

/// One part of a block, in a buffer `B` of its own or in the cell's.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(bound(serialize = "B: AsRef<[u8]>", deserialize = "B: From<Vec<u8>>"))]
pub struct ListBlock<B = Vec<u8>> {
    pub number: u32,
    pub signal: SignalArray,
    /// `None` for a block as it was built.
    pub nonce: Option<Nonce>,
    #[serde(with = "crate::envelope::as_base64")]
    pub masked: B,
}

impl<'a> ListBlock<&'a [u8]> {
    /// The blocks of a list cell or an added cell; none for a cell of bits.
    pub fn all_in(segment: &PaperSegment, key: &CellKey, value: &'a [u8]) -> Result<Vec<Self>> {
        let Some(part) = Part::of(key.column.kind) else { return Ok(Vec::new()) };
        if key.column.kind == part.added() {
            return Self::added(part, key, value).map(Iterator::collect);
        }
        if key.column.kind == part.bits() {
            return Ok(Vec::new());
        }
        let list = ListCell::parse(segment, part, key, value)?;
        let blocks = list.masked.chunks(part.list_block_bytes()).zip(list.signals);
        let block = |((masked, &signal), position)| {
            let number = segment.block_at(key.row.region, position);
            Self { number, signal: SignalArray(signal), nonce: None, masked }
        };
        Ok(blocks.zip(list.first_position..).map(block).collect())
    }

    pub(crate) fn added(
        part: Part,
        key: &CellKey,
        value: &'a [u8],
    ) -> Result<impl Iterator<Item = Self> + use<'a>> {
        let stride = HEAD + part.list_block_bytes();
        if value.is_empty() || !value.len().is_multiple_of(stride) {
            return Err(Error::damaged_cell(key, "is not a whole number of added blocks"));
        }
        Ok(value.chunks(stride).filter_map(|record| {
            let (&[a, b, c, d, signal, nonce @ ..], masked) = record.split_first_chunk::<HEAD>()?;
            let (number, nonce) = (u32::from_be_bytes([a, b, c, d]), Some(Nonce(nonce)));
            Some(Self { number, signal: SignalArray(signal), nonce, masked })
        }))
    }

    pub fn to_owned(&self) -> ListBlock {
        let Self { number, signal, nonce, masked } = *self;
        ListBlock { number, signal, nonce, masked: masked.to_vec() }
    }
}

impl<B: AsRef<[u8]>> ListBlock<B> {
    /// The ids in an owner part's slots, but for fake and void ones.
    pub fn open(&self, segment: &PaperSegment, mask: &Mask) -> Option<[Option<DocId>; SLOTS]> {
        let mut slots: [u8; 4 * SLOTS] = self.masked.as_ref().try_into().ok()?;
        let (region, position) = segment.locate(self.number);
        let built = (Nonce::of_row(region), u64::from(position) * slots.len() as u64);
        let (nonce, offset) = self.nonce.map_or(built, |nonce| (nonce, 0));
        (offset < Mask::MAX_STREAM).then(|| mask.apply(nonce, offset, &mut slots))?;
        let id = |at: usize| id_in_slot(&slots[4 * at..][..4]).filter(|_| !self.signal.is_void(at));
        Some(std::array::from_fn(id))
    }
}

impl ListBlock {
    /// The value of an added cell.
    pub fn pack(blocks: &[Self]) -> Vec<u8> {
        let mut value = Vec::with_capacity(blocks.len() * (HEAD + 64) + Cell::CHECKSUM_LEN);
        for block in blocks {
            value.extend_from_slice(&block.number.to_be_bytes());
            value.push(block.signal.0);
            value.extend_from_slice(&block.nonce.expect("an added block has a nonce").0);
            value.extend_from_slice(&block.masked);
        }
        value
    }
}
