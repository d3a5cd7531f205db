//! The keyless half of the packed scheme. A reader of a store runs it too, since it verifies.
#![warn(missing_docs)]

mod bulk_check;
pub(crate) mod check;
pub(crate) mod job;
pub(crate) mod search;
mod verifier;

pub use verifier::Verifier;
