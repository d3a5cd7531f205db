//! Lets each signed request through once, and only at the server that it was made for.
//!
//! ```text
//! ticket  serial (8) | seconds since the server started (8) | MAC (16), under a key that dies with it
//! ```
//!
//! No clock of the client's has a say. Nothing is remembered of a ticket until a key holder uses it.

use std::collections::BTreeMap;
use std::sync::Mutex;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Instant;

use hushdex_store::remote::wire::{Credentials, Reason, Refusal, Route, Ticket};

use crate::transport::Names;
use crate::{Error, Outcome, limits, lock};

pub struct Gate {
    names: Names,
    secret: [u8; 32],
    started: Instant,
    issued: AtomicU64,
    used: Mutex<Used>,
}

/// A ticket and the key that it was used with. Serials come first, so the oldest is the least.
type Use = (Ticket, [u8; 32]);

#[derive(Default)]
struct Used {
    counts: BTreeMap<Use, u64>,
    /// The greatest that was dropped for lack of room.
    forgotten: Use,
}

impl Gate {
    pub fn new(names: Names) -> Result<Self, Error> {
        let mut secret = [0; 32];
        getrandom::fill(&mut secret)
            .map_err(|error| Error::System(std::io::Error::other(error)))?;
        Ok(Self {
            names,
            secret,
            started: Instant::now(),
            issued: 0.into(),
            used: Mutex::default(),
        })
    }

    pub fn is_proxied(&self) -> bool {
        self.names.is_proxied()
    }

    pub fn ticket(&self) -> Ticket {
        let (serial, now) = (self.issued.fetch_add(1, Relaxed), self.started.elapsed().as_secs());
        self.sealed(&[serial.to_be_bytes(), now.to_be_bytes()].concat())
    }

    fn sealed(&self, facts: &[u8]) -> Ticket {
        let mut ticket: Ticket = blake3::keyed_hash(&self.secret, facts).into();
        ticket[..16].copy_from_slice(facts);
        ticket
    }

    fn is_fresh(&self, ticket: &Ticket) -> bool {
        let issued = u64::from_be_bytes(ticket.as_chunks().0[1]);
        self.started.elapsed().as_secs().saturating_sub(issued) < limits::TICKET_LIFE.as_secs()
    }

    /// Says nothing yet of whose key it is.
    pub fn verify(&self, header: Option<&[u8]>, route: Route) -> Outcome<Credentials> {
        let credentials = header.and_then(|header| Credentials::verify(header, route));
        let unsigned =
            || Reason::Unsigned.saying("only requests that are signed with a key file get in");
        let credentials = credentials.ok_or_else(unsigned)?;
        let ticket = &credentials.ticket;
        if !self.names.include(&credentials.host) {
            return Err(Reason::Elsewhere.saying(
                "the request was made for a server of another name; call this one by the name in its \
                 certificate or in its --behind-proxy",
            ));
        }
        // Hashes are compared in constant time.
        if blake3::Hash::from(self.sealed(&ticket[..16])) != *ticket || !self.is_fresh(ticket) {
            return Err(expired());
        }
        Ok(credentials)
    }

    /// For a request whose key has been admitted.
    pub fn use_up(&self, credentials: &Credentials) -> Outcome<()> {
        let (mut used, this) = (lock(&self.used), (credentials.ticket, credentials.key.0));
        while let Some((&oldest, _)) = used.counts.first_key_value()
            && (used.counts.len() >= limits::TICKETS_IN_USE || !self.is_fresh(&oldest.0))
        {
            used.counts.remove(&oldest);
            used.forgotten = oldest;
        }
        if this <= used.forgotten {
            return Err(expired());
        }
        let last = used.counts.entry(this).or_default();
        if credentials.count <= *last {
            return Err(Reason::Replayed.saying("this request has been made before"));
        }
        *last = credentials.count;
        Ok(())
    }
}

fn expired() -> Refusal {
    Reason::Expired.saying("the request's ticket is too old, or from another server")
}

#[cfg(test)]
mod tests {
    use hushdex_scheme::PublicKey;

    use super::*;

    #[test]
    fn a_request_is_not_taken_again_once_its_ticket_is_forgotten() {
        let mut gate = Gate::new(Names::Loopback).unwrap();
        let (key, (grant, body, host)) = (PublicKey([1; 32]), Default::default());
        let first = Credentials { key, grant, ticket: gate.ticket(), count: 1, body, host };
        let next = |gate: &Gate| Credentials { ticket: gate.ticket(), ..first.clone() };
        gate.use_up(&first).unwrap();
        assert_eq!(gate.use_up(&first).unwrap_err().reason, Reason::Replayed);
        (0..limits::TICKETS_IN_USE).for_each(|_| gate.use_up(&next(&gate)).unwrap());
        assert_eq!(gate.use_up(&first).unwrap_err().reason, Reason::Expired);

        let last = next(&gate);
        gate.use_up(&last).unwrap();
        gate.started -= limits::TICKET_LIFE;
        assert_eq!(gate.use_up(&last).unwrap_err().reason, Reason::Expired);
    }
}
