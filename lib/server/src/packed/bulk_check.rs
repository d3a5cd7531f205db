//! Verifies that the summaries and the rows of bulk that a walk has met belong together, one to one.

use std::collections::BTreeMap;

use hushdex_scheme::packed::BulkRef;
use hushdex_scheme::{Cell, Digest, Hit, Kind, Result, Segment};

use super::check::joined_chunks;
use crate::check::Walk;

#[derive(Default)]
pub struct SeenBulk {
    /// The hash of each row of bulk.
    rows: BTreeMap<Hit, Digest>,
    /// The references in the summaries, each with its document.
    references: Vec<(Hit, BulkRef)>,
}

impl SeenBulk {
    /// Notes the reference in the first cell of a row, if that is a summary that has one.
    pub fn add_reference(&mut self, first: &Cell<'_>) {
        let row = first.key().row;
        let document = row.document_id().map(|id| Hit { segment: row.segment, id });
        self.references.extend(document.zip(BulkRef::in_cell(first)));
    }

    /// Notes a row of a bulk segment.
    pub fn add_row(&mut self, segment: &Segment, cells: &[Cell<'_>]) -> Result<()> {
        let key = cells[0].key().row;
        let id =
            key.document_id().filter(|&id| segment.is_live(id) && segment.document_row(id) == key);
        let is_bulk = cells.iter().all(|cell| cell.key().column.kind == Kind::Bulk);
        let Some((id, sealed)) = id.zip(joined_chunks(cells)).filter(|_| is_bulk) else {
            return Err(cells[0].damaged("is not the whole bulk of a document"));
        };
        let row = Hit { segment: segment.id, id };
        self.rows.insert(row, BulkRef::to(row, &sealed).hash);
        Ok(())
    }

    /// A copy walks only the segments that its target lacks, so a reference may lead to one that was not walked.
    pub fn finish(mut self, walk: &mut Walk<'_>) {
        let manifest = walk.snapshot.manifest();
        for segment in walk.segments.iter().filter_map(|segment| segment.bulk()) {
            let found = self.rows.keys().filter(|row| row.segment == segment.id).count() as u64;
            if found != segment.live_rows() {
                let (id, due) = (segment.id, segment.live_rows());
                walk.faults.note(format_args!("bulk segment {id} has {found} rows, not {due}"));
            }
        }
        for (Hit { segment, id }, BulkRef { row, hash }) in self.references {
            let is_sound = match walk.segments.iter().any(|walked| walked.id == row.segment) {
                true => self.rows.remove(&row) == Some(hash),
                false => manifest.is_live(row),
            };
            if !is_sound {
                walk.faults.note(format_args!(
                    "the bulk of document {id} of segment {segment} is missing, or not the one that the owner signed"
                ));
            }
        }
        for Hit { segment, id } in self.rows.into_keys() {
            walk.faults
                .note(format_args!("row {id} of bulk segment {segment} belongs to no document"));
        }
    }
}
