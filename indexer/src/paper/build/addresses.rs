//! The update rows of a build: where each document's ids went.

use hushdex_reader::paper::rows::{Room, RowMaker};
use hushdex_scheme::DocId;
use hushdex_scheme::paper::{Address, PaperSegment};

use super::keywords::Keyword;
use crate::Result;
use crate::forward::Forward;
use crate::pipeline::Pipeline;
use crate::vocabulary::Term;

/// Stands for the slot of an id in a bit vector.
const BIT: u32 = u32::MAX;

/// `rooms` has one for each document of `forward`. About `budget` slots are known at a time.
pub fn write(
    pipeline: &mut Pipeline<'_, '_>,
    segment: &PaperSegment,
    maker: &RowMaker,
    forward: &Forward,
    keywords: &[Keyword],
    rooms: &[Room],
    budget: usize,
) -> Result<()> {
    let (mut dealer, mut rooms) = (Dealer::new(segment, maker, keywords, budget), rooms.iter());
    let documents = forward.pages().flat_map(|page| match page {
        Ok(page) => (page.iter().zip(&mut rooms))
            .map(|((id, terms), room)| {
                Ok((id, *room, terms.map(|term| dealer.deal(term)).collect()))
            })
            .collect(),
        Err(error) => vec![Err(error)],
    });
    pipeline.write(
        documents,
        |(_, room, _)| u64::from(room.addresses) * Address::LEN as u64,
        |(id, room, mut places): (DocId, Room, Vec<u64>)| {
            // Numbers sort far faster than addresses, which are then found sorted.
            places.sort_unstable();
            let address = |place: u64| Address {
                tag: keywords[(place >> 32) as usize].tag,
                slot: Some(place as u32).filter(|&slot| slot != BIT),
            };
            maker.update_cells(segment, id, places.into_iter().map(address).collect(), room)
        },
    )
}

/// Hands each list's slots out to its documents, which ask in the order of their ids.
struct Dealer<'a> {
    segment: &'a PaperSegment,
    maker: &'a RowMaker,
    keywords: &'a [Keyword],
    /// For each term: its place in `keywords`, and its place in `hands` if it has a list.
    terms: Vec<(u32, Option<u32>)>,
    hands: Vec<Hand>,
    /// A list's slots are worked out again for each of this many shares of it.
    shares: usize,
}

#[derive(Default)]
struct Hand {
    dealt: usize,
    /// The next slot is the last.
    slots: Vec<u32>,
}

impl<'a> Dealer<'a> {
    fn new(
        segment: &'a PaperSegment,
        maker: &'a RowMaker,
        keywords: &'a [Keyword],
        budget: usize,
    ) -> Self {
        let (mut terms, mut hands, mut listed) = (vec![(0, None); keywords.len()], Vec::new(), 0);
        for (keyword, rank) in keywords.iter().zip(0..) {
            let Some(term) = keyword.term else { continue };
            terms[term.index()].0 = rank;
            if segment.extent(keyword.documents).listed > 0 {
                terms[term.index()].1 = Some(hands.len() as u32);
                hands.push(Hand::default());
                listed += keyword.documents;
            }
        }
        Self { segment, maker, keywords, terms, hands, shares: listed.div_ceil(budget) }
    }

    /// The keyword's place above the slot, in one number.
    fn deal(&mut self, term: Term) -> u64 {
        let (rank, hand) = self.terms[term.index()];
        let slot = hand.and_then(|hand| {
            let hand = &mut self.hands[hand as usize];
            if hand.slots.is_empty() {
                let Keyword { tag, documents, .. } = self.keywords[rank as usize];
                let rest =
                    self.maker.slots(self.segment, tag, documents).into_iter().skip(hand.dealt);
                hand.slots.extend(rest.take(documents.div_ceil(self.shares)).rev());
            }
            hand.dealt += 1;
            hand.slots.pop()
        });
        u64::from(rank) << 32 | u64::from(slot.unwrap_or(BIT))
    }
}
