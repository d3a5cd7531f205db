//! What a parser of PDF, office or Outlook files says, and how it is run.
//!
//! Such parsers panic, loop and overflow their stacks. So each file is parsed by a new process
//! that has no key, and whose failure costs the rest of that file's text and nothing else.

#![warn(missing_docs)]

mod child;
mod kind;
pub mod mailbox;
mod parent;
mod piece;
pub mod text;
pub mod wire;

pub use child::serve_if_asked;
pub use kind::Kind;
pub use parent::{Limits, Parsed, parse};
pub use piece::{Header, Piece, Unread};

/// The first argument of a process that is to parse a file. Its limits follow.
const REQUEST: &str = "--parse-one-file";
/// The same for an Outlook data file. The id of the first item to read follows, and the limit on memory.
const MAILBOX_REQUEST: &str = "--read-one-mailbox";
