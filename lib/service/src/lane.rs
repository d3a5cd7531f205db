//! Threads and memory, shared out among the requests of one kind of caller.

use std::sync::Arc;

use axum::body::Bytes;
use hushdex_store::remote::wire::{Reason, Refusal};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::timeout;

use crate::{Outcome, limits};

pub struct Lane {
    workers: Arc<Semaphore>,
    /// Bytes of large bodies, in each direction.
    inbound: Arc<Semaphore>,
    outbound: Arc<Semaphore>,
}

impl Default for Lane {
    fn default() -> Self {
        let [workers, inbound, outbound] =
            [limits::WORKERS, limits::INBOUND_BYTES, limits::OUTBOUND_BYTES]
                .map(|count| Semaphore::new(count).into());
        Self { workers, inbound, outbound }
    }
}

fn busy() -> Refusal {
    Reason::Busy.saying("it has too much to do")
}

pub async fn wait_for(semaphore: &Arc<Semaphore>, count: usize) -> Outcome<OwnedSemaphorePermit> {
    let permit =
        timeout(limits::QUEUE_TIME, semaphore.clone().acquire_many_owned(count as u32)).await;
    permit.ok().and_then(Result::ok).ok_or_else(busy)
}

impl Lane {
    /// The work goes on, and keeps its worker, if the client leaves.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Outcome<T> + Send + 'static,
    ) -> Outcome<T> {
        let worker = wait_for(&self.workers, 1).await?;
        let outcome = tokio::task::spawn_blocking(move || (work(), worker).0).await;
        outcome.unwrap_or_else(|_| Err(Reason::Failed.saying("it failed unexpectedly")))
    }

    pub async fn room_to_receive(&self, bytes: usize) -> Outcome<OwnedSemaphorePermit> {
        wait_for(&self.inbound, if bytes > limits::SMALL_BYTES { bytes } else { 0 }).await
    }

    /// Counts a large reply until its last byte is sent.
    pub fn room_to_send(&self, mut reply: Vec<u8>) -> Outcome<Bytes> {
        reply.shrink_to_fit();
        if reply.len() <= limits::SMALL_BYTES {
            return Ok(reply.into());
        }
        let room = self.outbound.clone().try_acquire_many_owned(reply.len() as u32);
        Ok(Bytes::from_owner(Counted { reply, _room: room.map_err(|_| busy())? }))
    }
}

struct Counted {
    reply: Vec<u8>,
    _room: OwnedSemaphorePermit,
}

impl AsRef<[u8]> for Counted {
    fn as_ref(&self) -> &[u8] {
        &self.reply
    }
}
