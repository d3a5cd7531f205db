//! Builds the paper's segments, and adds to them in place.

pub(crate) mod build;
pub mod in_place;
pub(crate) mod job;
