//! A sealed document: a small summary, and the body.
//!
//! ```text
//! summary  nonce (12) | sealed: heading | proof | zeros
//! proof    the annex's length (4) | the change that added it (24), if no build did
//!          | the owner's MAC of the body (16) | the owner's MAC of all before (16)
//! body     sealed: the original bytes | the annex | zeros
//! ```
//!
//! Both share the nonce, at different offsets of its stream. Both are sealed under the group's key,
//! with the nonce, the segment, the id and the group, so neither can be moved or paired with another.

use hushdex_corpus::Record;
use hushdex_scheme::{Cell, DocId, Group, Hit, Kind, Nonce, SegmentCore};
use subtle::ConstantTimeEq;

use crate::added_by::AddedBy;
use crate::keys::OwnerKeys;
use crate::prf::{Sealer, Setting};
use crate::summary::{BODY_OFFSET, Intake, PADDING, Summary, take};

/// All that is sealed of a document.
pub(crate) struct Plain {
    pub record: Record,
    pub date: Option<i64>,
    pub digest: [u8; 16],
    pub added_by: Option<AddedBy>,
    pub padded_len: usize,
}

/// Seals and opens the one document that has this place in a collection.
pub(crate) struct Slot<'a> {
    pub sealer: &'a Sealer,
    /// With these, a document that a user of its group made does not open.
    pub owner: Option<&'a OwnerKeys>,
    pub segment: &'a SegmentCore,
    pub id: DocId,
    pub group: Group,
}

impl Slot<'_> {
    pub fn hit(&self) -> Hit {
        Hit { segment: self.segment.id, id: self.id }
    }

    pub fn seal(&self, plain: Plain, intake: Intake<'_>) -> Vec<Cell<'static>> {
        let mut summary = Summary::heading(&plain.record, plain.date, intake);
        let (mut bytes, annex) = (plain.record.document.bytes, plain.record.annex.to_bytes());
        if let Some(owner) = self.owner {
            summary.extend((annex.len() as u32).to_be_bytes());
            summary.extend(AddedBy::to_bytes(plain.added_by));
            summary.extend(owner.body_mac(&plain.digest, &annex));
            summary.extend(owner.summary_mac(self.id, &summary));
        }
        let nonce = intake.seed.document_nonce(&plain.digest, &summary, &annex);
        summary.resize(summary.len().next_multiple_of(PADDING), 0);
        bytes.reserve_exact(plain.padded_len - bytes.len() + Sealer::MAC_LEN + Cell::CHECKSUM_LEN);
        bytes.extend_from_slice(&annex);
        bytes.resize(plain.padded_len, 0);

        let (context, row) = (self.context(), self.segment.document_row(self.id));
        let summary = self.sealer.seal_with_nonce("summary", &context, nonce, summary);
        let mut cells = Cell::chunks(row, Kind::Summary, summary);
        let body = self.sealer.seal(&body_setting(&context, nonce), bytes);
        cells.extend(Cell::chunks(row, Kind::Body, body));
        cells
    }

    /// Whether its change was committed is for the caller to confirm.
    pub fn open_summary(&self, sealed: &[u8]) -> Option<Summary> {
        let (nonce, text) = self.sealer.open_with_nonce("summary", &self.context(), sealed)?;
        let mut rest = &text[..];
        let mut summary = Summary::of_heading(&mut rest, self.hit(), nonce)?;
        summary.annex_len = u32::from_be_bytes(take(&mut rest)?);
        summary.added_by = AddedBy::take(&mut rest, self.segment, self.id)?;
        summary.body_proof[..16].copy_from_slice(&take::<16>(&mut rest)?);
        let (proved, mac) = (&text[..text.len() - rest.len()], take::<16>(&mut rest)?);
        let is_owners = |owner: &OwnerKeys| owner.summary_mac(self.id, proved).ct_eq(&mac).into();
        self.owner.is_none_or(is_owners).then_some(summary)
    }

    pub fn open_body(&self, summary: &Summary, sealed: Vec<u8>) -> Option<Record> {
        let bytes = self.sealer.open(&body_setting(&self.context(), summary.nonce), sealed)?;
        let (original, annex) =
            bytes.get(..summary.sealed_size() as usize)?.split_at(summary.size as usize);
        let is_owners = |owner: &OwnerKeys| {
            owner
                .body_mac(&owner.digest(self.id, &summary.name, original), annex)
                .ct_eq(&summary.body_proof[..16])
                .into()
        };
        self.owner.is_none_or(is_owners).then(|| summary.record(bytes))?
    }

    fn context(&self) -> [u8; 18] {
        let mut context = [0; 18];
        context[..12].copy_from_slice(&self.segment.id.0);
        context[12..16].copy_from_slice(&self.id.0.to_be_bytes());
        context[16..].copy_from_slice(&self.group.0.to_be_bytes());
        context
    }
}

fn body_setting(context: &[u8], nonce: Nonce) -> Setting<'_> {
    Setting { label: "body", context, nonce, offset: BODY_OFFSET }
}
