//! The stages that make the paper's rows as streaming tasks. [`crate::job`] gives their order.

pub mod documents;
pub mod postings;
pub mod rows;
