//! From hits to summaries, and from summaries to documents.

use std::cmp::Reverse;
use std::collections::HashSet;

use hushdex_corpus::{Document, Name, Record};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::{Cell, DocId, Hit, Hits, Kind, RowKey};
use rayon::prelude::*;

use super::Reader;
use crate::document::Slot;
use crate::paper::keyring::Keyring;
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
            summaries.extend(self.summaries_at_once(batch)?);
        }
        summaries.sort_by(|a, b| (Reverse(a.date), &a.name).cmp(&(Reverse(b.date), &b.name)));
        Ok(summaries)
    }

    /// The documents of these summaries, in order, fetched as they are needed.
    pub fn documents(&self, summaries: &[Summary]) -> impl Iterator<Item = Result<Document>> {
        self.records(summaries).map(|record| Ok(record?.document))
    }

    /// As [`Self::documents`]. A record has the text that was indexed, so it needs no parser.
    pub fn records(&self, summaries: &[Summary]) -> impl Iterator<Item = Result<Record>> {
        batches(summaries).flat_map(|batch| match self.records_at_once(batch) {
            Ok(records) => records.into_iter().map(Ok).collect(),
            Err(error) => vec![Err(error)],
        })
    }

    /// As [`Self::records`], in one read.
    pub fn records_at_once(&self, summaries: &[Summary]) -> Result<Vec<Record>> {
        let (hits, rules) =
            (Vec::from_iter(summaries.iter().map(|summary| summary.hit)), self.rules);
        self.open(&hits, Kind::Body, |at, slot, body| slot.open_body(&summaries[at], body, rules))
    }

    /// The summaries of these hits, in their order and in one read.
    pub fn summaries_at_once(&self, hits: &[Hit]) -> Result<Vec<Summary>> {
        self.committed(
            self.open(hits, Kind::Summary, |_, slot, sealed| slot.open_summary(&sealed))?,
        )
    }

    fn committed(&self, summaries: Vec<Summary>) -> Result<Vec<Summary>> {
        for summary @ Summary { hit, .. } in &summaries {
            if !summary.was_committed(&self.history)? {
                return Err(Error::Forged(format!(
                    "document {} of segment {}",
                    hit.id, hit.segment
                )));
            }
        }
        Ok(summaries)
    }

    /// A good batch for [`Self::each_summary`]. Over an export, each read is a job.
    pub const SUMMARIES_AT_ONCE: usize = 1 << 18;

    /// Calls `visit` with the group and summary of every document in some groups, which are sorted.
    /// It searches for nothing, so it works on an export too. Each read asks for `batch` ids.
    pub fn each_summary(
        &self,
        groups: &[&str],
        batch: usize,
        mut visit: impl FnMut(&str, Summary),
    ) -> Result<()> {
        let is_wanted = |&hit: &Hit| {
            self.group_of(hit).is_some_and(|group| groups.binary_search(&group).is_ok())
        };
        for segment in &self.server.manifest().segments {
            let mut hits = segment
                .live_ids()
                .map(|id| Hit { segment: segment.id, id })
                .filter(is_wanted)
                .peekable();
            while hits.peek().is_some() {
                let mut places = hits
                    .by_ref()
                    .take(batch)
                    .map(|hit| self.place(hit))
                    .collect::<Result<Vec<_>>>()?;
                let cells = self.read(&places, Kind::Summary)?;
                if !segment.marks_deletions() {
                    let there: HashSet<_> = cells.iter().map(|cell| cell.key().row).collect();
                    places.retain(|(row, _)| there.contains(row));
                }
                let summaries =
                    open_cells(&places, &cells, |_, slot, sealed| slot.open_summary(&sealed))?;
                for summary in self.committed(summaries)? {
                    visit(self.group_of(summary.hit).unwrap_or_default(), summary);
                }
            }
        }
        Ok(())
    }

    /// The name of a document's group, if it is one of this reader's.
    pub fn group_of(&self, hit: Hit) -> Option<&str> {
        let keyring = self.keyrings.iter().find(|keyring| keyring.segment.id == hit.segment)?;
        Some(&keyring.group(keyring.segment.group_of(hit.id)?)?.name)
    }

    pub fn document(&self, summary: &Summary) -> Result<Document> {
        Ok(self.records_at_once(std::slice::from_ref(summary))?.remove(0).document)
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
        let hit = |cell: &Cell<'_>| {
            let id = *cell.value().first_chunk().ok_or_else(|| cell.damaged("is not an id"))?;
            Ok(Hit { segment: cell.key().row.segment, id: DocId(u32::from_be_bytes(id)) })
        };
        let hits = self.server.read(&spans)?.iter().map(hit).collect::<Result<Vec<_>>>()?;
        let mut summaries = self.summaries_at_once(&hits)?;
        match &summaries[..] {
            [one] if one.name != *name => Err(Error::Forged(format!("the name {name}"))),
            [] | [_] => Ok(summaries.pop()),
            _ => Err(Error::NamedTwice(name.clone())),
        }
    }

    /// Fetches one kind of value for each hit, and opens them in parallel.
    fn open<T: Send>(
        &self,
        hits: &[Hit],
        kind: Kind,
        open: impl Fn(usize, &Slot<'_>, Vec<u8>) -> Option<T> + Sync,
    ) -> Result<Vec<T>> {
        let places = hits.iter().map(|&hit| self.place(hit)).collect::<Result<Vec<_>>>()?;
        open_cells(&places, &self.read(&places, kind)?, open)
    }

    fn read(&self, places: &[(RowKey, Slot<'_>)], kind: Kind) -> Result<Vec<Cell<'_>>> {
        let mut spans: Vec<_> = places.iter().map(|(row, _)| row.span(kind, kind)).collect();
        // In the order in which they are shown, they would tell the server their dates' order.
        spans.sort_unstable_by_key(|span| span.row);
        spans.dedup();
        Ok(if spans.is_empty() { Vec::new() } else { self.server.read(&spans)? })
    }

    fn place(&self, Hit { segment, id }: Hit) -> Result<(RowKey, Slot<'_>)> {
        let keyring = self.keyrings.iter().find(|keyring| keyring.segment.id == segment);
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

/// Opens the value that `cells` have for each place.
fn open_cells<T: Send>(
    places: &[(RowKey, Slot<'_>)],
    cells: &[Cell<'_>],
    open: impl Fn(usize, &Slot<'_>, Vec<u8>) -> Option<T> + Sync,
) -> Result<Vec<T>> {
    let mut values: Vec<_> = cells.chunk_by(|a, b| a.key().row == b.key().row).collect();
    values.sort_by_key(|value| value[0].key().row);
    let open_one = |(at, (row, slot)): (usize, &(RowKey, Slot<'_>))| {
        let what = || format!("document {} of segment {}", slot.id, slot.segment.id);
        let value =
            values.binary_search_by_key(row, |value| value[0].key().row).ok().map(|at| values[at]);
        let value = value.ok_or_else(|| Damaged(format!("{} is missing", what())))?;
        open(at, slot, Cell::join(value)?).ok_or_else(|| Error::Forged(what()))
    };
    let opened: Vec<_> = if places.len() < SHARE {
        places.iter().enumerate().map(open_one).collect()
    } else {
        places.par_iter().enumerate().map(open_one).collect()
    };
    // In order, so that the first fault is the one reported.
    opened.into_iter().collect()
}

pub(super) fn batches(summaries: &[Summary]) -> impl Iterator<Item = &[Summary]> {
    let least = BATCH_BYTES / BATCH as u64;
    hushdex_scheme::batches(summaries, BATCH_BYTES, move |summary| least.max(summary.sealed_size()))
}
