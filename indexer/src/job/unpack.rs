//! The first job of a compaction: from an export's sealed documents to a packed corpus.

use std::collections::BTreeMap;
use std::io::{Read, Write};

use hushdex_client::rows::{RowMaker, SegmentKeys};
use hushdex_client::rules_of;
use hushdex_corpus::Rules;
use hushdex_scheme::{Cell, StoredManifest, Table};
use hushdex_server::job::Audit;
use hushdex_store::export::text::write_row;
use hushdex_store::export::{Piece, Place, each_piece};

use super::pack::encode;
use super::records::{self, GARBLED, Records};
use crate::{Error, Result};

const AUDIT: &[u8] = b"audit";

/// Sends the pieces of each document's row to one reducer, and the audit to one too.
pub fn gather(
    manifest: &StoredManifest,
    input: &mut dyn Read,
    mut out: Records<'_, impl Write>,
) -> Result<()> {
    let mut audit = Audit::default();
    each_piece(input, &mut Place::default(), |piece, _| {
        if piece.table == Table::Documents && piece.is_live(manifest) {
            audit.saw(&piece);
            if piece.row.document_id().is_some() {
                let mut lines = Vec::new();
                write_row(&mut lines, &piece.owned_cells()?)?;
                out.emit(hex::encode(piece.row.to_bytes()).as_bytes(), &lines)?;
            }
        }
        Ok::<_, Error>(())
    })?;
    out.emit(AUDIT, &serde_json::to_vec(&audit).expect("an audit is numbers"))
}

pub fn open<W: Write>(
    manifest: &StoredManifest,
    keys: &[SegmentKeys],
    input: &mut dyn Read,
    mut out: Records<'_, W>,
) -> Result<()> {
    let mut makers = BTreeMap::new();
    for (segment, keys) in manifest.segments.iter().zip(keys) {
        makers.insert(segment.id, (segment, RowMaker::extending(keys, segment)?));
    }
    let close = |mut row: Vec<Cell<'_>>, out: &mut Records<'_, W>| -> Result<()> {
        row.sort_by_key(|cell| *cell.key());
        let Some(key) = row.first().map(|cell| cell.key().row) else { return Ok(()) };
        let ((segment, maker), id) =
            makers.get(&key.segment).zip(key.document_id()).ok_or(GARBLED)?;
        let mut record = maker.open_record(segment, id, &row, rules_of(manifest)?)?;
        record.move_to(Rules::LATEST);
        out.emit(b"d", &encode(maker.group_name(segment, id), &record))
    };

    let (mut row, mut audit) = (Vec::<Cell<'static>>::new(), None::<Audit>);
    records::each(input, |key, value| {
        if key == AUDIT {
            audit
                .get_or_insert_default()
                .merge(serde_json::from_slice(value).map_err(|_| GARBLED)?);
            return Ok(());
        }
        for line in value.trim_ascii_end().split(|&byte| byte == b'\n') {
            let piece = Piece::of_line(line)?;
            if row.first().is_some_and(|cell| cell.key().row != piece.row) {
                close(std::mem::take(&mut row), &mut out)?;
            }
            row.extend(piece.owned_cells()?);
        }
        Ok(())
    })?;
    close(row, &mut out)?;
    Ok(audit.map_or(Ok(()), |audit| audit.confirm(manifest, Table::Documents))?)
}
