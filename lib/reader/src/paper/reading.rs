//! Fetches and opens the summaries and bodies of the paper's segments.

use hushdex_scheme::Error::Damaged;
use hushdex_scheme::{Cell, Hit, Kind, RowKey};

use super::document::Slot;
use super::index::PaperIndex;
use crate::batches::map_in_order;
use crate::keyring::Keyring;
use crate::{Error, Result, Summary};

impl PaperIndex<'_> {
    pub(super) fn committed(&self, summaries: Vec<Summary>) -> Result<Vec<Summary>> {
        for summary @ Summary { hit, .. } in &summaries {
            if !summary.was_committed(&self.view.history)? {
                return Err(Error::Forged(format!(
                    "document {} of segment {}",
                    hit.id, hit.segment
                )));
            }
        }
        Ok(summaries)
    }

    /// Fetches one kind of value for each hit, and opens them in parallel.
    pub(super) fn open<T: Send>(
        &self,
        hits: &[Hit],
        kind: Kind,
        open: impl Fn(usize, &Slot<'_>, Vec<u8>) -> Option<T> + Sync,
    ) -> Result<Vec<T>> {
        let slots = hits.iter().map(|&hit| self.slot(hit)).collect::<Result<Vec<_>>>()?;
        open_cells(&slots, &self.read(&slots, kind)?, open)
    }

    pub(super) fn read(&self, slots: &[(RowKey, Slot<'_>)], kind: Kind) -> Result<Vec<Cell<'_>>> {
        let mut spans: Vec<_> = slots.iter().map(|(row, _)| row.span(kind, kind)).collect();
        // In the order in which they are shown, they would tell the server their dates' order.
        spans.sort_unstable_by_key(|span| span.row);
        spans.dedup();
        Ok(if spans.is_empty() { Vec::new() } else { self.view.server.read(&spans)? })
    }

    pub(super) fn slot(&self, Hit { segment, id }: Hit) -> Result<(RowKey, Slot<'_>)> {
        let keyring = self.view.keyring(segment);
        let slot = keyring.and_then(|keyring @ Keyring { segment, owner, .. }| {
            let own = keyring.group(segment.group_of(id)?)?;
            Some(Slot {
                sealer: own.sealer(),
                owner: owner.as_ref(),
                segment,
                id,
                group: own.group,
            })
        });
        let slot =
            slot.ok_or_else(|| Damaged(format!("id {id} is in none of this key's groups")))?;
        if !slot.segment.is_live(id) {
            return Err(Damaged(format!(
                "the store has brought back the deleted document {id} of segment {segment}"
            ))
            .into());
        }
        Ok((slot.segment.document_row(id), slot))
    }
}

/// Opens the value that `cells` have for each slot.
pub(super) fn open_cells<T: Send>(
    slots: &[(RowKey, Slot<'_>)],
    cells: &[Cell<'_>],
    open: impl Fn(usize, &Slot<'_>, Vec<u8>) -> Option<T> + Sync,
) -> Result<Vec<T>> {
    let mut values: Vec<_> = cells.chunk_by(|a, b| a.key().row == b.key().row).collect();
    values.sort_by_key(|value| value[0].key().row);
    let open_one = |at, (row, slot): &(RowKey, Slot<'_>)| {
        let what = || format!("document {} of segment {}", slot.id, slot.segment.id);
        let value =
            values.binary_search_by_key(row, |value| value[0].key().row).ok().map(|at| values[at]);
        let value = value.ok_or_else(|| Damaged(format!("{} is missing", what())))?;
        open(at, slot, Cell::join(value)?).ok_or_else(|| Error::Forged(what()))
    };
    map_in_order(slots, open_one)
}
