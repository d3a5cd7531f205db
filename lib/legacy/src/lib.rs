//! Opens the documents, groups and grants of a collection in an older format, so that it can be rebuilt.
//!
//! No old index is read, and no old analyzer is kept: an upgrade is an ordinary rebuild whose documents
//! come from here. What needs no key, and lets a store carry an old collection unopened, lies apart: in
//! [`lmdb`], and in the module `legacy` of `hushdex-scheme`.
//!
//! Format 2 is verified as today's is. Format 1 has no signature, and this is what can be verified of it:
//!
//! | part | verified by | a server could still |
//! |---|---|---|
//! | the manifest | the owner's MAC | show an older one, which the machine's memory refuses |
//! | the groups and grants | the catalog's seal | show an older catalog of the same epoch, which grants less |
//! | each document | its seal, and the owner's name row | in place, swap a live one for a deleted one |
//! | that none is missing | the manifest's ids; in place, only its count | |
#![warn(missing_docs)]

mod documents;
mod heading;
pub mod lmdb;
mod opener;
mod packed;
mod paper;

pub use documents::each_document;
use hushdex_reader::owner::Owner;
use hushdex_reader::{OwnerKey, Result};
use hushdex_scheme::{Cell, Kind, RowKey};
use hushdex_server::Server;
pub use opener::{Opener, document_row_of, segment_keys};

/// The owner of an outdated collection, who can do nothing but rebuild it. The catalog has every
/// user's secret, so the rebuild writes new grants that the old key files open.
pub fn unlock(server: &dyn Server, key: &OwnerKey) -> Result<Owner> {
    let catalog = server.read(&[RowKey::CATALOG.span(Kind::Meta, Kind::Meta)])?;
    if server.manifest().is_signed() {
        server.manifest().authority.confirm_row(RowKey::CATALOG.tag, &catalog)?;
    }
    Owner::inherit(&server.manifest().signed, key, &Cell::join(&catalog)?)
}
