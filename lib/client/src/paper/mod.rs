//! The key holder's half of the paper's scheme.

pub(crate) mod added_by;
pub(crate) mod check;
pub(crate) mod document;
pub(crate) mod index;
mod names;
mod ranking;
mod reading;
pub mod rows;
