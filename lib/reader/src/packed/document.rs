//! A packed document. Its summary is a leaf of the documents' tree, and has the hash of its body.
//!
//! ```text
//! summary  the body's hash (32) | nonce (12) | masked: heading | annex length (4) | compressed length (4) | zeros
//!          a large document's has its head's length (4) before the zeros, and the reference to its bulk after them
//! body     masked: the original or its head, and the annex, compressed together if that makes them shorter | zeros
//! ```

use hushdex_corpus::{DocumentId, Record};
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
    /// Its lasting id.
    pub id: DocumentId,
    /// The row of its bulk, if it is large.
    pub bulk: Option<Hit>,
}

/// A document that is compressed and padded, and belongs to no segment.
pub struct Unmasked {
    summary: Vec<u8>,
    body: Vec<u8>,
    reference: Option<BulkRef>,
    id: DocumentId,
}

impl Unmasked {
    pub(super) fn expand(self, summary: &Summary) -> Option<Record> {
        expand(summary, self.body)
    }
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
        mut record: Record,
        date: Option<i64>,
        intake: Intake<'_>,
    ) -> Sealed {
        let accession = intake.accession_of(&record);
        record.accession = Some(accession);
        let reference = record.stored_bulk().map(|bulk| bulk.reference);
        let mut summary = Summary::heading(&record, date, intake);
        let (mut body, annex) = (record.document.bytes, record.annex.to_bytes());
        let head_len = reference.map(|_| body.len() as u32);
        body.extend_from_slice(&annex);
        let (body, compressed_len) = compression::shrink(body, self.segment.layout.compressed);
        let lengths = [annex.len() as u32, compressed_len].into_iter().chain(head_len);
        summary.extend(lengths.flat_map(u32::to_be_bytes));
        summary.resize(summary.len().next_multiple_of(PADDING), 0);
        self.mask(owner, Unmasked { summary, body, reference, id: accession.id })
    }

    pub fn mask(&self, owner: &OwnerKeys, document: Unmasked) -> Sealed {
        let Self { sealer, segment, place } = *self;
        let Unmasked { mut summary, mut body, reference, id } = document;
        let nonce = owner.packed_nonce(place, &summary, &body, reference);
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
        Sealed { cells, leaf, id, bulk: reference.map(|reference| reference.row) }
    }

    /// The cell must have been verified, or else the body must be opened by [`Self::unmask`].
    pub fn open_summary(&self, hit: Hit, cell: &[u8]) -> Option<Summary> {
        let (body_proof, nonce, text) = self.unmask_summary(cell)?;
        let mut rest = &text[..];
        let summary = Summary::of_heading(&mut rest, hit, nonce)?;
        let [annex_len, compressed_len] =
            [take(&mut rest)?, take(&mut rest)?].map(u32::from_be_bytes);
        let split = match BulkRef::split_summary(cell).1 {
            Some(reference) => Some((u32::from_be_bytes(take(&mut rest)?), reference.row)),
            None => None,
        };
        Some(Summary { place: self.place, body_proof, annex_len, compressed_len, split, ..summary })
    }

    pub fn open_body(&self, summary: &Summary, mut body: Vec<u8>) -> Option<Record> {
        (body_hash(self.segment.id, self.place, &body).0 == summary.body_proof).then_some(())?;
        self.sealer.mask(summary.nonce, BODY_OFFSET, &mut body);
        expand(summary, body)
    }

    /// Verifies by the nonce and not by the tree, so that a damaged node costs a rebuild no document.
    pub fn unmask(
        &self,
        owner: &OwnerKeys,
        cell: &[u8],
        mut body: Vec<u8>,
    ) -> Option<(Summary, Unmasked)> {
        let ((_, nonce, text), reference) =
            (self.unmask_summary(cell)?, BulkRef::split_summary(cell).1);
        self.sealer.mask(nonce, BODY_OFFSET, &mut body);
        let due = owner.packed_nonce(self.place, &text, &body, reference);
        bool::from(due.0.ct_eq(&nonce.0)).then_some(())?;
        let summary = self.open_summary(Hit { segment: self.segment.id, id: self.place }, cell)?;
        let id = summary.accession.id;
        Some((summary, Unmasked { summary: text, body, reference, id }))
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
