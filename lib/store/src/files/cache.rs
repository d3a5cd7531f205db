//! Keeps blocks in memory once a lookup has read them. A file never changes, so they never go stale.

use std::ops::Deref;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// All the generations of one store keep no more than this. Blocks beyond it are read each time.
const MOST_BYTES: usize = 64 << 20;

/// Counts the bytes that one store keeps.
#[derive(Clone, Default)]
pub struct Allowance(Arc<AtomicUsize>);

/// A block whose checksum holds. It lasts as long as the root that it was read under.
pub struct KeptBlock {
    bytes: Box<[u8]>,
    allowance: Allowance,
}

impl Allowance {
    /// Copies a block, if there is room for it.
    pub fn keep(&self, bytes: &[u8]) -> Option<KeptBlock> {
        (self.0.load(Relaxed) + bytes.len() <= MOST_BYTES).then(|| {
            self.0.fetch_add(bytes.len(), Relaxed);
            KeptBlock { bytes: bytes.into(), allowance: self.clone() }
        })
    }
}

impl Deref for KeptBlock {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Drop for KeptBlock {
    fn drop(&mut self) {
        self.allowance.0.fetch_sub(self.bytes.len(), Relaxed);
    }
}
