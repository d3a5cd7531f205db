//! The key holder's half of the packed scheme. What is public here is for building segments.
#![warn(missing_docs)]

mod audience;
mod book;
mod bulk;
pub(crate) mod check;
mod compression;
mod document;
pub(crate) mod index;
mod lists;
mod maker;
mod names;
pub(crate) mod owner;
mod padding;
mod ranking;
mod reading;
mod survey;
mod table;
mod vocabulary;

pub use audience::{Masked, Masker};
pub use bulk::{bulk_span, with_bulk};
pub use document::{Sealed, Unmasked};
pub use maker::Maker;
pub use names::Named;
pub use table::Row;
pub(crate) use vocabulary::stand_in;
pub use vocabulary::{Word, group_keyword, indexed_word};
