//! The documents of the paper's scheme in formats 1 and 2.
//!
//! ```text
//! summary    nonce (12) | sealed: heading | in format 2 a proof | zeros
//! proof      annex length (4) | the generation (8) and change (16) that added it in place, if one did
//!            | the owner's MAC of the body (16) | the owner's MAC of all before (16)
//! body       sealed: the original bytes | the annex | zeros
//! name row   in format 1: id (4) | digest of the id, name and bytes (16) | the owner's MAC (16)
//! ```
//!
//! The summary and the body are sealed under their group's key, which every user of the group has. So the
//! proof, or in format 1 the name row, must show that the owner stored the document.

use hushdex_reader::prf::Setting;
use hushdex_scheme::{Cell, Kind, Nonce, Tag};
use subtle::ConstantTimeEq;

use crate::heading::{BODY_OFFSET, Heading, take};
use crate::opener::{Opened, Proof, Sealed};

/// The heading, which a user of the document's group may have written.
pub fn heading(sealed: &Sealed<'_>) -> Option<Heading> {
    Heading::take(&mut &open_summary(sealed)?.1[..], sealed.segment.format > 1)
}

pub fn open(sealed: &Sealed<'_>, body: Vec<u8>) -> Option<Opened> {
    let ((nonce, summary), id) = (open_summary(sealed)?, sealed.id.0.to_be_bytes());
    let mut rest = &summary[..];
    let heading = Heading::take(&mut rest, sealed.segment.format > 1)?;
    let setting = Setting { label: "body", context: &context(sealed)?, nonce, offset: BODY_OFFSET };
    let body = sealed.sealer.open(&setting, body)?;
    let (original, annex) = body.get(..heading.body_len())?.split_at(heading.size);
    let mac = |label, inputs: &[&[u8]]| sealed.owner.bytes::<16>(label, inputs);
    let digest = mac("digest", &[&id, heading.name.as_bytes(), original]);

    if sealed.segment.format == 1 {
        let tag = Tag(mac("name tag", &[heading.name.as_bytes()]));
        let key = sealed.segment.tagged_row(tag).cell(Kind::Id.at(0));
        let row =
            Cell::from_pieces(key, &[&id, &digest, &mac("name row", &[&tag.0, &id, &digest])]);
        // The name row does not cover the format, and today's hushdex knows more files for mail.
        let mut record = heading.into_record(body)?;
        record.document.redetect_format();
        return Some(Opened { record, proof: Proof::NameRow(row) });
    }
    let proof = match sealed.id.0 < sealed.segment.built {
        true => Proof::None,
        false => take::<8>(&mut rest).and(take(&mut rest)).map(|it| Proof::Change(Tag(it)))?,
    };
    let body_mac = take::<16>(&mut rest)?;
    let (proved, summary_mac) = (&summary[..summary.len() - rest.len()], take::<16>(&mut rest)?);
    let is_owners = mac("owner's body", &[&digest, annex]).ct_eq(&body_mac)
        & mac("owner's summary", &[&id, proved]).ct_eq(&summary_mac);
    bool::from(is_owners).then_some(())?;
    Some(Opened { record: heading.into_record(body)?, proof })
}

fn open_summary(sealed: &Sealed<'_>) -> Option<(Nonce, Vec<u8>)> {
    sealed.sealer.open_with_nonce("summary", &context(sealed)?, &sealed.summary)
}

/// The context of a document's seals, which ties it to its segment, id and group.
fn context(Sealed { segment, id, .. }: &Sealed<'_>) -> Option<Vec<u8>> {
    let group = segment.group_of(*id)?;
    Some([&segment.id.0[..], &id.0.to_be_bytes(), &group.0.to_be_bytes()].concat())
}
