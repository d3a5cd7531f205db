//! The store behind `hushdex serve`. Every request is signed, and nothing in a reply is believed.
#![warn(missing_docs)]

mod address;
mod endpoint;
mod error;
mod link;
mod proxy;
mod snapshot;
pub mod wire;
mod writer;

use std::path::Path;
use std::sync::Arc;

use hushdex_scheme::{Digest, PublicKey, Signature, Tag};

pub use self::address::is_loopback;
pub use self::endpoint::{Endpoint, Pool};
pub use self::error::Error;
pub use self::link::Settings;
use self::link::{Link, Target};
pub use self::proxy::first_set;
use self::snapshot::RemoteSnapshot;
use self::wire::Request;
use self::writer::RemoteWriter;
use crate::{Notice, Result, Snapshot, Store, Writer};

/// Signs requests, so that this crate need hold no key.
pub trait Caller: Send + Sync {
    /// What the server checks signatures with.
    fn public_key(&self) -> PublicKey;

    /// The tag of a user's row in the meta table. The owner has none.
    fn grant(&self) -> Option<Tag>;

    /// The digest's label says what it is of.
    fn sign(&self, request: &Digest) -> Signature;
}

/// Whether a store's location names a server.
pub fn is_url(location: &Path) -> bool {
    let text = location.to_string_lossy().to_ascii_lowercase();
    text.starts_with("https://") || text.starts_with("http://")
}

/// What both sides' TLS is made of.
#[allow(
    deprecated,
    reason = "ring builds with a C compiler alone, and all that TLS carries is sealed"
)]
pub fn ciphers() -> Arc<rustls::crypto::CryptoProvider> {
    rustls::crypto::ring::default_provider().into()
}

/// A server, and who calls it. Threads can share it.
pub struct Remote(Link);

impl Remote {
    /// With the [settings](Settings::of_user) of the environment.
    pub fn open(url: &str, caller: Arc<dyn Caller>, notice: Option<Notice>) -> Result<Self> {
        Self::at(url, caller, Settings { notice, ..Settings::of_user()? })
    }

    /// Connects to nothing until the store is read or written.
    pub fn at(url: &str, caller: Arc<dyn Caller>, settings: Settings) -> Result<Self> {
        Ok(Self(Link::to(Arc::new(Target::new(url, caller, settings)?))))
    }
}

impl Store for Remote {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        Ok(Box::new(RemoteSnapshot::open(&self.0)?))
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        Ok(Box::new(RemoteWriter::begin(self.0.apart())?))
    }

    fn hang_up(&self) {
        self.0.pool.close();
    }

    fn has_remains(&self) -> Result<bool> {
        Ok(self.0.call(&Request::Remains)? != [0])
    }

    fn remove(&self) -> Result<()> {
        self.0.call(&Request::Drop).map(drop)
    }
}
