//! What a parser of PDF, office or Outlook files says, and how it is run.

#![warn(missing_docs)]

mod kind;
mod piece;

pub use kind::Kind;
pub use piece::{Header, Piece, Unread};
