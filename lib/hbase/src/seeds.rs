//! Asking the servers that the user named where everything else is.

use std::io::ErrorKind;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::connection::Service;
use crate::remedy::Remedy;
use crate::security::Tls;
use crate::{Client, Error, Refusal, Result, proto};

/// How long one of several seeds may be silent before the next is asked.
const FIRST_TURN: Duration = Duration::from_secs(2);

impl Error {
    fn is_silence(&self) -> bool {
        matches!(self, Self::Unreachable { error, .. } if error.kind() == ErrorKind::TimedOut)
    }

    /// As a server does when it is asked for a service that it lacks.
    pub(crate) fn is_hang_up(&self) -> bool {
        use ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
        self.is("UnknownServiceException")
            || matches!(self, Self::Unreachable { error, .. }
                if matches!(error.kind(), BrokenPipe | ConnectionReset | UnexpectedEof))
    }

    /// Of several seeds' failures, the least tells most about the cluster.
    fn rank(&self) -> u8 {
        match self {
            Self::NotHBase(_) | Self::OldRegionServer(_) => 3,
            Self::Unreachable { error, .. } if error.kind() == ErrorKind::NotFound => 4,
            Self::Unreachable { .. } if !self.is_silence() => 2,
            _ => u8::from(self.remedy() != Remedy::None),
        }
    }
}

impl Client {
    /// Asks each seed in turn, beginning with the last that answered. Silent ones get longer turns, up
    /// to `timeout`.
    pub(crate) fn ask_seeds<R: proto::Response>(
        &self,
        method: &str,
        timeout: Duration,
    ) -> Result<R> {
        let (first, count) = (self.good_seed.load(Relaxed), self.seeds.len());
        let mut turn = if count == 1 { timeout } else { FIRST_TURN.min(timeout) };
        loop {
            let mut failures = Vec::new();
            for at in (first..count).chain(0..first) {
                match self.ask_seed(&self.seeds[at], method, turn) {
                    Ok(response) => {
                        self.good_seed.store(at, Relaxed);
                        return Ok(response);
                    }
                    Err(error) => failures.push(error),
                }
            }
            match failures.into_iter().min_by_key(Error::rank) {
                Some(error) if error.is_silence() && turn < timeout => {
                    turn = (turn * 4).min(timeout)
                }
                Some(error) => return Err(error),
                None => return Err(Error::Unassigned("a list of no servers".to_owned())),
            }
        }
    }

    fn ask_seed<R: proto::Response>(&self, seed: &str, method: &str, turn: Duration) -> Result<R> {
        let ask = || self.call_within(turn, (seed, Service::ClientMeta), method, &proto::Empty {});
        let outcome = match ask() {
            Err(error) if error.is_hang_up() && !self.has_answered() => {
                let cause = self.find_old_server(seed, turn).or_else(|| self.find_tls(seed, turn));
                let Some(cause) = cause else { return Err(error) };
                // A new server may have hung up because it was starting.
                ask().map_err(|error| if error.is_hang_up() { cause } else { error })
            }
            outcome => outcome,
        };
        if matches!(outcome, Ok(_) | Err(Error::Remote { .. })) {
            self.has_answered.store(true, Relaxed);
        }
        outcome.map(|(response, _)| response)
    }

    fn find_tls(&self, seed: &str, turn: Duration) -> Option<Error> {
        (self.security.tls.is_none() && Tls::is_spoken_at(seed, turn))
            .then(|| Error::Refused { address: seed.to_owned(), why: Refusal::DemandsTls })
    }

    /// What to say of a server that does not tell where things are, if it answers anything else.
    fn find_old_server(&self, seed: &str, turn: Duration) -> Option<Error> {
        let request = proto::StatusRequest { options: vec![proto::VERSION_ONLY] };
        match self.call_within(turn, (seed, Service::Master), "GetClusterStatus", &request) {
            Ok((proto::StatusResponse { status }, _)) => {
                let version = status.version.text.chars().take(40).collect();
                Some(Error::TooOld { address: seed.to_owned(), version })
            }
            Err(_) => {
                let (to, none) = ((seed, Service::Admin), &proto::Empty {});
                let outcome = self.call_within::<proto::Empty>(turn, to, "GetServerInfo", none);
                matches!(outcome, Ok(_) | Err(Error::Remote { .. }))
                    .then(|| Error::OldRegionServer(seed.to_owned()))
            }
        }
    }
}
