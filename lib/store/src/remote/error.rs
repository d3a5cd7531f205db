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

    #[error("the certificate of {url} is not trusted: {why}")]
    BadCertificate { url: String, why: String },

    #[error(
        "this system's trusted certificates cannot be read: {0}; check SSL_CERT_FILE and SSL_CERT_DIR"
    )]
    BadSystemRoots(String),

    #[error("TLS to {url} fails ({why}); does it speak plain HTTP?")]
    NoTls { url: String, why: String },

    #[error("{0} does not answer in HTTP; does it want https://?")]
    NoHttp(String),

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
