//! Fetches, verifies and opens the summaries and bodies of packed segments.

use hushdex_corpus::Record;
use hushdex_scheme::packed::Subject;
use hushdex_scheme::{Cell, DocId, Error::Damaged, Hit, Kind, Span};

use super::document::Slot;
use super::index::PackedIndex;
use crate::batches::map_in_order;
use crate::{Error, Result, Summary};

/// For more documents than this, one round more or less does not matter.
const MOST_EXPECTED: usize = 128;

impl PackedIndex<'_> {
    /// The summaries of hits whose places are known, in one read.
    pub(super) fn summaries_at(&self, hits: &[(Hit, DocId)]) -> Result<Vec<Summary>> {
        let slots =
            hits.iter().map(|&(hit, place)| self.slot(hit, place)).collect::<Result<Vec<_>>>()?;
        if self.view.expects_documents.get() && slots.len() <= MOST_EXPECTED {
            let mut bodies = Vec::from_iter(slots.iter().map(body_span));
            // In the order in which they are shown, they would tell the server their dates' order.
            bodies.sort_unstable_by_key(Span::first);
            self.view.server.expect(bodies);
        }
        let leaves = slots.iter().map(|slot| (slot.segment, slot.place.0)).collect();
        let fetched = self.verifier.leaves(Subject::Documents, leaves)?;
        map_in_order(&slots, |at, slot| {
            let cell = fetched.get(&slot.segment.tree(Subject::Documents).key(0, slot.place.0))?;
            slot.open_summary(hits[at].0, cell.value()).ok_or_else(|| unsigned(slot))
        })
    }

    pub(super) fn bodies(&self, summaries: &[Summary]) -> Result<Vec<Record>> {
        let slots = summaries.iter().map(|summary| self.slot(summary.hit, summary.place));
        let slots = slots.collect::<Result<Vec<_>>>()?;
        let fetched = self.verifier.fetch(slots.iter().map(body_span).collect())?;
        map_in_order(&slots, |at, slot| {
            let body = Cell::join(fetched.within(&body_span(slot)))?;
            slot.open_body(&summaries[at], body).ok_or_else(|| unsigned(slot))
        })
    }

    fn slot(&self, hit: Hit, place: DocId) -> Result<Slot<'_>> {
        let mut keyrings = self.view.keyrings.iter().zip(&self.segments);
        let home = keyrings.find(|(_, segment)| segment.id == hit.segment);
        let slot = home.and_then(|(keyring, segment)| {
            let group = keyring.group(segment.group_of(place)?)?;
            segment.is_live(place).then(|| Slot { sealer: group.sealer(), segment, place })
        });
        Ok(slot.ok_or_else(|| {
            Damaged(format!("id {} is of no live document of this key's groups", hit.id))
        })?)
    }
}

fn body_span(slot: &Slot<'_>) -> Span {
    slot.segment.document_row(slot.place).span(Kind::PackedBody, Kind::PackedBody)
}

fn unsigned(Slot { segment, place, .. }: &Slot<'_>) -> Error {
    Damaged(format!(
        "document {place} of segment {} is missing, or not the one that the owner signed",
        segment.id
    ))
    .into()
}
