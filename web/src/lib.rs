//! A page for searching and reading, served by the reader's own machine, which has the key.
//!
//! ```text
//! gate -> routes -> address: which query, filters and document?
//!                -> answer, message, completion, download: ask the client library
//!                -> views: HTML, with a message's own passed through sanitize
//! ```
#![warn(missing_docs)]

mod address;
mod answer;
mod completion;
mod download;
mod error;
mod framed;
mod gate;
mod message;
mod routes;
mod sanitize;
mod views;

use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;

use hushdex_client::{Collection, CollectionId, Reader};

use self::address::Handles;
pub use self::error::Error;
use self::error::Trouble;
use self::gate::Gate;
use crate::framed::Framed;

/// So many requests read the store at once, and the rest wait.
const READERS: usize = 8;

/// The page's server, which listens and has yet to answer.
pub struct Site {
    listener: TcpListener,
    gate: Arc<Gate>,
    archive: Arc<Archive>,
}

/// What all requests share.
struct Archive {
    collection: Collection,
    /// The one that the store had at the start.
    id: CollectionId,
    handles: Handles,
    framed: Framed,
}

impl Site {
    /// Fails unless `listen` is a `HOST:PORT` on loopback, and the key opens the collection.
    pub fn bind(collection: Collection, listen: &str) -> Result<Self, Error> {
        let unusable = |error| Error::Listen { address: listen.to_owned(), error };
        let addresses = Vec::from_iter(listen.to_socket_addrs().map_err(unusable)?);
        if !addresses.iter().all(|address| address.ip().is_loopback()) {
            return Err(Error::NotLoopback(listen.to_owned()));
        }
        let id = collection.read(|reader| Ok(reader.version().collection))?;
        let listener = TcpListener::bind(&addresses[..]).map_err(unusable)?;
        let gate = Gate::new(listener.local_addr().map_err(unusable)?).map_err(Error::System)?;
        let archive =
            Archive { collection, id, handles: Handles::default(), framed: Framed::default() };
        Ok(Self { listener, gate: gate.into(), archive: archive.into() })
    }

    /// Whoever has this address, and is on this machine, can read all that the key opens.
    pub fn address(&self) -> String {
        self.gate.address()
    }

    /// Leads to [`Self::address`] once. It is for a browser's command line, which all accounts can read.
    pub fn invitation(&self) -> String {
        self.gate.invitation()
    }

    /// Serves until the process ends.
    pub fn run(self) -> Result<(), Error> {
        let mut runtime = tokio::runtime::Builder::new_current_thread();
        let runtime = runtime.max_blocking_threads(READERS).enable_all().build();
        let routes = self.gate.guard(routes::router(self.archive));
        let serve = async {
            self.listener.set_nonblocking(true)?;
            let listener = tokio::net::TcpListener::from_std(self.listener)?;
            axum::serve(listener, routes.into_make_service_with_connect_info::<SocketAddr>()).await
        };
        runtime.and_then(|runtime| runtime.block_on(serve)).map_err(Error::System)
    }
}

impl Archive {
    /// Each request sees the newest generation, so a revocation holds at once.
    fn read<T>(
        &self,
        mut read: impl FnMut(&Reader<'_>) -> Result<T, Trouble>,
    ) -> Result<T, Trouble> {
        self.collection.read(|reader| {
            if reader.version().collection != self.id {
                return Ok(Err(Trouble::OtherCollection));
            }
            match read(reader) {
                Err(Trouble::Read(error)) => Err(error),
                outcome => Ok(outcome),
            }
        })?
    }
}
