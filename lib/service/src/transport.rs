//! TLS, and the names by which a server may be called.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::sync::Arc;

use hushdex_store::remote::{ciphers, is_loopback};
use rustls::pki_types::{CertificateDer, ServerName};
use tokio_rustls::TlsAcceptor;

use crate::Error;
use crate::certificate::{flaw, has_name, judge_chain, read_chain, read_key};

/// What protects the bytes between a server and its users.
pub enum Transport {
    /// Nothing, so the server must listen on loopback.
    Loopback,
    /// Files in PEM.
    Tls {
        /// The server's first, then any that lead to its CA.
        certificates: PathBuf,
        /// With no password.
        key: PathBuf,
    },
    /// A proxy of this host name does TLS.
    Proxy(String),
}

/// A request names the host that it is meant for. Otherwise one server could pass it on to another.
pub enum Names {
    Loopback,
    Certified(CertificateDer<'static>),
    Proxy(String),
}

impl Names {
    pub fn include(&self, host: &str) -> bool {
        match self {
            Self::Loopback => is_loopback(host),
            Self::Proxy(name) => name.eq_ignore_ascii_case(host),
            Self::Certified(certificate) => has_name(certificate, host),
        }
    }

    pub fn is_proxied(&self) -> bool {
        matches!(self, Self::Proxy(_))
    }
}

impl Transport {
    pub(crate) fn prepare(
        self,
        listen: &str,
        addresses: &[SocketAddr],
    ) -> Result<(Option<TlsAcceptor>, Names), Error> {
        match self {
            Self::Loopback if addresses.iter().all(|it| it.ip().to_canonical().is_loopback()) => {
                Ok((None, Names::Loopback))
            }
            Self::Loopback => Err(Error::Unencrypted(listen.to_owned())),
            Self::Proxy(host) if ServerName::try_from(&*host).is_err() => {
                Err(Error::BadHost { option: "--behind-proxy", host })
            }
            Self::Proxy(host) => Ok((None, Names::Proxy(host))),
            Self::Tls { certificates, key } => {
                let (chain, secret) = (read_chain(&certificates)?, read_key(&key)?);
                judge_chain(&certificates, &chain)?;
                let names = Names::Certified(chain[0].clone());
                let config = rustls::ServerConfig::builder_with_provider(ciphers())
                    .with_safe_default_protocol_versions()
                    .expect("ring has every version")
                    .with_no_client_auth()
                    .with_single_cert(chain, secret)
                    .map_err(|error| {
                        flaw(&key, format_args!("it does not go with the certificate: {error}"))
                    })?;
                Ok((Some(Arc::new(config).into()), names))
            }
        }
    }
}
