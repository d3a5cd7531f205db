//! The packed scheme, as a server sees it.
//!
//! A segment never changes. It has three *dictionaries*, from tags to masked bytes: of keywords' lists,
//! of names, and of sealed pages. Each is cut into buckets. A hash tree covers each dictionary's
//! buckets, and a fourth the documents. The signed manifest has the four roots. Each audience has a
//! range of every dictionary's buckets to itself, so that a reader can fetch all of theirs and no others.
#![warn(missing_docs)]

mod audience;
mod bucket;
mod bulk;
mod fetched;
mod layout;
pub mod list;
mod long_list;
pub mod pages;
mod tree;

pub use audience::{Audience, AudienceNumber, ListKey};
pub use bucket::{DictionaryMaker, Entry};
pub use bulk::{BulkLayout, BulkRef, BulkSegment};
pub use fetched::Fetched;
pub use layout::{Dictionary, Layout, PackedSegment};
pub use long_list::LongList;
pub use tree::{Proofs, Subject, Tree, body_hash};
