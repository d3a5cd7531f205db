use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use prost::Message;

use crate::connection::{Connection, Service};
use crate::{Cell, Error, Region, Result, proto};

/// A cluster, known by some of its servers. Threads can share it.
pub struct Client {
    seeds: Vec<String>,
    deadline: Duration,
    /// Until a seed has answered, a failure is more likely a typing mistake than an outage.
    has_answered: AtomicBool,
    idle: Mutex<Vec<Connection>>,
    pub(crate) regions: Mutex<HashMap<String, Arc<[Region]>>>,
}

impl Client {
    /// `seeds` are `host:port` of masters or region servers. Nothing is connected yet.
    /// An operation fails once it has made no progress for `deadline`.
    pub fn new(seeds: Vec<String>, deadline: Duration) -> Self {
        let (has_answered, idle, regions) = Default::default();
        Self { seeds, deadline, has_answered, idle, regions }
    }

    pub(crate) fn connect(&self, address: &str, service: Service) -> Result<Connection> {
        let mut idle = lock(&self.idle);
        if let Some(at) = idle.iter().position(|to| to.address == address && to.service == service)
        {
            return Ok(idle.swap_remove(at));
        }
        drop(idle);
        Connection::open(address, service, self.timeout())
    }

    /// For one call: half the deadline.
    pub(crate) fn timeout(&self) -> Duration {
        (self.deadline / 2).max(Duration::from_secs(1))
    }

    /// Only a connection whose last call was answered in full is used again.
    pub(crate) fn release(&self, connection: Connection) {
        lock(&self.idle).push(connection);
    }

    pub(crate) fn call<R: proto::Response>(
        &self,
        (address, service): (&str, Service),
        method: &str,
        request: &impl Message,
    ) -> Result<(R, Vec<Cell>)> {
        let mut connection = self.connect(address, service)?;
        connection.send(method, request)?;
        let reply = connection.receive()?;
        self.release(connection);
        Ok(reply)
    }

    /// Asks each seed in turn.
    pub(crate) fn ask_seeds<R: proto::Response>(&self, method: &str) -> Result<R> {
        let mut last = Err(Error::Unassigned("a list of no servers".to_owned()));
        for seed in &self.seeds {
            last =
                last.or_else(|_| self.call((seed, Service::ClientMeta), method, &proto::Empty {}));
        }
        last.map(|(response, _)| response)
            .inspect(|_| self.has_answered.store(true, Ordering::Relaxed))
    }

    pub(crate) fn retry<T>(&self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        let mut patience = self.patience();
        loop {
            match attempt() {
                Ok(value) => return Ok(value),
                Err(error) => patience.wait(error)?,
            }
        }
    }

    pub(crate) fn patience(&self) -> Patience<'_> {
        Patience { client: self, since: Instant::now(), pause: Duration::ZERO }
    }
}

/// The pauses between attempts, until the deadline.
pub(crate) struct Patience<'a> {
    client: &'a Client,
    since: Instant,
    pause: Duration,
}

impl Patience<'_> {
    /// Returns when it is time to try again, or else returns the error.
    pub fn wait(&mut self, error: Error) -> Result<()> {
        let Client { deadline, has_answered, idle, regions, .. } = self.client;
        let is_typo =
            matches!(error, Error::Unreachable { .. }) && !has_answered.load(Ordering::Relaxed);
        if !error.may_pass() || is_typo {
            return Err(error);
        }
        if self.since.elapsed() + self.pause > *deadline {
            return Err(Error::Deadline { seconds: deadline.as_secs(), last: Box::new(error) });
        }
        // A server closes connections that idle, so the first retry comes at once, on new ones.
        lock(idle).clear();
        lock(regions).clear();
        thread::sleep(self.pause);
        self.pause = (self.pause * 2).clamp(Duration::from_millis(50), Duration::from_secs(1));
        Ok(())
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
