//! A manifest with the exact bytes that the owner vouched for.
//!
//! A manifest is read only if its signature holds under the key that it names. Each reader must still
//! confirm whose key that is.

use std::ops::Deref;

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::envelope::raw_json;
use crate::{Digest, Error, FORMAT, Manifest, PublicKey, Result, Segment, Signature, legacy};

pub(crate) const BAD_SIGNATURE: &str = "fails authentication: its signature does not fit it";

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Mac(#[serde(with = "hex")] pub [u8; 32]);

/// A manifest, its signature and two MACs. Users can make the readers' MAC, but not the owner's.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "SignedJson", into = "SignedJson")]
pub struct SignedManifest {
    manifest: Manifest,
    json: SignedJson,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
struct SignedJson {
    manifest: Box<RawValue>,
    owner_mac: Mac,
    reader_mac: Mac,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    signature: Option<Signature>,
}

impl SignedManifest {
    /// `sign` returns the owner's and the readers' MAC of the bytes that it is given.
    pub fn new(manifest: Manifest, sign: impl FnOnce(&[u8]) -> (Mac, Mac)) -> Self {
        let raw = raw_json(&manifest);
        let (owner_mac, reader_mac) = sign(raw.get().as_bytes());
        Self {
            manifest,
            json: SignedJson { manifest: raw, owner_mac, reader_mac, signature: None },
        }
    }

    /// Adds the signature. `sign` is given [`Self::hash`].
    pub fn with_signature(mut self, sign: impl FnOnce(&Digest) -> Signature) -> Self {
        self.json.signature = Some(sign(&self.hash()));
        self
    }

    pub fn signed_bytes(&self) -> &[u8] {
        self.json.manifest.get().as_bytes()
    }

    /// What is signed, and what its children name.
    pub fn hash(&self) -> Digest {
        Digest::of("manifest", &[self.signed_bytes()])
    }

    pub fn owner_mac(&self) -> &Mac {
        &self.json.owner_mac
    }

    pub fn reader_mac(&self) -> &Mac {
        &self.json.reader_mac
    }

    /// Fails unless this owner signed it.
    pub fn confirm_signer(&self, owner: PublicKey) -> Result<()> {
        if !self.is_signed() {
            return Err(Error::Unauthorized("is of format 1, which has no signature"));
        }
        if self.authority.public_key != owner {
            return Err(Error::Unauthorized("is signed by another owner"));
        }
        let is_genuine = |signature: &Signature| owner.verifies(&self.hash(), signature);
        match self.json.signature.as_ref().is_some_and(is_genuine) {
            true => Ok(()),
            false => Err(Error::Unauthorized(BAD_SIGNATURE)),
        }
    }

    /// Fails unless the signer of `current` made this from it. An upgrade brings the first signer.
    pub fn confirm_child_of(&self, kind: &'static str, current: &Self) -> Result<()> {
        self.base().confirm_current(kind, current)?;
        let signed = if current.is_signed() { current } else { self };
        self.confirm_signer(signed.authority.public_key)?;
        if self.authority.parent_hash != current.hash() {
            return Err(Error::OtherHistory(kind));
        }
        let new_epochs = u64::from(self.epoch != current.epoch);
        if self.authority.epoch_number != current.authority.epoch_number + new_epochs {
            return Err(Error::Unauthorized("has an epoch out of turn"));
        }
        Ok(())
    }

    /// Fails unless the signer of `current` made this as a later generation of the same collection. Only the
    /// lineage can show that it also descends from `current`.
    pub fn confirm_later_than(&self, kind: &'static str, current: &Self) -> Result<()> {
        if self.collection != current.collection {
            return Err(Error::OtherCollection(kind));
        }
        let signed = if current.is_signed() { current } else { self };
        self.confirm_signer(signed.authority.public_key)?;
        let is_later = self.generation > current.generation
            && self.authority.epoch_number >= current.authority.epoch_number;
        if is_later { Ok(()) } else { Err(Error::Stale(kind)) }
    }
}

impl Deref for SignedManifest {
    type Target = Manifest;

    fn deref(&self) -> &Manifest {
        &self.manifest
    }
}

impl TryFrom<SignedJson> for SignedManifest {
    type Error = Error;

    fn try_from(json: SignedJson) -> Result<Self> {
        let text = json.manifest.get();
        let manifest: Manifest = match json.signature {
            Some(_) => serde_json::from_str(text).map_err(|it| Error::malformed("manifest", it))?,
            None => legacy::unsigned_manifest(text)?,
        };
        if manifest.format > FORMAT {
            return Err(Error::NewerFormat { kind: "manifest", found: manifest.format });
        }
        let signed = Self { manifest, json };
        if signed.json.signature.is_some() {
            signed.confirm_signer(signed.authority.public_key)?;
        }
        signed.all_segments().try_for_each(Segment::validate)?;
        let fits = |segment: &Segment| {
            segment.scheme() == signed.scheme()
                && segment.updates() == signed.updates
                && segment.format == signed.format
        };

        if signed.segments.is_empty()
            || !signed.all_segments().all(fits)
            || signed.segments.iter().any(|segment| segment.bulk().is_some())
            || signed.bulk.iter().any(|segment| segment.bulk().is_none())
            || signed.authority.lineage.end() != Some(signed.generation)
        {
            return Err(Error::malformed("manifest", "its parts do not fit it"));
        }
        Ok(signed)
    }
}

impl From<SignedManifest> for SignedJson {
    fn from(signed: SignedManifest) -> Self {
        signed.json
    }
}
