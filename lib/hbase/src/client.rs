use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use prost::Message;

use crate::connection::{Connection, Service};
use crate::{Cell, Error, Region, Result, Security, proto};

/// HBase's own client gives up on a call after this long.
const CALL_TIMEOUT: Duration = Duration::from_secs(60);
const BETWEEN_NOTICES: Duration = Duration::from_secs(60);

/// Hears of a wait that has become long, in words for a person.
pub type Notice = Box<dyn Fn(&str) + Send + Sync>;

/// A cluster, known by some of its servers. Threads can share it.
#[derive(Default)]
pub struct Client {
    pub(crate) seeds: Vec<String>,
    pub(crate) deadline: Duration,
    pub(crate) security: Security,
    notice: Option<Notice>,
    last_notice: Mutex<Option<Instant>>,

    pub(crate) has_answered: AtomicBool,
    pub(crate) good_seed: AtomicUsize,
    idle: Mutex<Vec<Connection>>,
    pub(crate) meta: Mutex<Option<Region>>,
    pub(crate) regions: Mutex<HashMap<String, Arc<[Region]>>>,
    /// How often a quota has halved the actions of one call.
    pub(crate) halvings: AtomicUsize,
}

impl Client {
    /// `seeds` are `host:port` of masters or region servers. Nothing is connected yet.
    /// An operation fails once it has made no progress for `deadline`.
    pub fn new(seeds: Vec<String>, deadline: Duration) -> Self {
        Self { seeds, deadline, ..Self::default() }
    }

    /// Connects with Kerberos or TLS, as `security` says.
    pub fn with_security(self, security: Security) -> Self {
        Self { security, ..self }
    }

    /// Calls `notice` at most once a minute, while an operation waits for HBase.
    pub fn with_notice(self, notice: Notice) -> Self {
        Self { notice: Some(notice), ..self }
    }

    /// Closes the idle connections. The next call makes new ones.
    pub fn hang_up(&self) {
        lock(&self.idle).clear();
    }

    pub(crate) fn tell_of_wait(&self, error: &Error, left: Duration) {
        let mut last = lock(&self.last_notice);
        if let Some(notice) = &self.notice
            && last.is_none_or(|last| last.elapsed() > BETWEEN_NOTICES)
        {
            *last = Some(Instant::now());
            notice(&format!("waiting for up to {} s more: {error}", left.as_secs()));
        }
    }

    pub(crate) fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Relaxed)
    }

    /// For one call.
    pub(crate) fn timeout(&self) -> Duration {
        (self.deadline / 2).clamp(Duration::from_secs(1), CALL_TIMEOUT)
    }

    /// Sends a call, on an idle connection if there is one.
    pub(crate) fn send(
        &self,
        timeout: Duration,
        to: (&str, Service),
        method: &str,
        request: &impl Message,
    ) -> Result<Connection> {
        let found = {
            let mut idle = lock(&self.idle);
            let at = idle.iter().rposition(|it| (&*it.address, it.service) == to);
            at.map(|at| idle.remove(at))
        };
        let sent =
            found.map_or_else(|| Connection::open(to, &self.security, timeout), Ok).and_then(
                |mut connection| connection.send(method, request, timeout).map(|()| connection),
            );
        sent.inspect_err(|error| self.forget_if_lost(error))
    }

    /// Reads the reply, and hands it to `take`. Only a connection whose last call was answered in full
    /// is used again.
    pub(crate) fn receive<R: proto::Response, T>(
        &self,
        mut connection: Connection,
        take: impl FnOnce(&Connection, R, Vec<Cell>) -> Result<T>,
    ) -> Result<T> {
        let outcome = connection.receive();
        let outcome = outcome.and_then(|(response, cells)| take(&connection, response, cells));
        match &outcome {
            Ok(_) | Err(Error::Remote { .. }) if connection.is_sound => {
                lock(&self.idle).push(connection)
            }
            Err(error) => self.forget_if_lost(error),
            Ok(_) => {}
        }
        outcome
    }

    /// A server's other connections will have ended with the one that was lost. Unless it merely hung
    /// up, its regions will move, and each table would otherwise wait out a timeout to learn that.
    fn forget_if_lost(&self, error: &Error) {
        let Error::Unreachable { address, .. } = error else { return };
        lock(&self.idle).retain(|other| other.address != *address);
        if !error.is_hang_up() {
            let is_there = |region: &Region| region.server == *address;
            lock(&self.regions).retain(|_, regions| !regions.iter().any(is_there));
            lock(&self.meta).take_if(|meta| is_there(meta));
        }
    }

    pub(crate) fn call<R: proto::Response>(
        &self,
        to: (&str, Service),
        method: &str,
        request: &impl Message,
    ) -> Result<(R, Vec<Cell>)> {
        self.call_within(self.timeout(), to, method, request)
    }

    pub(crate) fn call_within<R: proto::Response>(
        &self,
        timeout: Duration,
        to: (&str, Service),
        method: &str,
        request: &impl Message,
    ) -> Result<(R, Vec<Cell>)> {
        let connection = self.send(timeout, to, method, request)?;
        self.receive(connection, |_, response, cells| Ok((response, cells)))
    }
}

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
