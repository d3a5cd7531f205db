//! A packed document. Its summary is a leaf of the documents' tree, and has the hash of its body.
//!
//! ```text
//! summary  the body's hash (32) | nonce (12) | masked: heading | annex length (4) | compressed length (4) | zeros
//!          a large document's has its head's length (4) before the zeros, and the reference to its bulk after them
//! body     masked: the original or its head, and the annex, compressed together if that makes them shorter | zeros
//! ```

use hushdex_corpus::Record;
use hushdex_scheme::packed::{BulkRef, PackedSegment, Subject, body_hash};
use hushdex_scheme::{Cell, Digest, DocId, Hit, Kind, Nonce};
use subtle::ConstantTimeEq;

use super::compression;
use crate::keys::OwnerKeys;
use crate::prf::Sealer;
use crate::summary::{BODY_OFFSET, Intake, PADDING, Summary, take};

/// A document that is ready for the store.
pub struct Sealed {
    /// The summary and the body.
    pub cells: Vec<Cell<'static>>,
    /// Its hash in the documents' tree.
    pub leaf: Digest,
    /// Tells the owner whether a file has changed.
    pub digest: [u8; 16],
    /// The row of its bulk, if it is large.
    pub bulk: Option<Hit>,
}

/// Seals and opens the document that has one place.
pub(super) struct Slot<'a> {
    pub sealer: &'a Sealer,
    pub segment: &'a PackedSegment,
    pub place: DocId,
}

impl Slot<'_> {
    pub fn seal(
        &self,
        owner: &OwnerKeys,
        record: Record,
        date: Option<i64>,
        intake: Intake<'_>,
    ) -> Sealed {
        let Self { sealer, segment, place } = *self;
        let digest = owner.digest(place, &record.document.name, &record.sha256().0);
        let reference = record.stored_bulk().map(|bulk| bulk.reference);
        let mut summary = Summary::heading(&record, date, intake);
        let (mut body, annex) = (record.document.bytes, record.annex.to_bytes());
        let head_len = reference.map(|_| body.len() as u32);
        body.extend_from_slice(&annex);
        let (mut body, compressed_len) = compression::shrink(body, segment.layout.compressed);
        let lengths = [annex.len() as u32, compressed_len].into_iter().chain(head_len);
        summary.extend(lengths.flat_map(u32::to_be_bytes));
        summary.resize(summary.len().next_multiple_of(PADDING), 0);

        let nonce = owner.packed_nonce(place, &summary, &body);
        sealer.mask(nonce, 0, &mut summary);
        sealer.mask(nonce, BODY_OFFSET, &mut body);
        summary.extend(reference.iter().flat_map(BulkRef::to_bytes));
        let tree = segment.tree(Subject::Documents);
        let summary = Cell::from_pieces(
            tree.key(0, place.0),
            &[&body_hash(segment.id, place, &body).0, &nonce.0, &summary],
        );
        let leaf = tree.hash(0, place.0, summary.value());
        let mut cells = vec![summary];
        cells.extend(Cell::chunks(segment.document_row(place), Kind::PackedBody, body));
        Sealed { cells, leaf, digest, bulk: reference.map(|reference| reference.row) }
    }

    /// The cell must have been verified, or else the body must be opened by [`Self::open_as_owner`].
    pub fn open_summary(&self, hit: Hit, cell: &[u8]) -> Option<Summary> {
        let (body_proof, nonce, text) = self.unmask_summary(cell)?;
        let mut rest = &text[..];
        let summary = Summary::of_heading(&mut rest, hit, nonce)?;
        let [annex_len, compressed_len] =
            [take(&mut rest)?, take(&mut rest)?].map(u32::from_be_bytes);
        let head_len = match BulkRef::split_summary(cell).1 {
            Some(_) => Some(u32::from_be_bytes(take(&mut rest)?)),
            None => None,
        };
        Some(Summary {
            place: self.place,
            body_proof,
            annex_len,
            compressed_len,
            head_len,
            ..summary
        })
    }

    pub fn open_body(&self, summary: &Summary, mut body: Vec<u8>) -> Option<Record> {
        (body_hash(self.segment.id, self.place, &body).0 == summary.body_proof).then_some(())?;
        self.sealer.mask(summary.nonce, BODY_OFFSET, &mut body);
        expand(summary, body)
    }

    /// Verifies by the nonce and not by the tree, so that a damaged node costs a rebuild no document.
    pub fn open_as_owner(
        &self,
        owner: &OwnerKeys,
        cell: &[u8],
        mut body: Vec<u8>,
    ) -> Option<(Summary, Record)> {
        let (_, nonce, text) = self.unmask_summary(cell)?;
        self.sealer.mask(nonce, BODY_OFFSET, &mut body);
        bool::from(owner.packed_nonce(self.place, &text, &body).0.ct_eq(&nonce.0)).then_some(())?;
        let summary = self.open_summary(Hit { segment: self.segment.id, id: self.place }, cell)?;
        // The nonce does not cover the reference in the summary, but it covers the one in the outline.
        let is_vouched = |record: &Record| {
            record.stored_bulk().map(|bulk| bulk.reference) == BulkRef::split_summary(cell).1
        };
        expand(&summary, body).filter(is_vouched).map(|record| (summary, record))
    }

    fn unmask_summary(&self, cell: &[u8]) -> Option<([u8; 32], Nonce, Vec<u8>)> {
        let mut cell = BulkRef::split_summary(cell).0;
        let (hash, nonce) = (take(&mut cell)?, Nonce(take(&mut cell)?));
        let mut text = cell.to_vec();
        self.sealer.mask(nonce, 0, &mut text);
        Some((hash, nonce, text))
    }
}

fn expand(summary: &Summary, body: Vec<u8>) -> Option<Record> {
    summary.record(compression::expand(body, summary.compressed_len, summary.body_size() as usize)?)
}
