//! The server's half of the paper's scheme.

mod blocks;
pub(crate) mod check;
pub mod in_place;
pub(crate) mod job;
pub(crate) mod search;
