use std::io;
use std::path::PathBuf;

use hushdex_scheme::PublicKey;

/// Why a server does not start.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    #[error(transparent)]
    Store(#[from] hushdex_store::Error),

    #[error("cannot listen on {address}: {error}; give --listen HOST:PORT")]
    Listen { address: String, error: io::Error },

    #[error(
        "other machines can reach {0}, so it needs TLS; give --tls-cert and --tls-key, or \
         --behind-proxy if a proxy does TLS and only that can reach this port"
    )]
    Unencrypted(String),

    #[error(
        "{option} takes the host name or the IP address by which users call the server, not {host:?}"
    )]
    BadHost { option: &'static str, host: String },

    #[error("{}: {fault}", path.display())]
    Tls { path: PathBuf, fault: String },

    #[error(
        "{0} holds no collection, so say who may make one: give --owner the line that \
         `hushdex public-key` prints on the owner's machine"
    )]
    NoOwner(String),

    #[error("the collection is signed by {0}, not by the key of --owner; check --store")]
    OtherOwner(PublicKey),

    #[error(
        "this collection is of format 1, which does not name its owner; give --owner the line that \
         `hushdex public-key` prints on the owner's machine, and then run `hushdex upgrade` there"
    )]
    Unsigned,

    #[error("the server cannot start: {0}")]
    System(io::Error),
}
