//! The proxy that the environment names. Whoever sets one may be hiding their address from the server,
//! so one that cannot be used is an error, and never a reason to connect directly.

use std::env;

use ureq::{Proxy, ProxyProtocol};

use super::Error;
use super::address::{Address, is_loopback};

/// In the order in which ureq tries them.
const VARIABLES: [&str; 6] =
    ["ALL_PROXY", "all_proxy", "HTTPS_PROXY", "https_proxy", "HTTP_PROXY", "http_proxy"];

pub fn for_server(address: &Address) -> Result<Option<Proxy>, Error> {
    let value = |name| Some((name, env::var_os(name).filter(|value| !value.is_empty())?));
    let first = VARIABLES.into_iter().find_map(value).filter(|_| !is_loopback(&address.host));
    let Some((variable, value)) = first else { return Ok(None) };
    Proxy::new(&value.to_string_lossy()).map_err(|_| Error::BadProxy(variable))?;
    let is_exempt = |proxy: &Proxy| address.url.parse().is_ok_and(|uri| proxy.is_no_proxy(&uri));
    match Proxy::try_from_env().filter(|proxy| !is_exempt(proxy)) {
        Some(proxy) if proxy.protocol() == ProxyProtocol::Socks5 => {
            looking_up_names(&proxy).map(Some).map_err(|_| Error::BadProxy(variable))
        }
        proxy => Ok(proxy),
    }
}

/// The same proxy, which now looks the server's name up too. This machine's resolver would give it away.
fn looking_up_names(proxy: &Proxy) -> Result<Proxy, ureq::Error> {
    let authority = proxy.uri().authority().map_or("", |authority| authority.as_str());
    Proxy::new(&format!("socks5h://{authority}"))
}
