//! The scheme as a server sees it: rows, masks, tokens, the manifest and region search.
//!
//! Nothing here holds a long-lived key or does I/O. `docs/formats.md` gives every layout byte
//! by byte.

mod authority;
mod batches;
mod bits;
mod cell;
mod cell_key;
mod census;
mod change;
pub mod envelope;
mod error;
pub mod gaps;
mod hits;
mod id_set;
mod ids;
mod legacy;
mod manifest;
mod mask;
pub mod packed;
pub mod paper;
mod pass;
mod schemes;
mod segment;
mod signature;
mod signed;
mod trapdoor;
pub mod update;

pub use authority::{Authority, Lineage};
pub use batches::batches;
pub use cell::Cell;
pub use cell_key::{CellKey, Column, Kind, RowKey, Span, Table};
pub use census::{Census, Shard, Tally};
pub use change::ChangeSet;
pub use error::{Error, Result};
pub use hits::{Hit, Hits};
pub use id_set::IdSet;
pub use ids::{CollectionId, DocId, Epoch, Generation, Group, GroupLabel, Region, SegmentId, Tag};
pub use manifest::{Fields, Manifest, StoredManifest, Updates, Version};
pub use mask::{Mask, MaskKey, Nonce, Oracle};
pub use pass::{Badge, Pass};
pub use schemes::{Scheme, Segment};
pub use segment::{Deleted, IdRange, SegmentCore, fake_keywords};
pub use signature::{Digest, PublicKey, Signature};
pub use signed::{Mac, SignedManifest};
pub use trapdoor::{PayloadKeys, SegmentTrapdoor, Trapdoor};

/// The one format that is written and searched. A collection of an earlier one must be upgraded.
pub const FORMAT: u32 = 3;
