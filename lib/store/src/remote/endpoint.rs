//! How an HTTP server is reached: its address, the certificates that are trusted, and the proxy.

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use ureq::Agent;
use ureq::tls::{PemItem, RootCerts, TlsConfig};

use super::address::Address;
use super::{Error, ciphers, proxy};

/// `hushdex serve`, or the provider of a bucket. Plain HTTP is allowed only on loopback.
pub struct Endpoint {
    pub(super) address: Address,
    tls: TlsConfig,
    proxy: Option<ureq::Proxy>,
}

impl Endpoint {
    /// `authority` is a file of the only certificates to trust, and `variable` is where the user names it.
    pub fn new(url: &str, authority: Option<&Path>, variable: &'static str) -> Result<Self, Error> {
        let roots = authority.map_or(Ok(RootCerts::WebPki), |path| read_roots(path, variable))?;
        let tls = TlsConfig::builder().unversioned_rustls_crypto_provider(ciphers());
        let (address, tls) = (Address::parse(url)?, tls.root_certs(roots).build());
        Ok(Self { proxy: proxy::for_server(&address)?, address, tls })
    }

    /// The address, with no slash at its end.
    pub fn url(&self) -> &str {
        &self.address.url
    }

    /// A new pool of connections. It takes any status as an answer, and follows no redirect.
    pub fn agent(&self) -> Agent {
        crate::use_built_in_name_services();
        let config = Agent::config_builder()
            .http_status_as_error(false)
            .max_redirects(0)
            .user_agent("")
            .proxy(self.proxy.clone())
            .tls_config(self.tls.clone())
            .timeout_connect(Some(Duration::from_secs(20)))
            // This is less than `hushdex serve` allows.
            .max_idle_age(Duration::from_secs(12))
            .max_idle_connections(16)
            .max_idle_connections_per_host(16);
        config.build().into()
    }
}

/// What went wrong in TLS, if that is why a request failed.
pub fn tls_fault(error: &ureq::Error) -> Option<&rustls::Error> {
    match error {
        ureq::Error::Rustls(error) => Some(error),
        ureq::Error::Io(error) => error.get_ref().and_then(|inner| inner.downcast_ref()),
        _ => None,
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
