//! Searching and reading, as the owner or as a user.

mod documents;
mod results;
mod search;
mod suggestions;
mod tokens;

use std::collections::BTreeSet;

use hushdex_corpus::Rules;
use hushdex_scheme::{Fields, Hits, PublicKey, RowKey, Scheme, SignedManifest, Trapdoor, Version};
use hushdex_server::{History, Server};

pub(crate) use self::documents::{batches, map_in_order, sorted_summaries};
pub(crate) use self::results::Cursor;
pub use self::results::{Bookmark, Results};
pub use self::search::Newest;
pub use self::suggestions::Suggestion;
use crate::access::{Grant, MetaRow, confirm_manifest, rules_of};
use crate::index::{AnyIndex, Index, View};
use crate::keyring::Keyring;
use crate::keys::EpochKeys;
use crate::owner::Owner;
use crate::{Error, Key, Result, UserKey};

/// A collection, opened with a key.
pub struct Reader<'a>(AnyIndex<'a>);

impl<'a> Reader<'a> {
    /// Fails unless the key belongs to the collection and the manifest is the owner's.
    pub fn unlock(server: &'a dyn Server, key: &Key) -> Result<Self> {
        match key {
            Key::User(key) => Self::with_grant(server, &fetch_grant(server, key)?, None),
            Key::Owner(key) => Owner::unlock(server, key)?.reader(server),
        }
    }

    pub(crate) fn with_grant(
        server: &'a dyn Server,
        grant: &Grant,
        owner: Option<&EpochKeys>,
    ) -> Result<Self> {
        let (manifest, keyring) =
            (server.manifest(), |segment| Keyring::new(segment, grant, owner));
        let keyrings = manifest.segments.iter().map(keyring).collect::<Result<_>>()?;
        let (history, is_owner, rules) =
            (History::of(server), owner.is_some(), rules_of(manifest)?);
        let expects_documents = false.into();
        Ok(Self(AnyIndex::of(View {
            server,
            history,
            is_owner,
            rules,
            keyrings,
            groups: grant.groups.keys().cloned().collect(),
            expects_documents,
        })))
    }

    /// Says that the document of each summary will be wanted too. A remote store then sends both at once.
    pub fn expect_documents(&self) {
        self.view().expects_documents.set(true);
    }

    pub(crate) fn index(&self) -> &dyn Index {
        self.0.get()
    }

    pub(crate) fn view(&self) -> &View<'_> {
        self.index().view()
    }

    /// The rules that the collection was built with.
    pub fn rules(&self) -> Rules {
        self.view().rules
    }

    /// The token for one keyword, as [`hushdex_corpus::analyzer::keyword`] gives it.
    pub fn trapdoor(&self, keyword: &str) -> Trapdoor {
        self.index().trapdoor(keyword)
    }

    /// The paper's search: this reader's documents that have one keyword. In a packed collection a hit
    /// means something only to readers with the same key.
    pub fn lookup(&self, keyword: &str) -> Result<Hits> {
        Ok(self.index().select(&[keyword])?.swap_remove(0).into_hits())
    }

    /// The state of the collection that this reader sees. Its generation rises with each change.
    pub fn version(&self) -> Version {
        self.view().server.manifest().version()
    }

    /// Whether the owner's signature vouches for each list of hits, as it does in a packed collection.
    /// Documents are authenticated in either scheme.
    pub fn verifies_hits(&self) -> bool {
        self.view().server.manifest().scheme() == Scheme::Packed
    }

    /// Whether a query can have `date:`.
    pub fn has_dates(&self) -> bool {
        self.view().server.manifest().fields == Fields::All
    }

    /// The names of this reader's groups, sorted.
    pub fn groups(&self) -> Vec<&str> {
        let own = self.view().keyrings.iter().flat_map(|keyring| &keyring.groups);
        own.map(|own| &*own.name).collect::<BTreeSet<_>>().into_iter().collect()
    }
}

pub(crate) fn fetch_grant(server: &dyn Server, key: &UserKey) -> Result<Grant> {
    let signed = &server.manifest().signed;
    if key.collection != signed.collection {
        return Err(Error::KeyOfOtherCollection);
    }
    if let Some(least) = key.least_generation.filter(|&least| signed.generation < least) {
        return Err(Error::OlderThanKey { found: signed.generation, least });
    }
    key.owner.map_or(Ok(()), |owner| confirm_named(signed, Some(owner)))?;
    let row = RowKey::meta(key.grant_tag());
    let grant = Grant::fetch(server, row, &key.grant_sealer())?.ok_or(Error::NoGrant)?;
    confirm_manifest(&grant.readers.manifest_mac(signed.signed_bytes()), signed.reader_mac())?;
    // Other users can make that MAC too, but not this user's grant.
    confirm_named(signed, grant.owner)?;
    Ok(grant)
}

/// The signature itself was verified as the manifest was read.
fn confirm_named(signed: &SignedManifest, owner: Option<PublicKey>) -> Result<()> {
    if signed.signer() == owner { Ok(()) } else { Err(Error::Forged("the manifest".to_owned())) }
}
