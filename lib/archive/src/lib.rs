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
//! | know that all are stored | [`Collection::sources`], [`Collection::check_sources`] |
//! | get them back as files | [`Collection::restore`], or [`save`] for the hits of a search |
//! | delete them, or keep them | [`Collection::delete`], [`Collection::erase`], [`Collection::hold`] |
//! | share them | [`Collection::grant`], [`Collection::revoke`], [`Collection::users`], [`Collection::copy_with_new_key`] |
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
mod completeness;
mod delete;
mod edits;
mod erase;
mod error;
mod first_build;
mod frontend;
mod holds;
mod inputs;
mod inspect;
mod jobs;
mod key_file;
mod ledger;
mod listing;
mod login;
mod memory;
mod new_key;
mod paths;
mod plan;
mod private;
mod remarks;
mod restore;
mod rounds;
mod session;
mod sources;
mod sync;
mod sync_parts;
mod sync_report;
mod token_file;
mod transfer;

pub use access::{Grant, GrantReport, Rekeying, User};
pub use add::{AddOptions, AddReport, Round};
pub use build::BuildReport;
pub use collection::Collection;
pub use completeness::SourceCheck;
pub use delete::DeleteReport;
pub use erase::Erasure;
pub use error::{Error, Result};
pub use frontend::Frontend;
pub use holds::{Hold, Spared};
pub use hushdex_corpus::{
    Accession, Content, DateOrder, Document, DocumentId, Filing, Flags, Location, Name, Preview,
    Record,
};
pub use hushdex_indexer::{Choices as Layout, OnDamage, Progress, Stage};
pub use hushdex_parsers::serve_if_asked;
pub use hushdex_reader::owner::Loss;
pub use hushdex_reader::{
    Bookmark, Error as ReadError, Key, Month, Months, Newest, OwnerKey, Passphrase, Query, Reader,
    Results, Suggestion, Summary, SyntaxError, UserKey,
};
pub use hushdex_scheme::{CollectionId, Hit, Hits, PublicKey, Version};
pub use hushdex_sources::{Account, Columns, PassedOver};
pub use hushdex_store::use_built_in_name_services;
pub use inputs::{Groups, Inputs};
pub use inspect::{CheckReport, Depth, Info};
pub use jobs::{Job, PackReport};
pub use login::Login;
pub use memory::{Memory, Rollback, Unrevoked};
pub use new_key::NewKeyReport;
pub use plan::Doubt;
pub use remarks::Remarks;
pub use restore::{RestoreFormat, RestoreReport, save};
pub use rounds::write_rows_to_collect;
pub use sources::{Failure, SourceStatus};
pub use sync::SyncOptions;
pub use sync_report::SyncReport;
pub use transfer::{CopyReport, ExportFormat, ImportMode, Remains};
