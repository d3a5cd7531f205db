//! Seals the bulk of a large document, and fetches and opens it again.
//!
//! ```text
//! bulk  masked: the original after its head, and the annex, compressed together if that makes them shorter | zeros
//! ```
//!
//! Each bulk has a key of its own, which lies in its document's outline. Whoever can open the outline can
//! thus open the bulk, in whichever segment the outline is by now.

use hushdex_corpus::{Bulk, Record, StoredBulk};
use hushdex_scheme::packed::{BulkRef, BulkSegment, Fetched};
use hushdex_scheme::{
    Cell, Digest, DocId, Hit, Kind, Manifest, Mask, MaskKey, Nonce, Oracle, Span,
};

use super::compression;
use crate::keys::OwnerKeys;

/// A bulk's key masks nothing else, so one nonce serves all.
const NONCE: Nonce = Nonce([0; Nonce::LEN]);

/// Returns what the outline needs to know of the sealed bulk, and its cells.
pub(super) fn seal(
    owner: &OwnerKeys,
    segment: &BulkSegment,
    place: DocId,
    bulk: &Bulk<'_>,
    may_compress: bool,
) -> (StoredBulk, Vec<Cell<'static>>) {
    let (mut sealed, compressed_len) =
        compression::shrink([bulk.bytes, &bulk.annex].concat(), may_compress);
    let key = owner.bulk_key(place, &sealed);
    Mask::new(Oracle::Aes, &key).apply(NONCE, 0, &mut sealed);
    let stored = StoredBulk {
        reference: BulkRef::to(Hit { segment: segment.id, id: place }, &sealed),
        key: Digest(key.0),
        digest: bulk.digest(),
        bytes_len: bulk.bytes.len() as u32,
        annex_len: bulk.annex.len() as u32,
        compressed_len,
    };
    (stored, Cell::chunks(segment.document_row(place), Kind::Bulk, sealed))
}

/// The cells that an outlined record lacks. `None` for a whole record, or if the manifest has no such bulk.
pub fn bulk_span(manifest: &Manifest, record: &Record) -> Option<Span> {
    let row = record.stored_bulk()?.reference.row;
    manifest.segment(row.segment).map(|segment| segment.document_span(row.id))
}

/// Makes a record whole, given the cells of its [`bulk_span`]. `None` unless they are the bulk that its
/// outline vouches for.
pub fn with_bulk(manifest: &Manifest, record: Record, fetched: &Fetched<'_>) -> Option<Record> {
    let Some(stored) = record.stored_bulk() else { return Some(record) };
    let mut sealed = Cell::join(fetched.within(&bulk_span(manifest, &record)?)).ok()?;
    (BulkRef::to(stored.reference.row, &sealed) == stored.reference).then_some(())?;
    Mask::new(Oracle::Aes, &MaskKey(stored.key.0)).apply(NONCE, 0, &mut sealed);
    let (bytes_len, annex_len) = (stored.bytes_len as usize, stored.annex_len as usize);
    let plain = compression::expand(sealed, stored.compressed_len, bytes_len + annex_len)?;
    let (bytes, annex) = plain.get(..bytes_len + annex_len)?.split_at(bytes_len);
    record.with_bulk(Bulk { bytes, annex: annex.to_vec() })
}
