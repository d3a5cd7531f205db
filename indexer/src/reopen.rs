//! Documents that are sealed already, on their way into a new segment.

use std::collections::BTreeSet;

use hushdex_client::owner::Owner;
use hushdex_corpus::{Corpus, Rules};
use hushdex_scheme::{DocId, Error::Damaged, Hit, Kind, Segment, Table};
use hushdex_server::Server;
use rayon::prelude::*;

use crate::{Progress, Result, Stage};

/// About this much is fetched at a time. Over an export, each fetch is a job.
pub const BATCH_BYTES: u64 = 128 << 20;

/// Opens the live documents of some segments, but for `dropped`, into an encrypted temporary file.
/// They are bound for a segment with these `rules`.
pub fn reopen(
    owner: &Owner,
    server: &dyn Server,
    segments: &[Segment],
    dropped: &BTreeSet<Hit>,
    rules: Rules,
    progress: &dyn Progress,
) -> Result<Corpus> {
    let (census, mut batches, mut bytes) = (&server.manifest().census, vec![Vec::new()], 0);
    for (at, segment) in segments.iter().enumerate() {
        let ids: Vec<_> = segment.ranges.iter().flat_map(|range| range.ids()).map(DocId).collect();
        let mean =
            census.segment_bytes(Table::Documents, segment.id) / ids.len().max(1) as u64 + 256;
        for id in ids {
            bytes += mean;
            if bytes > BATCH_BYTES {
                batches.push(Vec::new());
                bytes = mean;
            }
            batches.last_mut().expect("there is one").push((at, id));
        }
    }
    progress.start(Stage::Opening, batches.iter().map(Vec::len).sum::<usize>() as u64);

    let makers = segments.iter().map(|segment| owner.maker_for(segment, &BTreeSet::new()));
    let makers = makers.collect::<hushdex_client::Result<Vec<_>>>()?;
    let mut corpus = Corpus::default();
    for batch in batches {
        let span = |&(at, id): &(usize, DocId)| {
            segments[at].document_row(id).span(Kind::Summary, Kind::Body)
        };
        let cells = server.read(&batch.iter().map(span).collect::<Vec<_>>())?;
        let open = |row: &[hushdex_scheme::Cell<'_>]| {
            let key = row[0].key().row;
            let place = segments
                .iter()
                .position(|segment| segment.id == key.segment)
                .zip(key.document_id());
            let (at, id) = place.ok_or_else(|| row[0].damaged("was not asked for"))?;
            let mut record = makers[at].open_record(&segments[at], id, row, owner.rules())?;
            record.move_to(rules);
            let group = makers[at].group_name(&segments[at], id);
            Ok((!dropped.contains(&Hit { segment: key.segment, id })).then_some((group, record)))
        };
        let opened: Vec<Result<_>> =
            cells.par_chunk_by(|a, b| a.key().row == b.key().row).map(open).collect();
        for opened in opened {
            opened?
                .into_iter()
                .try_for_each(|(group, record)| corpus.push_admitted(group, record))?;
        }
        progress.advance(batch.len() as u64);
    }
    Ok(corpus)
}

/// A rebuild drops the old ciphertext, so it must not go on without a document.
pub fn confirm_count(found: u64, expected: u64) -> Result<()> {
    if found == expected {
        return Ok(());
    }
    Err(Damaged(format!("{found} documents could be opened, not {expected}; nothing was changed"))
        .into())
}
