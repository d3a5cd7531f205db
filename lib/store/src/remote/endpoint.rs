//! How an HTTP server is reached: its address, the certificates that are trusted, and the proxy.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::sync::{Mutex, PoisonError};
use std::time::Duration;

use rustls::CertificateError;
use ureq::Agent;
use ureq::tls::{Certificate, PemItem, RootCerts, TlsConfig};

use super::address::Address;
use super::proxy::Proxy;
use super::{Error, ciphers};

/// `hushdex serve`, or the provider of a bucket. Plain HTTP is allowed only on loopback.
pub struct Endpoint {
    pub(super) address: Address,
    tls: TlsConfig,
    proxy: Option<Proxy>,
    /// The variable in which the user names the certificates to trust.
    variable: &'static str,
}

impl Endpoint {
    /// `authority` is a file of the only certificates to trust, and `variable` is where the user names it.
    pub fn new(url: &str, authority: Option<&Path>, variable: &'static str) -> Result<Self, Error> {
        let address = Address::parse(url)?;
        let roots = match authority {
            Some(path) => read_roots(path, variable)?,
            // Reading the system's takes longer than a search does.
            None if address.url.starts_with("http:") => RootCerts::WebPki,
            None => system_roots()?,
        };
        let tls = TlsConfig::builder()
            .unversioned_rustls_crypto_provider(ciphers())
            .root_certs(roots)
            .build();
        Ok(Self { proxy: Proxy::for_host(&address.host)?, address, tls, variable })
    }

    /// The address, with no slash at its end.
    pub fn url(&self) -> &str {
        &self.address.url
    }

    /// A new pool of connections. It takes any status as an answer, and follows no redirect.
    pub fn pool(&self) -> Pool {
        crate::use_built_in_name_services();
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent("")
            .proxy(self.proxy.as_ref().map(|proxy| proxy.settings.clone()))
            .tls_config(self.tls.clone())
            .timeout_connect(Some(Duration::from_secs(20)))
            // This is less than `hushdex serve` allows.
            .max_idle_age(Duration::from_secs(12))
            .max_idle_connections(16)
            .max_idle_connections_per_host(16);
        Pool(Mutex::new(config.build().into()))
    }

    /// Says why a request got no reply. Another attempt can help only after [`Error::Unreachable`].
    pub fn explain(&self, error: &ureq::Error) -> Error {
        let url = self.url().to_owned();
        let (tls_fault, why) = match error {
            ureq::Error::Rustls(fault) => (Some(fault), fault.to_string()),
            ureq::Error::Io(error) => {
                (error.get_ref().and_then(|inner| inner.downcast_ref()), error.to_string())
            }
            ureq::Error::Protocol(_) | ureq::Error::LargeResponseHeader(..) => {
                return Error::NoHttp(url);
            }
            other => (None, other.to_string()),
        };
        match (tls_fault, &self.proxy) {
            (Some(rustls::Error::InvalidCertificate(fault)), _) => {
                Error::BadCertificate { url, why: self.distrust(fault) }
            }
            (Some(_), _) => Error::NoTls { url, why },
            (None, Some(proxy)) => {
                Error::Unreachable { url: format!("{url} through {proxy}"), why }
            }
            (None, None) => Error::Unreachable { url, why },
        }
    }

    /// What is wrong with a certificate, and what mends that.
    fn distrust(&self, fault: &CertificateError) -> String {
        use CertificateError::*;
        let advice = match fault {
            ExpiredContext { .. } => {
                "it has expired. Have it renewed, or correct this machine's clock"
            }
            NotValidYetContext { .. } => "it is not valid yet. Correct this machine's clock",
            NotValidForName | NotValidForNameContext { .. } => {
                return format!("{fault}. Call the server by a name that its certificate has");
            }
            _ if fault.to_string().contains("CaUsedAsEndEntity") => {
                "it is a CA's own. Have it made again, with basicConstraints=CA:FALSE"
            }
            _ => {
                return format!(
                    "no trusted CA vouches for it ({fault}). If it is from a public CA, the server \
                     must send its whole chain; if it is a private one, get it from the server's \
                     keeper and name it in {}",
                    self.variable
                );
            }
        };
        advice.to_owned()
    }
}

/// Connections to one endpoint, which are kept for further requests.
pub struct Pool(Mutex<Agent>);

impl Pool {
    /// The means to send one request.
    pub fn agent(&self) -> Agent {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).clone()
    }

    /// Closes the idle connections now, and the others once their requests have ended.
    pub fn close(&self) {
        let mut agent = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        *agent = agent.config().clone().into();
    }
}

/// The CAs that this system trusts, or those that `SSL_CERT_FILE` and `SSL_CERT_DIR` name. A bare container has
/// none, and gets Mozilla's.
fn system_roots() -> Result<RootCerts, Error> {
    let found = rustls_native_certs::load_native_certs();
    match (&found.certs[..], found.errors.first()) {
        ([], Some(error)) => Err(Error::BadSystemRoots(error.to_string())),
        ([], None) => Ok(RootCerts::WebPki),
        (all, _) => Ok(all.iter().map(|der| Certificate::from_der(der).to_owned()).into()),
    }
}

fn read_roots(path: &Path, variable: &'static str) -> Result<RootCerts, Error> {
    let bad = |fault| Error::BadAuthority { path: path.to_owned(), variable, fault };
    let mut pem = Vec::new();
    let read = File::open(path).and_then(|file| file.take(1 << 20).read_to_end(&mut pem));
    read.map_err(|error| bad(format!("cannot be read: {error}")))?;
    let certificates = Vec::from_iter(ureq::tls::parse_pem(&pem).filter_map(|item| match item {
        Ok(PemItem::Certificate(certificate)) => Some(certificate),
        _ => None,
    }));
    match certificates.is_empty() {
        true => Err(bad("has no certificate in PEM".to_owned())),
        false => Ok(RootCerts::new_with_certs(&certificates)),
    }
}
