//! TLS, which HBase 2.6 starts on its usual port, before the preamble.

use std::io;
use std::net::TcpStream;
use std::sync::Arc;
use std::time::Duration;

use rustls::client::WantsClientCert;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, PrivateKeyDer, ServerName};
use rustls::{ClientConfig, ClientConnection, ConfigBuilder, RootCertStore, StreamOwned};

use super::Refusal;
use crate::channel::Channel;

pub type TlsStream = StreamOwned<ClientConnection, TcpStream>;

#[derive(Clone)]
pub struct Tls {
    /// In PEM, as tasks get it.
    pub(super) authorities: Vec<u8>,
    /// A certificate with its key, or nothing.
    pub(super) identity: Vec<u8>,
    config: Arc<ClientConfig>,
}

/// Which file cannot be used, and why.
pub enum Flaw {
    Authorities(String),
    Identity(String),
}

const CONVERT: &str =
    "hushdex reads PEM only. `keytool` and `openssl pkcs12 -nodes` convert Java's stores";

fn certificates(pem: &[u8]) -> Result<Vec<CertificateDer<'static>>, String> {
    let all = CertificateDer::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>();
    all.ok().filter(|all| !all.is_empty()).ok_or(format!("it has no certificate; {CONVERT}"))
}

fn trusting(roots: RootCertStore) -> ConfigBuilder<ClientConfig, WantsClientCert> {
    #[allow(deprecated, reason = "Java 17 has none of the post-quantum ciphers that ring lacks")]
    let provider = rustls::crypto::ring::default_provider();
    ClientConfig::builder_with_provider(provider.into())
        .with_safe_default_protocol_versions()
        .expect("ring has every version")
        .with_root_certificates(roots)
}

impl Tls {
    /// Whether a server shows a certificate. One that demands TLS hangs up on anything else without a word.
    pub fn is_spoken_at(address: &str, timeout: Duration) -> bool {
        let config = trusting(RootCertStore::empty()).with_no_client_auth().into();
        let nobody = Self { authorities: Vec::new(), identity: Vec::new(), config };
        let sent =
            Channel::open(address, Some(&nobody), timeout).and_then(|mut it| it.send(b"HBas"));
        sent.is_err_and(|error| matches!(Self::refusal(&error), Some(Refusal::BadCertificate(_))))
    }

    pub(super) fn new(authorities: Vec<u8>, identity: Vec<u8>) -> Result<Self, Flaw> {
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(certificates(&authorities).map_err(Flaw::Authorities)?);
        if roots.is_empty() {
            return Err(Flaw::Authorities("its certificates are damaged".to_owned()));
        }
        let config = trusting(roots);
        let config = if identity.is_empty() {
            config.with_no_client_auth()
        } else {
            let chain = certificates(&identity).map_err(Flaw::Identity)?;
            let key = PrivateKeyDer::from_pem_slice(&identity).map_err(|_| {
                let fault = "it has no private key without a password; name one in \
                             HUSHDEX_HBASE_TLS_KEY";
                Flaw::Identity(fault.to_owned())
            })?;
            let unfit = |error| Flaw::Identity(format!("its key does not fit: {error}"));
            config.with_client_auth_cert(chain, key).map_err(unfit)?
        };
        Ok(Self { authorities, identity, config: config.into() })
    }

    /// The handshake happens with the first write.
    pub fn start(&self, host: &str, stream: TcpStream) -> io::Result<TlsStream> {
        let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
        let connection = ClientConnection::new(self.config.clone(), name);
        Ok(StreamOwned::new(connection.map_err(io::Error::other)?, stream))
    }

    /// What a failed read or write says of TLS, if trying again would not cure it.
    pub fn refusal(error: &io::Error) -> Option<Refusal> {
        use rustls::{Error, InvalidMessage};
        match error.get_ref()?.downcast_ref()? {
            Error::InvalidCertificate(why) => Some(Refusal::BadCertificate(why.to_string())),
            Error::InvalidMessage(InvalidMessage::InvalidContentType) => Some(Refusal::NoTls),
            error @ (Error::AlertReceived(_) | Error::PeerIncompatible(_)) => {
                Some(Refusal::Handshake(error.to_string()))
            }
            _ => None,
        }
    }
}
