//! How much a build pads, and so how much a server learns of keywords that nobody searched for.

use serde::{Deserialize, Serialize};

use crate::paper::payload::{BLOCK_BITS, SLOTS};
use crate::paper::{Extent, PaperSegment, Parts};
use crate::{Updates, fake_keywords};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Padding {
    /// The paper's: a list as long as the threshold, or else a bit vector.
    #[default]
    TwoClass,
    /// A list of the threshold times a power of four, or a bit vector where that is smaller.
    Tiered,
}

impl PaperSegment {
    /// The blocks that a build gives a keyword that is in this many documents.
    pub fn extent(&self, documents: usize) -> Extent {
        match self.tiers().find(|&slots| slots >= documents as u64) {
            Some(slots) => {
                Extent { listed: slots.div_ceil(SLOTS as u64) as u32, ..Extent::default() }
            }
            None => Extent { bits: self.bit_blocks(), ..Extent::default() },
        }
    }

    /// Whether a build makes any list of this many blocks.
    pub fn is_list_length(&self, blocks: u32) -> bool {
        self.tiers().any(|slots| slots.div_ceil(SLOTS as u64) == u64::from(blocks))
    }

    /// How many keywords of no document go with so many real ones. Only a forward-private segment has any.
    pub fn fake_keywords(&self, real: u64) -> u64 {
        match self.updates {
            Updates::InPlace => 0,
            Updates::ForwardPrivate => fake_keywords(real),
        }
    }

    /// The lengths that lists have, ascending.
    fn tiers(&self) -> impl Iterator<Item = u64> {
        // One block of bits holds all, so no row need differ from another.
        let has_lists = self.updates == Updates::InPlace || self.built > BLOCK_BITS;
        let (is_tiered, bit_blocks) =
            (self.padding == Padding::Tiered, u64::from(self.bit_blocks()));
        // A user's list block is twice as long as the owner's; their bits are not.
        let (list_cost, bit_cost) = if self.parts == Parts::Basic { (1, 1) } else { (3, 2) };
        let first = has_lists.then_some(u64::from(self.threshold));
        std::iter::successors(first, move |slots| is_tiered.then(|| slots * 4)).take_while(
            move |slots| {
                !is_tiered || slots.div_ceil(SLOTS as u64) * list_cost <= bit_blocks * bit_cost
            },
        )
    }
}
