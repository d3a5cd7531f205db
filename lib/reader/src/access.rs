//! The sealed rows of the meta table: the owner's catalog, and a grant for each user.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::analyzer;
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::{Cell, Epoch, Mac, Manifest, Pass, PublicKey, RowKey, SignedManifest};
use hushdex_server::{Server, meta_row};
use hushdex_sources::Root;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::keys::{CollectionKeys, GroupSecret, ReadersSecret};
use crate::owner::Hold;
use crate::prf::{Sealer, Secret};
use crate::{Error, Result, UserKey};

/// Hides the lengths of names.
const PADDING: usize = 1024;

/// The names behind the labels. Only the owner can open it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Catalog {
    pub groups: BTreeSet<String>,
    /// Whether a document's top folder says which group it is in.
    pub top_folders: bool,
    /// Whether that is known to hold of every document.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub all_in_top_folders: bool,
    /// For each group into which documents were moved, the groups that those have been in.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub moves: BTreeMap<String, BTreeSet<String>>,
    pub users: BTreeMap<String, User>,
    /// Where the documents came from, oldest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub roots: Vec<Root>,
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub holds: BTreeMap<String, Hold>,
    /// The tombstones' key, if they were taken over from a collection of another owner's key.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub tombstone_key: Option<Secret>,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct User {
    pub secret: Secret,
    pub groups: BTreeSet<String>,
}

/// The secrets that one reader needs.
#[derive(Serialize, Deserialize)]
pub(crate) struct Grant {
    pub readers: ReadersSecret,
    pub groups: BTreeMap<String, GroupSecret>,
    pub owner: PublicKey,
}

pub(crate) trait MetaRow: Serialize + DeserializeOwned {
    const LABEL: &'static str;

    /// The part of a row's value that is sealed.
    fn sealed_part(value: &[u8]) -> Option<&[u8]> {
        Some(value)
    }

    fn to_text(&self) -> Vec<u8> {
        serde_json::to_vec(self).expect("maps here have string keys")
    }

    fn seal(&self, row: RowKey, sealer: &Sealer, epoch: Epoch, nonces: &CollectionKeys) -> Vec<u8> {
        let mut text = self.to_text();
        text.resize(text.len().next_multiple_of(PADDING), b' ');
        sealer.seal_with_nonce(
            Self::LABEL,
            &epoch.0,
            nonces.meta_nonce(epoch, row.tag, &text),
            text,
        )
    }

    fn fetch(server: &dyn Server, row: RowKey, sealer: &Sealer) -> Result<Option<Self>> {
        // Every key holder begins with such a row, so this is where an older format is turned away.
        server.manifest().confirm_format()?;
        let cells = meta_row(server, row)?;
        if cells.is_empty() {
            return Ok(None);
        }
        Self::open(&Cell::join(&cells)?, server.manifest().epoch, sealer).map(Some)
    }

    fn open(value: &[u8], epoch: Epoch, sealer: &Sealer) -> Result<Self> {
        let forged = || Error::Forged(format!("the {}", Self::LABEL));
        let sealed = Self::sealed_part(value).ok_or_else(forged)?;
        let opened = sealer.open_with_nonce(Self::LABEL, &epoch.0, sealed);
        let text = Zeroizing::new(opened.ok_or_else(forged)?.1);
        serde_json::from_slice(&text).map_err(|_| forged())
    }
}

impl Catalog {
    /// Returns what `open` finds with the catalog's sealer. Fails unless the keys are the collection's and
    /// the manifest is their owner's.
    pub fn unlock(
        signed: &SignedManifest,
        keys: &CollectionKeys,
        open: impl FnOnce(&Sealer) -> Result<Option<Self>>,
    ) -> Result<Self> {
        if keys.owner_tag() != signed.owner {
            return Err(Error::WrongKey);
        }
        confirm_manifest(&keys.manifest_mac(signed.signed_bytes()), signed.owner_mac())?;
        let lost = || Damaged("the meta table has lost its catalog".to_owned());
        Ok(open(&keys.catalog_sealer())?.ok_or_else(lost)?)
    }
}

impl MetaRow for Catalog {
    const LABEL: &'static str = "catalog";
}

impl MetaRow for Grant {
    const LABEL: &'static str = "grant";

    fn sealed_part(value: &[u8]) -> Option<&[u8]> {
        Pass::of(value).map(|pass| pass.grant)
    }
}

/// Fails unless the collection's keywords were made as this program makes them.
pub(crate) fn confirm_analyzer(manifest: &Manifest) -> Result<()> {
    match manifest.analyzer {
        analyzer::VERSION => Ok(()),
        other => Err(Error::UnknownAnalyzer(other)),
    }
}

fn confirm_manifest(computed: &Mac, stored: &Mac) -> Result<()> {
    if computed.0.ct_eq(&stored.0).into() {
        return Ok(());
    }
    Err(Error::Forged("the manifest".to_owned()))
}

pub(crate) fn fetch_grant(server: &dyn Server, key: &UserKey) -> Result<Grant> {
    let signed = &server.manifest().signed;
    if key.collection != signed.collection {
        return Err(Error::KeyOfOtherCollection);
    }
    if let Some(least) = key.least_generation.filter(|&least| signed.generation < least) {
        return Err(Error::OlderThanKey { found: signed.generation, least });
    }
    key.owner.map_or(Ok(()), |owner| confirm_named(signed, owner))?;
    let row = RowKey::meta(key.grant_tag());
    let grant = Grant::fetch(server, row, &key.grant_sealer())?.ok_or(Error::NoGrant)?;
    confirm_manifest(&grant.readers.manifest_mac(signed.signed_bytes()), signed.reader_mac())?;
    // Other users can make that MAC too, but not this user's grant.
    confirm_named(signed, grant.owner)?;
    Ok(grant)
}

/// The signature itself was verified as the manifest was read.
fn confirm_named(signed: &SignedManifest, owner: PublicKey) -> Result<()> {
    if signed.authority.public_key == owner {
        Ok(())
    } else {
        Err(Error::Forged("the manifest".to_owned()))
    }
}
