//! Keys, sealing and queries: all that is done with a key to one generation of a collection.
//!
//! Nothing here remembers what it has seen, so nothing here notices a rollback. Programs use
//! `hushdex-client`, which does.

mod access;
mod added_by;
mod batches;
mod bookmark;
mod caller;
pub mod check;

mod error;
mod index;
mod key_file;
mod keyring;
mod keys;
mod lock;

mod month;
mod oldest;
pub mod owner;
pub mod packed;
pub mod paper;
pub mod prf;
mod query;
mod reader;
mod schemes;
mod selection;
mod stored;
mod summary;

pub use bookmark::Bookmark;
pub use error::{Error, Result};

pub use key_file::Key;
pub use keys::{OwnerKey, SegmentKeys, UserKey};
pub use lock::Passphrase;

pub use month::{Month, Months};
pub use query::{Candidates, Query, SyntaxError};
pub use reader::{Newest, Reader, Results, Suggestion};
pub use summary::Summary;
