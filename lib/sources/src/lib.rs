//! Where documents come from: finds them in files, mailboxes, archives, tables and IMAP accounts, and reads them.
//! Everything here is plaintext.

mod account;
mod claims;
mod corpus;
mod documents;
mod error;
mod groups;
pub mod imap;
mod listing;
pub mod mbox;
mod roots;
mod source;
mod spool;
pub mod table;

use std::io::{self, Read};

pub use account::{Account, PassedOver};
pub use claims::Claim;
pub use corpus::Corpus;
pub use documents::{Documents, Entry, InMemory};
pub use error::{Error, Excess, Result};
pub use groups::Grouping;
pub use listing::{Files, ListOptions, is_maildir_folder};
pub use roots::{GroupRule, Root, RootOptions};
pub use source::{Item, LeftOut, Opened, SecondListing, Source, Stamp};
pub use spool::Spool;
pub use table::Columns;

/// The manifest of a folder of saved documents begins with this.
pub const MANIFEST_START: &str = "# hushdex manifest:";

/// Archives may be nested this deep.
const MAX_ARCHIVE_DEPTH: usize = 4;
/// An archive may expand to this many times its size.
const MAX_EXPANSION: u64 = 200;

/// The first bytes of an input, and the whole input.
fn peek<R: Read>(mut input: R, len: usize) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    // An empty vector would be filled by many small reads.
    let mut start = Vec::with_capacity(len.min(8 << 10));
    input.by_ref().take(len as u64).read_to_end(&mut start)?;
    Ok((start.clone(), io::Cursor::new(start).chain(input)))
}
