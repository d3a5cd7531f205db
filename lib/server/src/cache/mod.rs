//! Private search: a reader's own share of a packed collection, kept as ciphertext on their machine.
//!
//! What is fetched into the cache depends only on the manifest, on the reader's audiences and on what the cache has
//! already. Every search then reads the cache alone, so the store learns nothing of it. The reader verifies what
//! the cache gives just as it would a store's answer, so the cache need not be trusted either.
//!
//! | file | job |
//! |---|---|
//! | `reading.rs` | answers a reader from the cache |
//! | `refresh.rs` | brings the cache up to a manifest |
//! | `share.rs` | fetches and verifies the reader's share of one segment, a step at a time |
//! | `writing.rs` | fills the owner's cache with what a change writes, so that it need not be fetched |

#![warn(missing_docs)]

mod reading;
mod refresh;
mod share;
mod writing;

use std::collections::BTreeMap;

use hushdex_scheme::SegmentId;
use hushdex_scheme::packed::Audience;
use hushdex_store::files::CacheFolder;

pub use self::reading::Cached;
pub use self::writing::FillingStore;

/// One key's cache of one store.
pub struct Cache {
    /// Where it is kept.
    pub folder: CacheFolder,
    /// It is not filled beyond so many bytes.
    pub limit: u64,
}

/// A reader's audiences in each segment where they have any, ascending.
type Shares = BTreeMap<SegmentId, Vec<Audience>>;

/// Is told about how many bytes are to be fetched, and returns what then hears of each batch's bytes.
pub type Meter<'a> = &'a dyn Fn(u64) -> Box<dyn Fn(u64) + 'a>;
