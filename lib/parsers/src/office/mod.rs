//! What the parsers of PDF and office files share.

pub mod cells;
pub mod little_endian;
pub mod markup;
mod output;

pub use output::Output;

/// The most bytes that a zip's members together, or any other compressed data, may expand to.
pub const MAX_EXPANSION: usize = 256 << 20;
