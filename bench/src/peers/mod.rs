//! The systems that hushdex is measured beside, each as fast as we know how to make it.

mod findex;
mod notmuch;
mod positions;
mod tantivy;
mod tokenizer;

pub use self::findex::Findex;
pub use self::notmuch::Notmuch;
pub use self::positions::{Positions, written_words};
pub use self::tantivy::Tantivy;
pub use self::tokenizer::Stemming;
