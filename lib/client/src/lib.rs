//! Searches and reads a hushdex collection.
//!
//! | to | use |
//! |---|---|
//! | open a store with a key file | [`Key::load`], [`Collection::open`], [`Collection::read`] |
//! | find documents | [`Query::parse`], then [`Reader::newest`], [`Reader::results`] for pages, or [`Reader::count`] |
//! | read them | [`Reader::records`] or [`Reader::documents`]; or [`Reader::get`] by name |
//!
//! ```no_run
#![doc = include_str!("../examples/search.rs")]
//! ```
//!
//! The modules are for programs that change a collection, as `hushdex-indexer` does.

mod access;
mod caller;
pub mod check;
mod collection;
mod error;
mod index;
mod key_file;
mod keyring;
mod keys;
mod lock;
pub mod memory;
mod month;
pub mod owner;
pub mod packed;
pub mod paper;
mod prf;
mod query;
mod reader;
mod selection;
mod summary;

pub use access::rules_of;
pub use collection::Collection;
pub use error::{Error, Result};
pub use hushdex_corpus::{Content, Document, Name, Record, Rules};
pub use hushdex_scheme::{Hit, Hits, PublicKey, Version};
pub use key_file::Key;
pub use keys::{OwnerKey, UserKey};
pub use lock::Passphrase;
pub use memory::Memory;
pub use month::{Month, Months};
pub use query::{Candidates, Query, SyntaxError};
pub use reader::{Bookmark, Newest, Reader, Results, Suggestion};
pub use summary::Summary;
