//! From hits to summaries, and from summaries to documents.

use std::cmp::Reverse;

use hushdex_corpus::{Document, Name};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::{Cell, DocId, Hit, Hits, Kind, RowKey};
use rayon::prelude::*;

use super::Reader;
use crate::document::Slot;
use crate::{Error, Result, Summary};

/// Documents are fetched and opened in batches of at most this many, or this many bytes.
const BATCH: usize = 4096;
const BATCH_BYTES: u64 = 16 << 20;
/// Less work than this is done before threads could start.
const SHARE: usize = 256;

impl Reader<'_> {
    /// The name and date of every hit, newest first. No body is fetched.
    pub fn summaries(&self, hits: &Hits) -> Result<Vec<Summary>> {
        let hits: Vec<_> = hits.iter().collect();
        let mut summaries = Vec::with_capacity(hits.len());
        for batch in hits.chunks(BATCH) {
            summaries.extend(
                self.open(batch, Kind::Summary, |_, slot, sealed| slot.open_summary(&sealed))?,
            );
        }
        summaries.sort_by(|a, b| (Reverse(a.date), &a.name).cmp(&(Reverse(b.date), &b.name)));
        Ok(summaries)
    }

    /// The documents of these summaries, in order, fetched as they are needed.
    pub fn documents(&self, summaries: &[Summary]) -> impl Iterator<Item = Result<Document>> {
        batches(summaries).flat_map(|batch| {
            let hits: Vec<_> = batch.iter().map(|summary| summary.hit).collect();
            match self.open(&hits, Kind::Body, |at, slot, body| slot.open_body(&batch[at], body)) {
                Ok(documents) => documents.into_iter().map(Ok).collect(),
                Err(error) => vec![Err(error)],
            }
        })
    }

    pub(crate) fn summary(&self, hit: Hit) -> Result<Summary> {
        Ok(self
            .open(&[hit], Kind::Summary, |_, slot, sealed| slot.open_summary(&sealed))?
            .remove(0))
    }

    pub fn document(&self, summary: &Summary) -> Result<Document> {
        Ok(self
            .open(&[summary.hit], Kind::Body, |_, slot, body| slot.open_body(summary, body))?
            .remove(0))
    }

    /// The document of this name. One of another group is not found, just like one that does not
    /// exist.
    pub fn get(&self, name: &Name) -> Result<Option<Document>> {
        self.find(name)?.map(|summary| self.document(&summary)).transpose()
    }

    /// The summary of the document of this name.
    pub fn find(&self, name: &Name) -> Result<Option<Summary>> {
        let rows = self.keyrings.iter().flat_map(|keyring| keyring.name_rows(name));
        let spans: Vec<_> = rows.map(|row| row.span(Kind::Id, Kind::Id)).collect();
        let Some(cell) = self.server.read(&spans)?.pop() else { return Ok(None) };
        let id = *cell.value().first_chunk().ok_or_else(|| cell.damaged("is not an id"))?;
        let hit = Hit { segment: cell.key().row.segment, id: DocId(u32::from_be_bytes(id)) };
        let mut summaries = self.open(&[hit], Kind::Summary, |_, slot, sealed| {
            slot.open_summary(&sealed).filter(|summary| summary.name == *name)
        })?;
        Ok(summaries.pop())
    }

    /// Fetches one kind of value for each hit, and opens them in parallel.
    fn open<T: Send>(
        &self,
        hits: &[Hit],
        kind: Kind,
        open: impl Fn(usize, &Slot<'_>, Vec<u8>) -> Option<T> + Sync,
    ) -> Result<Vec<T>> {
        let places = hits.iter().map(|&hit| self.place(hit)).collect::<Result<Vec<_>>>()?;
        let mut spans: Vec<_> = places.iter().map(|(row, _)| row.span(kind, kind)).collect();
        // In the order in which they are shown, they would tell the server their dates' order.
        spans.sort_unstable_by_key(|span| span.row);
        spans.dedup();
        let cells = self.server.read(&spans)?;
        let values: Vec<_> = cells.chunk_by(|a, b| a.key().row == b.key().row).collect();
        let open_one = |(at, (row, slot)): (usize, &(RowKey, Slot<'_>))| {
            let what = || format!("document {} of segment {}", slot.hit.id, slot.hit.segment);
            let value = values
                .binary_search_by_key(row, |value| value[0].key().row)
                .ok()
                .map(|at| values[at]);
            let value = value.ok_or_else(|| Damaged(format!("{} is missing", what())))?;
            open(at, slot, Cell::join(value)?).ok_or_else(|| Error::Forged(what()))
        };
        let opened: Vec<_> = if hits.len() < SHARE {
            places.iter().enumerate().map(open_one).collect()
        } else {
            places.par_iter().enumerate().map(open_one).collect()
        };
        // In order, so that the first fault is the one reported.
        opened.into_iter().collect()
    }

    fn place(&self, hit: Hit) -> Result<(RowKey, Slot<'_>)> {
        let keyring = self.keyrings.iter().find(|keyring| keyring.segment.id == hit.segment);
        let place = keyring.and_then(|keyring| {
            let own = keyring.group(keyring.segment.group_of(hit.id)?)?;
            let slot = Slot { sealer: own.sealer(), hit, group: own.group };
            Some((keyring.segment.document_row(hit.id), slot))
        });
        place
            .ok_or_else(|| Damaged(format!("id {} is in none of this key's groups", hit.id)).into())
    }
}

pub(super) fn batches(summaries: &[Summary]) -> impl Iterator<Item = &[Summary]> {
    let least = BATCH_BYTES / BATCH as u64;
    hushdex_scheme::batches(summaries, BATCH_BYTES, move |summary| least.max(summary.size.into()))
}
