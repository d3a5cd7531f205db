//! Searching and reading, as the owner or as a user.

mod copies;
mod documents;
mod ledger;
mod results;
mod search;
mod suggestions;
mod threads;
mod tokens;

use std::collections::BTreeSet;

use hushdex_scheme::packed::Audience;
use hushdex_scheme::{Fields, Hits, RowKey, SegmentId, Trapdoor, Version};
use hushdex_server::Server;

pub use self::results::Results;
pub use self::search::Newest;
pub use self::suggestions::Suggestion;
use crate::access::{Catalog, MetaRow, fetch_grant};
use crate::index::{Index, View};
use crate::keyring::OwnerKeyring;
use crate::schemes::AnyIndex;
use crate::{Key, OwnerKey, Result};

/// A collection, opened with a key.
pub struct Reader<'a>(AnyIndex<'a>);

impl<'a> Reader<'a> {
    /// Fails unless the key belongs to the collection and the manifest is the owner's.
    pub fn unlock(server: &'a dyn Server, key: &Key) -> Result<Self> {
        Self::of(match key {
            Key::User(key) => View::new(server, &fetch_grant(server, key)?, None)?,
            Key::Owner(key) => owners_view(server, key)?,
        })
    }

    pub(crate) fn of(view: View<'a>) -> Result<Self> {
        AnyIndex::of(view).map(Self)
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
        self.view().server.manifest().scheme().is_verified()
    }

    /// The audiences whose indexes this reader searches, each after its segment.
    #[doc(hidden)]
    pub fn audiences(&self) -> Vec<(SegmentId, Audience)> {
        self.index().audiences()
    }

    /// Whether it reads a cache on this machine, so that the store learns nothing of its searches.
    pub fn is_private(&self) -> bool {
        self.view().server.hides_reads()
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

fn owners_view<'a>(server: &'a dyn Server, key: &OwnerKey) -> Result<View<'a>> {
    let signed = &server.manifest().signed;
    let keys = key.collection(signed.collection);
    let catalog =
        Catalog::unlock(signed, &keys, |sealer| Catalog::fetch(server, RowKey::CATALOG, sealer))?;
    let keyring = OwnerKeyring {
        epoch: &keys.epoch(signed.epoch),
        groups: &catalog.groups,
        public_key: signed.authority.public_key,
    };
    View::of_owner(server, keyring)
}
