//! Makes many requests at once, since each mostly waits.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::thread;

use hushdex_store::Result;

/// So many requests run at once, which is as many connections as the pool keeps.
const AT_ONCE: usize = 16;

/// What `request` gives for each item, in order. After a failure, no further request is begun.
pub fn each<I: Sync, T: Send>(
    items: &[I],
    request: impl Fn(&I) -> Result<T> + Sync,
) -> Result<Vec<T>> {
    let next = AtomicUsize::new(0);
    let work = || -> Result<Vec<(usize, T)>> {
        let mut done = Vec::new();
        loop {
            let at = next.fetch_add(1, Relaxed);
            let Some(item) = items.get(at) else { return Ok(done) };
            done.push((at, request(item).inspect_err(|_| next.store(items.len(), Relaxed))?));
        }
    };
    let shares = thread::scope(|scope| {
        // This thread works too, so it does no harm if no other can be started.
        let spawn = |_| thread::Builder::new().spawn_scoped(scope, work).ok();
        let others = Vec::from_iter((1..items.len().min(AT_ONCE)).filter_map(spawn));
        let others = others.into_iter().map(|it| it.join().expect("a request does not panic"));
        [work()].into_iter().chain(others).collect::<Result<Vec<_>>>()
    });
    let mut done = Vec::from_iter(shares?.into_iter().flatten());
    done.sort_unstable_by_key(|(at, _)| *at);
    Ok(done.into_iter().map(|(_, outcome)| outcome).collect())
}
