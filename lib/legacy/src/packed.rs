//! The packed documents of format 2.
//!
//! ```text
//! summary   the body's hash (32) | nonce (12) | masked: heading | annex length (4) | compressed length (4) | zeros
//! body      masked: the original and the annex, as one zstd frame unless the compressed length is 0 | zeros
//! ```
//!
//! The nonce is the owner's MAC of both, so it shows that the owner sealed them, and no tree is needed.

use hushdex_scheme::Nonce;
use subtle::ConstantTimeEq;

use crate::heading::{BODY_OFFSET, Heading, take, take_length};
use crate::opener::{Opened, Proof, Sealed};

/// The heading, which nothing vouches for until the document has opened.
pub fn heading(sealed: &Sealed<'_>) -> Option<Heading> {
    Heading::take(&mut &unmask_summary(sealed)?.1[..], true)
}

pub fn open(sealed: &Sealed<'_>, mut body: Vec<u8>) -> Option<Opened> {
    let (nonce, summary) = unmask_summary(sealed)?;
    sealed.sealer.mask(nonce, BODY_OFFSET, &mut body);
    let due = sealed.owner.bytes("packed nonce", &[&sealed.id.0.to_be_bytes(), &summary, &body]);
    bool::from(Nonce::fresh(due).0.ct_eq(&nonce.0)).then_some(())?;

    let mut rest = &summary[..];
    let (heading, compressed_len) = (Heading::take(&mut rest, true)?, take_length(&mut rest)?);
    if compressed_len > 0 {
        body = zstd::bulk::decompress(body.get(..compressed_len)?, heading.body_len()).ok()?;
    }
    Some(Opened { record: heading.into_record(body)?, proof: Proof::None })
}

fn unmask_summary(sealed: &Sealed<'_>) -> Option<(Nonce, Vec<u8>)> {
    let mut rest = &sealed.summary[..];
    let (_body_hash, nonce) = (take::<32>(&mut rest)?, Nonce(take(&mut rest)?));
    let mut text = rest.to_vec();
    sealed.sealer.mask(nonce, 0, &mut text);
    Some((nonce, text))
}
