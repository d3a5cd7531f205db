//! Keeps the snapshots that readers have opened, so that a change does not send them back to the start.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use hushdex_scheme::Digest;
use hushdex_store::Snapshot;

use crate::{limits, lock};

pub type Movable = Box<dyn Snapshot + Send>;

/// Oldest first.
#[derive(Default)]
pub struct Generations(Mutex<VecDeque<Kept>>);

struct Kept {
    state: Digest,
    snapshot: Arc<Mutex<Movable>>,
    manifest_bytes: usize,
    last_read: Instant,
    last_current: Instant,
}

impl Generations {
    /// For the store's newest generation, which has just been read.
    pub fn keep(&self, state: Digest, snapshot: Movable) {
        let (mut all, now) = (lock(&self.0), Instant::now());
        if let Some(kept) = all.iter_mut().rfind(|kept| kept.state == state) {
            (kept.last_read, kept.last_current) = (now, now);
            return;
        }
        let manifest_bytes = snapshot.manifest().signed.signed_bytes().len();
        let snapshot = Arc::new(Mutex::new(snapshot));
        all.push_back(Kept { state, snapshot, manifest_bytes, last_read: now, last_current: now });
        let bytes =
            |all: &VecDeque<Kept>| all.iter().map(|kept| kept.manifest_bytes).sum::<usize>();
        while all.len() > limits::KEPT_GENERATIONS
            || (all.len() > 2 && bytes(&all) > limits::KEPT_MANIFEST_BYTES)
        {
            all.pop_front();
        }
    }

    pub fn find(&self, state: Digest, is_for_owner: bool) -> Option<Arc<Mutex<Movable>>> {
        let mut all = lock(&self.0);
        let kept = all.iter_mut().rfind(|kept| kept.state == state);
        let kept = kept
            .filter(|kept| is_for_owner || kept.last_current.elapsed() < limits::KEPT_FOR_USERS)?;
        kept.last_read = Instant::now();
        Some(kept.snapshot.clone())
    }

    /// A snapshot holds its manifest and its store's block indexes in memory.
    pub fn release_idle(&self) {
        lock(&self.0).retain(|kept| kept.last_read.elapsed() < limits::KEPT_IDLE);
    }

    pub fn release_all(&self) {
        lock(&self.0).clear();
    }

    pub fn count(&self) -> usize {
        lock(&self.0).len()
    }
}
