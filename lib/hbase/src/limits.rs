//! How much a server may send. `docs/formats.md` states each of these.

use crate::{Error, Result};

/// HBase's own limit on a row.
pub const REPLY_BYTES: usize = 1 << 30;
/// HBase stops adding rows to a reply at 100 MB, which is under half as many of our least cells.
pub const REPLY_CELLS: usize = 1 << 22;
/// Results, failures and settings. A call has at most 2,000 actions.
pub const REPLY_ENTRIES: usize = 1 << 16;

/// For one token of a SASL handshake.
pub const HANDSHAKE_BYTES: usize = 1 << 20;

/// Over all the replies to one batch of gets.
pub const READ_BYTES: usize = 4 << 30;
/// For what replies have beside cells, such as the traces of failures.
pub const SPARE_BYTES: usize = 128 << 20;

pub const REGIONS: usize = 100_000;
pub const REGION_LIST_CELLS: usize = 32 * REGIONS;
pub const REGION_LIST_BYTES: usize = 256 << 20;

/// A server that passes over deleted rows sends an empty batch for each 4 MiB of them, and at
/// least one a minute. So a scan gets far more patience than a call.
pub const IDLE_BATCHES: usize = 1 << 16;
pub const IDLE_CALL_TIMEOUTS: u32 = 60;

pub fn at_most(limit: usize, count: usize, what: &'static str) -> Result<()> {
    if count > limit { Err(Error::TooMany { what, limit }) } else { Ok(()) }
}
