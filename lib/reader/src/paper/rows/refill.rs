//! Round two of an addition, for one keyword: refill the offered blocks, then make new ones.

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::payload::{Part, SLOTS, SignalArray, owner_slot, user_slot};
use hushdex_scheme::paper::{Extent, ListBlock, PaperSegment};
use hushdex_scheme::update::{KeywordOffer, Offer};
use hushdex_scheme::{DocId, Error, Tag};

use super::RowMaker;
use crate::Result;
use crate::prf::stream;

type Slots = [Option<DocId>; SLOTS];

pub struct Refilled {
    /// Each block, once for each part.
    pub blocks: Vec<Vec<ListBlock>>,
    /// The slot of each id, in their order.
    pub slots: Vec<u32>,
    pub extent: Extent,
}

impl RowMaker {
    pub fn refill(
        &self,
        segment: &PaperSegment,
        tag: Tag,
        offer: &KeywordOffer,
        ids: &[DocId],
    ) -> Result<Refilled> {
        let malformed = || Error::malformed(Offer::KIND, format!("tag {tag} has a false block"));
        let mut extent = Some(offer.extent).filter(Extent::is_sound).ok_or_else(malformed)?;
        let mask = self.owner_mask(segment, tag);
        let mut offered = offer.blocks.iter();
        // The server knows which slots were free, but not which document gets which.
        let mut waiting = self.shuffled(tag, ids.len() as u32, ids.len());
        let (mut blocks, mut slots) = (Vec::<Vec<ListBlock>>::new(), vec![0; ids.len()]);
        let mut numbers = std::collections::BTreeSet::new();
        while !waiting.is_empty() {
            let (number, mut free, mut held) = match offered.next() {
                Some(block) => {
                    let known = |held: &Slots| {
                        held.iter().flatten().all(|&id| segment.group_of(id).is_some())
                    };
                    let held = block.open(segment, &mask).filter(known).ok_or_else(malformed)?;
                    (block.number, block.signal, held)
                }
                None => {
                    extent.added += 1;
                    let number = extent.added_blocks(segment, tag).end - 1;
                    (number, SignalArray::ALL_VOID, Slots::default())
                }
            };
            // One number twice would be one nonce twice.
            if !numbers.insert(number) || number > 3 * Extent::MAX_BLOCKS || !extent.is_sound() {
                return Err(malformed().into());
            }
            for (slot, id) in held.iter_mut().enumerate() {
                if free.is_void(slot)
                    && let Some(at) = waiting.pop()
                {
                    *id = Some(ids[at as usize]);
                    slots[at as usize] = number * SLOTS as u32 + slot as u32;
                    free.0 &= !(1 << slot);
                }
            }
            let copy = |&part| self.added_block(segment, tag, part, (number, free), &held);
            blocks.push(segment.parts.each().iter().map(copy).collect());
        }
        Ok(Refilled { blocks, slots, extent })
    }

    fn added_block(
        &self,
        segment: &PaperSegment,
        tag: Tag,
        part: Part,
        (number, signal): (u32, SignalArray),
        held: &Slots,
    ) -> ListBlock {
        let nonce = self.seed.block_nonce(tag, number);
        let mut masked = match part {
            Part::Owner => held.map(owner_slot).concat(),
            Part::User => stream(&self.seed.block_filler_key(tag, number), part.list_block_bytes()),
        };
        if part == Part::Owner {
            self.owner_mask(segment, tag).apply(nonce, 0, &mut masked);
        } else {
            for (at, (slot, id)) in masked.chunks_mut(part.slot_bytes()).zip(held).enumerate() {
                let Some(id) = *id else { continue };
                slot.copy_from_slice(&user_slot(id));
                let mask = self.group_mask(segment, self.group_of(segment, id).0, tag);
                mask.apply_within_block(nonce, (at * part.slot_bytes()) as u64, slot);
            }
        }
        ListBlock { number, signal, nonce: Some(nonce), masked }
    }
}
