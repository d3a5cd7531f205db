//! A packed document. Its summary is a leaf of the documents' tree, and has the hash of its body.
//!
//! ```text
//! summary  the body's hash (32) | nonce (12) | masked: heading | annex length (4) | compressed length (4) | zeros
//! body     masked: the original and the annex, compressed together if that makes them shorter | zeros
//! ```

use std::cell::RefCell;

use hushdex_corpus::Record;
use hushdex_scheme::packed::{PackedSegment, Subject, body_hash};
use hushdex_scheme::{Cell, Digest, DocId, Hit, Kind, Nonce};
use subtle::ConstantTimeEq;
use zstd::bulk::{Compressor, Decompressor};

use crate::keys::OwnerKeys;
use crate::prf::Sealer;
use crate::summary::{BODY_OFFSET, Intake, PADDING, Summary, take};

const LEVEL: i32 = 3;
const SHORTEST_BODY: usize = 256;

thread_local! {
    // Setting one up takes longer than a message does. Neither carries anything from one to the next.
    static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::new(compressor());
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

fn compressor() -> Compressor<'static> {
    let mut compressor = Compressor::new(LEVEL).expect("the level exists");
    compressor.include_contentsize(false).expect("the summary has the size");
    compressor
}

/// A document that is ready for the store.
pub struct Sealed {
    /// The summary and the body.
    pub cells: Vec<Cell<'static>>,
    /// Its hash in the documents' tree.
    pub leaf: Digest,
    /// Tells the owner whether a file has changed.
    pub digest: [u8; 16],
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
        let digest = owner.digest(place, &record.document.name, &record.document.bytes);
        let mut summary = Summary::heading(&record, date, intake);
        let (mut body, annex) = (record.document.bytes, record.annex.to_bytes());
        body.extend_from_slice(&annex);
        let compress = || COMPRESSOR.with_borrow_mut(|compressor| compressor.compress(&body)).ok();
        let compressed =
            segment.layout.compressed.then(compress).flatten().filter(|it| it.len() < body.len());
        let lengths = [annex.len(), compressed.as_ref().map_or(0, Vec::len)];
        summary.extend(lengths.map(|len| (len as u32).to_be_bytes()).as_flattened());
        summary.resize(summary.len().next_multiple_of(PADDING), 0);
        body = compressed.unwrap_or(body);
        body.resize(padme(body.len().max(SHORTEST_BODY)), 0);

        let nonce = owner.packed_nonce(place, &summary, &body);
        sealer.mask(nonce, 0, &mut summary);
        sealer.mask(nonce, BODY_OFFSET, &mut body);
        let tree = segment.tree(Subject::Documents);
        let summary = Cell::from_pieces(
            tree.key(0, place.0),
            &[&body_hash(segment.id, place, &body).0, &nonce.0, &summary],
        );
        let leaf = tree.hash(0, place.0, summary.value());
        let mut cells = vec![summary];
        cells.extend(Cell::chunks(segment.document_row(place), Kind::PackedBody, body));
        Sealed { cells, leaf, digest }
    }

    /// The cell must have been verified, or else the body must be opened by [`Self::open_as_owner`].
    pub fn open_summary(&self, hit: Hit, cell: &[u8]) -> Option<Summary> {
        let (body_proof, nonce, text) = self.unmask_summary(cell)?;
        let mut rest = &text[..];
        let summary = Summary::of_heading(&mut rest, hit, nonce)?;
        let [annex_len, compressed_len] =
            [take(&mut rest)?, take(&mut rest)?].map(u32::from_be_bytes);
        Some(Summary { place: self.place, body_proof, annex_len, compressed_len, ..summary })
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
        expand(&summary, body).map(|record| (summary, record))
    }

    fn unmask_summary(&self, mut cell: &[u8]) -> Option<([u8; 32], Nonce, Vec<u8>)> {
        let (hash, nonce) = (take(&mut cell)?, Nonce(take(&mut cell)?));
        let mut text = cell.to_vec();
        self.sealer.mask(nonce, 0, &mut text);
        Some((hash, nonce, text))
    }
}

/// Only a verified body gets here, and it expands to no more than its verified size.
fn expand(summary: &Summary, mut body: Vec<u8>) -> Option<Record> {
    if summary.compressed_len > 0 {
        let (frame, len) =
            (body.get(..summary.compressed_len as usize)?, summary.sealed_size() as usize);
        body = DECOMPRESSOR
            .with_borrow_mut(|decompressor| decompressor.decompress(frame, len))
            .ok()?;
    }
    summary.record(body)
}

/// Padmé (Nikitin and others, 2019): a length keeps only as many leading bits as its exponent has.
fn padme(len: usize) -> usize {
    let exponent = len.ilog2();
    len.next_multiple_of(1 << (exponent - exponent.ilog2() - 1))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_length_is_padded_by_a_sixteenth_at_most() {
        assert_eq!(
            [256, 257, 1000, 1025, 65_537].map(super::padme),
            [256, 272, 1024, 1088, 67_584]
        );
    }
}
