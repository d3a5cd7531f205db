//! Why the page cannot be served, and why a request cannot be answered.

use std::io;

use axum::http::StatusCode;
use hushdex_client::ReadError;

/// Why the page cannot be served.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The key does not open the store.
    #[error(transparent)]
    Client(#[from] hushdex_client::Error),

    /// Other machines could reach the address.
    #[error(
        "the page shows plaintext, so it listens only on loopback, and {0} is not; try --listen 127.0.0.1:PORT"
    )]
    NotLoopback(String),

    /// The address is malformed or taken.
    #[error("cannot listen on {address}: {error}; try --listen 127.0.0.1:0, for any free port")]
    Listen {
        /// As it was given.
        address: String,
        /// The system's word.
        error: io::Error,
    },

    /// The system refused threads or random bytes.
    #[error("cannot serve the page: {0}")]
    System(io::Error),
}

/// What is shown in place of an answer.
#[derive(Debug, thiserror::Error)]
pub enum Trouble {
    #[error(transparent)]
    Read(#[from] ReadError),

    #[error(transparent)]
    Refused(hushdex_client::Error),

    #[error("the store now holds another collection; start `hushdex web` again to read that")]
    OtherCollection,

    #[error("this address was not made by the page; search again")]
    Address,

    #[error("it may have been moved or deleted since the search; search again")]
    Gone,

    #[error("{0}")]
    Failed(String),
}

impl From<hushdex_client::Error> for Trouble {
    fn from(error: hushdex_client::Error) -> Self {
        match error {
            hushdex_client::Error::Read(error) => Self::Read(error),
            refusal => Self::Refused(refusal),
        }
    }
}

impl Trouble {
    /// Whether another query would mend it.
    pub fn is_of_query(&self) -> bool {
        use ReadError::*;
        matches!(
            self,
            Self::Read(
                Syntax(_)
                    | LongQuery
                    | NoFields
                    | NoPrefixes
                    | GroupNotOpened(_)
                    | ExcludesNothing(_)
                    | ShortPrefix(_)
                    | EmptyQuery
            )
        )
    }

    pub fn status_and_heading(&self) -> (StatusCode, &'static str) {
        const FAILED: StatusCode = StatusCode::BAD_GATEWAY;
        match self {
            _ if self.is_of_query() => (StatusCode::BAD_REQUEST, "This query cannot be searched"),
            Self::Read(ReadError::WouldShowHits) => {
                (StatusCode::FORBIDDEN, "These hits cannot be saved in private")
            }
            Self::Address => (StatusCode::NOT_FOUND, "There is no such page"),
            Self::Gone => (StatusCode::NOT_FOUND, "This document is not there"),
            Self::Read(ReadError::NoGrant) => {
                (StatusCode::FORBIDDEN, "This key no longer opens the collection")
            }
            Self::Refused(hushdex_client::Error::Rollback(_)) => {
                (FAILED, "The store shows an older state than before")
            }
            Self::Read(error) if error.damage().is_some() => {
                (FAILED, "The store’s answer failed verification")
            }
            Self::Read(_) | Self::Refused(_) | Self::OtherCollection => {
                (FAILED, "The store cannot be read")
            }
            Self::Failed(_) => (StatusCode::INTERNAL_SERVER_ERROR, "This could not be done"),
        }
    }
}
