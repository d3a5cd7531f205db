//! Reads every live document of an outdated collection from its store.

use std::collections::{BTreeSet, HashMap, HashSet};

use hushdex_corpus::Record;
use hushdex_reader::owner::{Loss, Owner, read_what_is_sound};
use hushdex_reader::{Error, Result};
use hushdex_scheme::{Cell, DocId, Hit, Segment, Table, Tag, Updates, batches};
use hushdex_server::{History, Server};
use rayon::prelude::*;

use crate::opener::{Opened, Opener, Proof, segment_keys};

/// About this much is fetched at a time, and about this much is opened at a time.
const BATCH_BYTES: u64 = 128 << 20;

/// A document's id and the cells of its row, of which there may be none.
type Row<'a> = (DocId, &'a [Cell<'a>]);

/// Visits each document that the owner stored, with its group. Returns what is missing or damaged.
pub fn each_document<E: From<Error>>(
    server: &dyn Server,
    owner: &Owner,
    mut visit: impl FnMut(&str, Record) -> Result<(), E>,
) -> Result<Vec<Loss>, E> {
    let (manifest, changes) = (server.manifest(), committed_changes(server)?);
    let (mut losses, mut found) = (Vec::new(), 0);
    for segment in &manifest.segments {
        let opener = Opener::new(segment, &segment_keys(owner, segment)?)?;
        let ids = Vec::from_iter(segment.live_ids());
        for ids in ids.chunks(batch_len(server, segment, ids.len())) {
            let spans = Vec::from_iter(ids.iter().map(|&id| segment.document_span(id)));
            let cells = read_what_is_sound(server, &spans)?;
            let rows = rows_of(segment, ids, &cells);
            found += rows.len() as u64;
            // A compressed document may expand a thousandfold.
            let size = |&(id, row): &Row<'_>| {
                opener.claimed_heading(id, row).map_or(0, |heading| heading.body_len() as u64)
            };
            for rows in batches(&rows, BATCH_BYTES, size) {
                for (&(id, row), record) in
                    rows.iter().zip(open_all(server, &opener, rows, &changes)?)
                {
                    match record {
                        Some(record) => visit(opener.group_name(id), record)?,
                        None => losses.push(Loss::Document {
                            hit: Hit { segment: segment.id, id },
                            group: opener.group_name(id).to_owned(),
                            name: opener.claimed_heading(id, row).map(|heading| heading.name),
                        }),
                    }
                }
            }
        }
    }
    if found != manifest.documents {
        losses.push(Loss::Count { found, expected: manifest.documents });
    }
    Ok(losses)
}

/// The changes that led to the manifest, but for those in a damaged page of the lineage.
fn committed_changes(server: &dyn Server) -> Result<BTreeSet<Tag>> {
    let (manifest, history) = (server.manifest(), History::of(server));
    let lineage = &manifest.authority.lineage;
    let mut changes = BTreeSet::from_iter(lineage.recent.iter().copied().chain([manifest.change]));
    for page in 0..lineage.filed.div_ceil(hushdex_scheme::Lineage::PAGE) {
        match history.page(page).map_err(Error::from) {
            Err(error) if error.damage().is_some() => {}
            page => changes.extend(page?),
        }
    }
    Ok(changes)
}

fn batch_len(server: &dyn Server, segment: &Segment, documents: usize) -> usize {
    let bytes = server.manifest().census.segment_bytes(Table::Documents, segment.id);
    let each = (bytes / documents.max(1) as u64).saturating_add(256);
    (BATCH_BYTES / each).max(1) as usize
}

fn rows_of<'a>(segment: &Segment, ids: &[DocId], cells: &'a [Cell<'a>]) -> Vec<Row<'a>> {
    let rows = cells.chunk_by(|a, b| a.key().row == b.key().row);
    let rows = HashMap::<_, _>::from_iter(rows.map(|row| (row[0].key().row, row)));
    let with_row = |&id| (id, rows.get(&segment.document_row(id)).copied().unwrap_or_default());
    // In format 1 a deletion in place left no mark, so there a missing row is a deleted document's.
    let marks_deletions = segment.format > 1 || segment.updates() != Updates::InPlace;
    ids.iter().map(with_row).filter(|(_, row)| marks_deletions || !row.is_empty()).collect()
}

/// The record in each row, if the owner stored it. In format 1 this takes one read, for the name rows.
fn open_all(
    server: &dyn Server,
    opener: &Opener<'_>,
    rows: &[Row<'_>],
    changes: &BTreeSet<Tag>,
) -> Result<Vec<Option<Record>>> {
    let opened: Vec<_> = rows.par_iter().map(|&(id, row)| opener.open_unproven(id, row)).collect();
    let keys = BTreeSet::from_iter(opened.iter().flatten().filter_map(|it| match &it.proof {
        Proof::NameRow(row) => Some(*row.key()),
        _ => None,
    }));
    let spans = Vec::from_iter(keys.iter().map(|key| key.span()));
    let names = if spans.is_empty() { Vec::new() } else { read_what_is_sound(server, &spans)? };
    let names = HashSet::<_>::from_iter(names.iter().map(|cell| (*cell.key(), cell.value())));
    let is_stored = |row: &Cell<'_>| names.contains(&(*row.key(), row.value()));
    let proven = |Opened { record, proof }| proof.holds(is_stored, changes).then_some(record);
    Ok(opened.into_iter().map(|opened| opened.and_then(proven)).collect())
}
