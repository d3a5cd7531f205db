//! Builds the paper's segments, and adds to them in place.

pub mod build;
pub mod in_place;
pub mod job;
