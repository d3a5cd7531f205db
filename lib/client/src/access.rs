//! The sealed rows of the meta table: the owner's catalog, and a grant for each user.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::{Root, Rules};
use hushdex_scheme::{Cell, Epoch, Mac, Manifest, Pass, PublicKey, RowKey};
use hushdex_server::{Server, meta_row};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use subtle::ConstantTimeEq;
use zeroize::Zeroizing;

use crate::keys::{CollectionKeys, GroupSecret, ReadersSecret};
use crate::prf::{Sealer, Secret};
use crate::{Error, Result};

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
    /// Format 1 has none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub owner: Option<PublicKey>,
}

pub(crate) trait MetaRow: Serialize + DeserializeOwned {
    const LABEL: &'static str;

    /// The part of a row's value that is sealed.
    fn sealed_part(value: &[u8], _format: u32) -> Option<&[u8]> {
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
        let cells = meta_row(server, row)?;
        if cells.is_empty() {
            return Ok(None);
        }
        let forged = || Error::Forged(format!("the {}", Self::LABEL));
        let (manifest, value) = (server.manifest(), Cell::join(&cells)?);
        let sealed = Self::sealed_part(&value, manifest.format).ok_or_else(forged)?;
        let opened = sealer.open_with_nonce(Self::LABEL, &manifest.epoch.0, sealed);
        let text = Zeroizing::new(opened.ok_or_else(forged)?.1);
        serde_json::from_slice(&text).map_err(|_| forged())
    }
}

impl MetaRow for Catalog {
    const LABEL: &'static str = "catalog";
}

impl MetaRow for Grant {
    const LABEL: &'static str = "grant";

    fn sealed_part(value: &[u8], format: u32) -> Option<&[u8]> {
        if format > 1 { Pass::of(value).map(|pass| pass.grant) } else { Some(value) }
    }
}

/// The rules by which a collection's documents and queries are read.
pub fn rules_of(manifest: &Manifest) -> Result<Rules> {
    Rules::of_version(manifest.analyzer).ok_or(Error::UnknownAnalyzer(manifest.analyzer))
}

pub(crate) fn confirm_manifest(computed: &Mac, stored: &Mac) -> Result<()> {
    if computed.0.ct_eq(&stored.0).into() {
        return Ok(());
    }
    Err(Error::Forged("the manifest".to_owned()))
}
