//! An IMAP account as a [`Source`], of which each message is an item.
//!
//! A message is named as a Maildir would name it:
//!
//! ```text
//! desk@mail.example/Sent/cur/1709632801.1700000000_42.imap:2,RS
//! USER@HOST         FOLDER   INTERNALDATE UIDVALIDITY UID  FLAGS
//! ```
//!
//! So the listing alone gives each name, and the ledger alone says which messages need not be fetched. No mark of
//! how far a folder was read is kept anywhere, and none can run ahead of what was stored. A message that has a new
//! name is fetched, and the planner knows it again by its content.
//!
//! A sync goes in **rounds**, each of which fetches one batch and commits it.
#![warn(missing_docs)]

mod address;
mod connection;
mod fetching;
mod listing;
mod reply;
mod round;
mod session;
mod tls;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub use self::address::Address;
use self::listing::Listing;
use self::round::{Round, Tried};
use self::session::Client;
pub use self::session::{Access, Secret};
use crate::{Error, ListOptions, Result, Source};

/// An account is listed this often in one sync, if it keeps changing or something keeps failing.
const MOST_LISTINGS: usize = 3;

/// An account that has been logged in to and listed.
#[derive(Clone)]
pub struct Imap {
    address: Address,
    client: Arc<Mutex<Client>>,
    listing: Arc<Listing>,
    tried: Arc<Mutex<Tried>>,
    listings: usize,
}

impl Imap {
    /// Logs in, and lists every message at the address.
    pub fn list(address: Address, access: Access) -> Result<Self> {
        let client =
            Client::new(address.clone(), access).map_err(|error| failure(&address, error))?;
        let (listing, tried) = Default::default();
        Self { address, client: Arc::new(client.into()), listing, tried, listings: 0 }
            .listed_again()
    }

    fn listed_again(&self) -> Result<Self> {
        let listing = Listing::of(&mut locked(&self.client), &self.address);
        let listing = Arc::new(listing.map_err(|fault| failure(&self.address, fault))?);
        Ok(Self { listing, tried: Arc::default(), listings: self.listings + 1, ..self.clone() })
    }

    /// The source for one round. With a `batch`, it fetches at most so many new messages, and leaves out the rest.
    pub fn round(&self, options: ListOptions, batch: Option<usize>) -> Box<dyn Source> {
        Box::new(Round { imap: self.clone(), options, batch })
    }

    /// How many messages the last round has left to the next.
    pub fn waiting(&self) -> usize {
        locked(&self.tried).waiting
    }

    /// Prepares a further round, and says whether one could store more.
    pub fn has_next_round(&mut self) -> Result<bool> {
        let mut tried = locked(&self.tried);
        let is_whole =
            tried.failed.is_empty() && self.listing.skipped.is_empty() && !self.listing.has_changed;
        if tried.given_up.is_some() {
            return Ok(false);
        } else if std::mem::take(&mut tried.waiting) > 0 {
            return Ok(true);
        } else if is_whole || self.listings == MOST_LISTINGS {
            return Ok(false);
        }
        drop(tried);
        *self = self.listed_again()?;
        Ok(true)
    }
}

fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn failure(address: &Address, problem: impl ToString) -> Error {
    Error::Imap { address: address.to_string(), problem: problem.to_string() }
}

/// Reads some bytes as a server's replies.
#[doc(hidden)]
pub fn fuzz_replies(mut bytes: &[u8]) {
    while let Ok(reply) = reply::read(&mut bytes, &mut (1 << 20)) {
        session::fetched(reply).inspect(listing::fuzz_message);
    }
}
