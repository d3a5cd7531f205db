//! The pauses between attempts, until the deadline.

use std::io::ErrorKind;
use std::thread;
use std::time::{Duration, Instant};

use crate::remedy::{Remedy, THROTTLED};
use crate::{Client, Error, Result};

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const LONGEST_PAUSE: Duration = Duration::from_secs(4);
/// A quota refills by at most one period's worth at each call, however long the caller stayed away.
const LONGEST_QUOTA_PAUSE: Duration = Duration::from_millis(900);
/// Until a server has answered, a refusal is as likely a typing mistake as a restart. So it gets
/// only this part of the deadline.
const FIRST_CONTACT_PART: u32 = 40;
/// Shorter waits are not worth a word.
const NOTICEABLE: Duration = Duration::from_secs(5);

pub(crate) struct Patience<'a> {
    client: &'a Client,
    /// Whose regions a failure may have moved.
    table: Option<String>,
    since: Instant,
    pause: Duration,
}

impl Client {
    pub(crate) fn patience(&self, table: Option<&str>) -> Patience<'_> {
        let (table, since) = (table.map(str::to_owned), Instant::now());
        Patience { client: self, table, since, pause: Duration::ZERO }
    }

    pub(crate) fn retry<T>(&self, attempt: impl FnMut() -> Result<T>) -> Result<T> {
        self.patience(None).persist(attempt)
    }
}

impl Patience<'_> {
    pub fn persist<T>(mut self, mut attempt: impl FnMut() -> Result<T>) -> Result<T> {
        loop {
            match attempt() {
                Ok(value) => return Ok(value),
                Err(error) => self.wait(error)?,
            }
        }
    }

    /// Returns when it is time to try again, or else returns the error.
    pub fn wait(&mut self, error: Error) -> Result<()> {
        let Some(deadline) = self.deadline_for(&error) else { return Err(error) };
        if let (Remedy::LookAgain, Some(table)) = (error.remedy(), &self.table) {
            self.client.forget_regions(table);
            if !matches!(error, Error::Unreachable { .. }) {
                self.client.refuse_disabled(table)?;
            }
        }
        let (pause, waited) = (self.next_pause(&error), self.since.elapsed());
        if waited > deadline {
            return Err(Error::Deadline { seconds: deadline.as_secs(), last: Box::new(error) });
        }
        if waited > NOTICEABLE {
            self.client.tell_of_wait(&error, deadline - waited);
        }
        thread::sleep(pause.min(deadline - waited));
        Ok(())
    }

    fn deadline_for(&self, error: &Error) -> Option<Duration> {
        let whole = self.client.deadline;
        match error {
            _ if error.remedy() == Remedy::None => None,
            _ if self.client.has_answered() => Some(whole),
            Error::Unreachable { error, .. } if error.kind() == ErrorKind::NotFound => None,
            Error::Unreachable { error, .. } if error.kind() == ErrorKind::TimedOut => Some(whole),
            _ => Some(whole / FIRST_CONTACT_PART),
        }
    }

    /// With jitter, so that a job's tasks do not all come back at once.
    fn next_pause(&mut self, error: &Error) -> Duration {
        // A server closes connections that idle, so the first retry of a lost call comes at once.
        if error.remedy() == Remedy::Repeat {
            self.pause = self.pause.max(FIRST_PAUSE);
        }
        let pause = self.pause.mul_f32(0.5 + fastrand::f32() / 2.0);
        self.pause = (self.pause * 2).clamp(FIRST_PAUSE, LONGEST_PAUSE);
        if !error.is(THROTTLED) {
            return pause;
        }
        let asked = error.short_wait().unwrap_or(LONGEST_QUOTA_PAUSE);
        (asked + pause / 16).min(LONGEST_QUOTA_PAUSE)
    }
}
