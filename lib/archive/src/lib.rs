//! Searches, changes and shares a hushdex collection.
//!
//! A [`Collection`] has a method for each thing that the `hushdex` command does. The command is only a
//! front end to them, so a program cannot forget a check that it makes, such as that of this machine's [`Memory`].
//!
//! | to | use |
//! |---|---|
//! | name a store and a key | [`Collection::open`], or [`Collection::of_this_machine`] |
//! | find documents | [`Collection::read`], with [`Query::parse`], then [`Reader::newest`], [`Reader::results`] for pages, or [`Reader::count`] |
//! | read them | [`Reader::records`] for their text, [`Reader::documents`] for their originals, or [`Reader::get`] by name |
//! | choose what the store may learn | [`Collection::with_direct_search`], [`Collection::with_cache_limit`] |
//! | store them | [`Collection::sync`], [`Collection::add`], [`Collection::index`] |
//! | delete them | [`Collection::delete`] |
//! | share them | [`Collection::grant`], [`Collection::revoke`], [`Collection::users`] |
//! | keep the collection sound | [`Collection::check`], [`Collection::compact`], [`Collection::upgrade`], [`Collection::copy_to`], [`Collection::export`], [`Collection::import`] |
//! | hear warnings and progress | [`Frontend`] |
//!
//! ```no_run
#![doc = include_str!("../examples/search.rs")]
//! ```
#![deny(missing_docs)]

mod access;
mod add;
mod answers;
mod build;
mod cache;
mod collection;
mod delete;
mod edits;
mod error;
mod frontend;
mod inputs;
mod inspect;
mod jobs;
mod key_file;
mod ledger;
mod listing;
mod memory;
mod paths;
mod plan;
mod private;
mod remarks;
mod rounds;
mod session;
mod sync;
mod token_file;
mod transfer;

pub use access::{Grant, GrantReport, Rekeying, User};
pub use add::{AddOptions, AddReport, Round};
pub use build::BuildReport;
pub use collection::Collection;
pub use error::{Error, Result};
pub use frontend::Frontend;
pub use hushdex_corpus::{
    Accession, Content, DateOrder, Document, DocumentId, Name, Preview, Record,
};
pub use hushdex_indexer::{Choices as Layout, OnDamage, Progress, Stage};
pub use hushdex_parsers::serve_if_asked;
pub use hushdex_reader::owner::Loss;
pub use hushdex_reader::{
    Bookmark, Error as ReadError, Key, Month, Months, Newest, OwnerKey, Passphrase, Query, Reader,
    Results, Suggestion, Summary, SyntaxError, UserKey,
};
pub use hushdex_scheme::{CollectionId, Hit, Hits, PublicKey, Version};
pub use hushdex_sources::Columns;
pub use hushdex_store::use_built_in_name_services;
pub use inputs::{Groups, Inputs};
pub use inspect::{CheckReport, Depth, Info};
pub use jobs::{Job, PackReport};
pub use memory::{Memory, Rollback, Unrevoked};
pub use plan::Doubt;
pub use remarks::Remarks;
pub use rounds::write_rows_to_collect;
pub use sync::{SyncOptions, SyncReport};
pub use transfer::{CopyReport, ExportFormat, ImportMode, Remains};
