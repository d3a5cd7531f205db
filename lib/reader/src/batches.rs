//! How many documents are fetched and opened at a time.

use rayon::prelude::*;

use crate::{Result, Summary};

/// Documents are fetched and opened in batches of at most this many, or this many bytes.
pub(crate) const BATCH: usize = 4096;
const BATCH_BYTES: u64 = 16 << 20;

/// So many summaries or names are asked for in one read. Over an export, each read is a job.
pub(crate) const SUMMARIES_AT_ONCE: usize = 1 << 18;

/// `size` says how many bytes are opened of a document.
pub(crate) fn batches(
    summaries: &[Summary],
    size: fn(&Summary) -> u64,
) -> impl Iterator<Item = &[Summary]> {
    let least = BATCH_BYTES / BATCH as u64;
    hushdex_scheme::batches(summaries, BATCH_BYTES, move |summary| least.max(size(summary)))
}

/// Works on many items in parallel, but reports the first fault.
pub(crate) fn map_in_order<I: Sync, T: Send>(
    items: &[I],
    work: impl Fn(usize, &I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    /// Below this many items, threads cost more than they save.
    const MANY: usize = 256;
    let work = |(at, item)| work(at, item);
    if items.len() < MANY {
        return items.iter().enumerate().map(work).collect();
    }
    items.par_iter().enumerate().map(work).collect::<Vec<_>>().into_iter().collect()
}
