//! The key holder's half of the paper's scheme.

pub(crate) mod check;
pub(crate) mod document;
pub(crate) mod index;
pub(crate) mod owner;
mod ranking;
mod reading;
pub mod rows;
