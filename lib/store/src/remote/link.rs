//! Sends signed requests, and sends them again while that may help.

use std::io::Read;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};
use std::{env, thread};

use super::wire::{
    Credentials, LEAST_RATE, MOST_REPLY_BYTES, Reason, Refusal, Request, Route, Ticket,
};
use super::{Caller, Endpoint, Error, Pool};
use crate::{Notice, Result};

/// Until a server has answered, a refusal is as likely a typing mistake as a restart.
const FIRST_CONTACT_PART: u32 = 40;
/// How many timeouts a change waits for a server that says it is writing.
const WRITING_TIMEOUTS: u32 = 30;
/// Shorter waits are not worth a word.
const NOTICEABLE: Duration = Duration::from_secs(3);

/// How to reach a server.
pub struct Settings {
    /// A file of certificates in PEM, which are then the only ones trusted.
    pub authority: Option<PathBuf>,
    /// How long one attempt may take, and for how long a request that has failed is tried again.
    pub timeout: Duration,
    /// Hears why a request is waiting.
    pub notice: Option<Notice>,
}

impl Settings {
    /// From `HUSHDEX_SERVER_CA`, and `HUSHDEX_SERVER_TIMEOUT` or 120 seconds.
    pub fn of_user() -> Result<Self> {
        let seconds =
            env::var("HUSHDEX_SERVER_TIMEOUT").map_or(Ok(120), |text| text.parse::<u16>());
        let seconds = seconds.ok().filter(|&seconds| seconds > 0).ok_or(Error::BadTimeout)?;
        let authority =
            env::var_os("HUSHDEX_SERVER_CA").filter(|it| !it.is_empty()).map(PathBuf::from);
        Ok(Self { authority, timeout: Duration::from_secs(seconds.into()), notice: None })
    }
}

/// What all links to one server share.
pub struct Target {
    endpoint: Endpoint,
    caller: Arc<dyn Caller>,
    settings: Settings,
    has_answered: AtomicBool,
    /// Those that no request is using, each with its last count.
    tickets: Mutex<Vec<(Ticket, u64)>>,
}

impl Target {
    pub fn new(url: &str, caller: Arc<dyn Caller>, settings: Settings) -> Result<Self> {
        Ok(Self {
            endpoint: Endpoint::new(url, settings.authority.as_deref(), "HUSHDEX_SERVER_CA")?,
            caller,
            settings,
            has_answered: false.into(),
            tickets: Mutex::default(),
        })
    }

    fn tickets(&self) -> MutexGuard<'_, Vec<(Ticket, u64)>> {
        self.tickets.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// A pool of connections.
pub struct Link {
    target: Arc<Target>,
    pub pool: Pool,
}

impl Link {
    pub fn to(target: Arc<Target>) -> Self {
        Self { pool: target.endpoint.pool(), target }
    }

    /// With connections of its own.
    pub fn apart(&self) -> Self {
        Self::to(self.target.clone())
    }

    pub fn url(&self) -> &str {
        self.target.endpoint.url()
    }

    pub fn garbled(&self, why: impl ToString) -> Error {
        Error::NotHushdex { url: self.url().to_owned(), why: why.to_string() }
    }

    /// The body of the reply.
    pub fn call(&self, request: &Request) -> Result<Vec<u8>> {
        let (route, body) = (request.route(), request.to_body());
        if body.len() > route.most_bytes() {
            return Err(
                Error::TooMany { what: "bytes in a request", limit: route.most_bytes() }.into()
            );
        }
        let (start, mut pause, mut has_told) = (Instant::now(), Duration::ZERO, false);
        let mut first_failure = None;
        loop {
            let error = match self.attempt(route, &body) {
                Ok(reply) => return Ok(reply),
                Err(error) => error,
            };
            let waited = match &error {
                // A server that is writing is alive, so other troubles count anew.
                Error::Refused { refusal, .. } if refusal.reason == Reason::Writing => {
                    first_failure = None;
                    start.elapsed()
                }
                // The first attempt's own time does not count, since a long transfer deserves a second one.
                _ => first_failure.get_or_insert_with(Instant::now).elapsed(),
            };
            if waited >= self.patience_for(&error, route) {
                return Err(match error {
                    Error::Refused { url, refusal } => refusal.into_error(&url),
                    error => error.into(),
                });
            }
            if start.elapsed() > NOTICEABLE && !std::mem::replace(&mut has_told, true) {
                self.target
                    .settings
                    .notice
                    .iter()
                    .for_each(|tell| tell(&format!("waiting: {error}")));
            }
            // The first pause is none, since a kept connection may merely have been closed.
            thread::sleep(pause.mul_f32(0.5 + fastrand::f32() / 2.0));
            pause = (pause * 2).clamp(Duration::from_millis(50), Duration::from_secs(1));
        }
    }

    fn patience_for(&self, error: &Error, route: Route) -> Duration {
        let whole = self.target.settings.timeout;
        match error {
            // The server gives an upload up by itself.
            _ if route == Route::Abandon => Duration::ZERO,
            Error::Unreachable { .. } if self.target.has_answered.load(Relaxed) => whole,
            Error::Unreachable { .. } => whole / FIRST_CONTACT_PART,
            Error::Refused { refusal, .. } => match refusal.reason {
                Reason::Writing if route.is_upload() => whole * WRITING_TIMEOUTS,
                Reason::Busy | Reason::Expired | Reason::Slow => whole,
                _ => Duration::ZERO,
            },
            _ => Duration::ZERO,
        }
    }

    fn attempt(&self, route: Route, body: &[u8]) -> Result<Vec<u8>, Error> {
        let Target { endpoint, caller, .. } = &*self.target;
        let idle = self.target.tickets().pop();
        let (ticket, count) = idle.map_or_else(|| self.new_ticket(), Ok)?;
        let credentials = Credentials {
            key: caller.public_key(),
            grant: caller.grant().unwrap_or_default(),
            ticket,
            count: count + 1,
            body: Credentials::hash(body),
            host: endpoint.address.host.clone(),
        };
        let outcome = self.post(route.name(), Some(credentials.signed(route, &**caller)), body);
        // A server that refuses a ticket may hang up before a large body is sent, and so not be heard.
        match &outcome {
            Err(Error::Unreachable { .. }) => self.target.tickets().clear(),
            Err(Error::Refused { refusal, .. }) if refusal.reason == Reason::Expired => {}
            _ => self.target.tickets().push((ticket, count + 1)),
        }
        outcome
    }

    fn new_ticket(&self) -> Result<(Ticket, u64), Error> {
        let ticket = self.post("ticket", None, &[])?.try_into();
        self.target.has_answered.store(true, Relaxed);
        Ok((ticket.map_err(|_| self.garbled("it gives no ticket"))?, 0))
    }

    fn post(
        &self,
        name: &str,
        authorization: Option<String>,
        body: &[u8],
    ) -> Result<Vec<u8>, Error> {
        let timeout =
            self.target.settings.timeout + Duration::from_secs(body.len() as u64) / LEAST_RATE;
        let request = self.pool.agent().post(format!("{}/v1/{name}", self.url()));
        let mut request = request.config().timeout_global(Some(timeout)).build();
        if let Some(authorization) = authorization {
            request = request.header("authorization", authorization);
        }
        let mut response = request.send(body).map_err(|error| self.explain(error))?;
        let (status, url) = (response.status(), self.url().to_owned());
        if status == 200 {
            let limited = response.body_mut().with_config().limit(MOST_REPLY_BYTES as u64 + 1);
            return limited.read_to_vec().map_err(|error| self.explain(error));
        }
        let word = response.headers().get(Refusal::HEADER).cloned();
        let mut text = Vec::new();
        let _ = response.body_mut().as_reader().take(1000).read_to_end(&mut text);
        let known = |word| Reason::ALL.iter().copied().find(|reason| reason.word() == word);
        Err(match (word.map(known), status.as_u16()) {
            (Some(reason), _) => {
                let text = String::from_utf8_lossy(&text).trim_end().replace(char::is_control, " ");
                Error::Refused { url, refusal: reason.unwrap_or(Reason::Failed).saying(text) }
            }
            (None, 300..400) if response.headers().contains_key("location") => {
                let place = &response.headers()["location"];
                self.garbled(format_args!("it says {status}, and names {place:?}; if you trust that server, give it as --store"))
            }
            (None, 408 | 429 | 502..=504 | 520..=527) => {
                Error::Unreachable { url, why: format!("a proxy says {status}") }
            }
            (None, 413) => {
                self.garbled("a proxy refuses bodies of some MiB; have its limit raised to 16")
            }
            (None, _) => self.garbled(format_args!("it says {status}")),
        })
    }

    fn explain(&self, error: ureq::Error) -> Error {
        match error {
            ureq::Error::BodyExceedsLimit(_) => {
                Error::TooMany { what: "bytes in a reply", limit: MOST_REPLY_BYTES }
            }
            error => self.target.endpoint.explain(&error),
        }
    }
}
