//! The key holder's half of the paper's scheme.

pub mod added_by;
pub mod check;
pub mod keyring;
pub mod rows;
