//! Reads every live document of an outdated collection from its store.

use std::collections::{BTreeSet, HashMap, HashSet};

use hushdex_corpus::Record;
use hushdex_reader::owner::{Loss, Owner, read_what_is_sound};
use hushdex_reader::{Error, Result};
use hushdex_scheme::{Cell, DocId, Hit, Segment, Table, Updates};
use hushdex_server::Server;
use rayon::prelude::*;

use crate::opener::{Opener, Unproven, into_record, segment_keys};

/// About this much is fetched at a time.
const BATCH_BYTES: u64 = 128 << 20;

/// Visits each document that the owner stored, with its group. Returns what is missing or damaged.
pub fn each_document<E: From<Error>>(
    server: &dyn Server,
    owner: &Owner,
    mut visit: impl FnMut(&str, Record) -> Result<(), E>,
) -> Result<Vec<Loss>, E> {
    let manifest = server.manifest();
    let mut losses = Vec::new();
    let mut found = 0;
    for segment in &manifest.segments {
        let opener = Opener::new(segment, &segment_keys(owner, segment)?)?;
        let ids = Vec::from_iter(segment.live_ids());
        for ids in ids.chunks(batch_len(server, segment, ids.len())) {
            for (id, opened) in open_all(server, &opener, ids)? {
                found += 1;
                match opened {
                    Ok(record) => visit(opener.group_name(id), record)?,
                    Err(loss) => losses.push(loss),
                }
            }
        }
    }
    if found != manifest.documents {
        losses.push(Loss::Count { found, expected: manifest.documents });
    }
    Ok(losses)
}

fn batch_len(server: &dyn Server, segment: &Segment, documents: usize) -> usize {
    let bytes = server.manifest().census.segment_bytes(Table::Documents, segment.id);
    let each = (bytes / documents.max(1) as u64).saturating_add(256);
    (BATCH_BYTES / each).max(1) as usize
}

/// Opens some documents in two reads: one for their rows, and one for their name rows.
fn open_all(
    server: &dyn Server,
    opener: &Opener<'_>,
    ids: &[DocId],
) -> Result<Vec<(DocId, Result<Record, Loss>)>> {
    let segment = opener.segment;
    let spans = Vec::from_iter(ids.iter().map(|&id| segment.document_span(id)));
    let cells = read_what_is_sound(server, &spans)?;
    let rows = cells.chunk_by(|a, b| a.key().row == b.key().row);
    let rows = HashMap::<_, _>::from_iter(rows.map(|row| (row[0].key().row, row)));
    let row_of = |id| rows.get(&segment.document_row(id)).copied().unwrap_or_default();

    // A deletion in place left no mark, so there a missing row is a deleted document's.
    let is_expected = |&id: &DocId| segment.updates() != Updates::InPlace || !row_of(id).is_empty();
    let ids = Vec::from_iter(ids.iter().copied().filter(is_expected));
    let opened: Vec<_> = ids.par_iter().map(|&id| opener.open_unproven(id, row_of(id))).collect();

    let keys = BTreeSet::from_iter(opened.iter().flatten().map(|it| *it.name_row.key()));
    let names = read_what_is_sound(server, &Vec::from_iter(keys.iter().map(|key| key.span())))?;
    let names = HashSet::<_>::from_iter(names.iter().map(|cell| (*cell.key(), cell.value())));
    let is_owners = |name_row: &Cell<'_>| names.contains(&(*name_row.key(), name_row.value()));

    let judge = |(id, opened): (DocId, Option<Unproven>)| {
        let loss = || Loss::Document {
            hit: Hit { segment: segment.id, id },
            group: opener.group_name(id).to_owned(),
            name: opener.claimed_name(id, row_of(id)),
        };
        let proven = opened.filter(|opened| is_owners(&opened.name_row));
        (id, proven.map(|proven| into_record(proven.document)).ok_or_else(loss))
    };
    Ok(ids.iter().copied().zip(opened).map(judge).collect())
}
