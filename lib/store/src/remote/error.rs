use std::path::PathBuf;

use super::wire::Refusal;

/// Why a server could not be used.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    #[error("{0:?} is not a server's address; give https://HOST:PORT")]
    BadUrl(String),

    #[error(
        "{0} would be read and changed by anyone on the way; use https://, or http:// on loopback"
    )]
    Unencrypted(String),

    #[error("HUSHDEX_SERVER_TIMEOUT must be a number of seconds, from 1 to 65535")]
    BadTimeout,

    #[error("{}, which {variable} names, {fault}", path.display())]
    BadAuthority { path: PathBuf, variable: &'static str, fault: String },

    #[error(
        "{0} names no proxy that hushdex can use; write http://HOST:PORT or socks5://HOST:PORT"
    )]
    BadProxy(&'static str),

    #[error("cannot reach {url}: {why}")]
    Unreachable { url: String, why: String },

    #[error(
        "the certificate of {url} is not trusted: {why}. Call it by a name that the certificate has; \
         if that is a private one, get it from the server's keeper and name it in HUSHDEX_SERVER_CA"
    )]
    BadCertificate { url: String, why: String },

    #[error(
        "the certificate of {0} is a CA's, which no server may show as its own; have it made again with \
         `-addext basicConstraints=CA:FALSE`"
    )]
    AuthorityAsServer(String),

    #[error("{url} does not answer as `hushdex serve` does: {why}")]
    NotHushdex { url: String, why: String },

    #[error("{url} says: {}", refusal.message)]
    Refused { url: String, refusal: Refusal },

    #[error("too many {what}: the limit with a server is {limit}")]
    TooMany { what: &'static str, limit: usize },

    #[error(
        "this change has more than the {} MiB that a server takes in one commit; nothing was changed. \
         Add fewer documents at a time",
        super::wire::MOST_CHANGE_BYTES >> 20
    )]
    LargeChange,
}
