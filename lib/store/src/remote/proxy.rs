//! The proxy that the environment names, by curl's rules. Whoever sets one may be hiding their address from
//! the server, so one that cannot be used is an error, and never a reason to connect directly.

use std::env;
use std::fmt::{self, Display};
use std::net::IpAddr;

use ureq::ProxyProtocol;

use super::Error;
use super::address::is_loopback;

/// The first that is set counts. `http_proxy` is not among them, since only loopback is reached by plain HTTP.
const VARIABLES: [&str; 4] = ["https_proxy", "HTTPS_PROXY", "all_proxy", "ALL_PROXY"];

pub struct Proxy {
    pub settings: ureq::Proxy,
    variable: &'static str,
}

impl Proxy {
    /// `None` if this host is reached directly.
    pub fn for_host(host: &str) -> Result<Option<Self>, Error> {
        let is_direct = is_loopback(host)
            || first_set(&["no_proxy", "NO_PROXY"]).is_some_and(|(_, list)| is_listed(host, &list));
        let Some((variable, value)) = first_set(&VARIABLES).filter(|_| !is_direct) else {
            return Ok(None);
        };
        let settings = ureq::Proxy::new(&value).and_then(looking_up_names);
        Ok(Some(Self { settings: settings.map_err(|_| Error::BadProxy(variable))?, variable }))
    }
}

/// It leaves out the proxy's user and password.
impl Display for Proxy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(
            out,
            "the proxy {}:{}, which {} names",
            self.settings.host(),
            self.settings.port(),
            self.variable
        )
    }
}

/// The first of these environment variables that is set and not empty, and its value. A value that is not text
/// still counts, since a mistyped setting must not pass for none.
pub fn first_set(variables: &[&'static str]) -> Option<(&'static str, String)> {
    let value = |name| env::var_os(name).filter(|value| !value.is_empty());
    variables.iter().find_map(|&name| Some((name, value(name)?.to_string_lossy().into_owned())))
}

/// A SOCKS5 proxy is made to look the server's name up too. This machine's resolver would give it away.
fn looking_up_names(proxy: ureq::Proxy) -> Result<ureq::Proxy, ureq::Error> {
    match proxy.uri().authority().filter(|_| proxy.protocol() == ProxyProtocol::Socks5) {
        Some(authority) => ureq::Proxy::new(&format!("socks5h://{authority}")),
        None => Ok(proxy),
    }
}

/// Whether the list of `no_proxy` covers a host. A name covers its subdomains too, and an address may be a network's.
fn is_listed(host: &str, list: &str) -> bool {
    let dotted = |name: &str| format!(".{}", name.trim_matches('.').to_ascii_lowercase());
    let covers = |entry: &str| match host.parse() {
        Ok(address) => is_in_network(address, entry) == Some(true),
        Err(_) => dotted(host).ends_with(&dotted(entry)),
    };
    list == "*" || list.split([',', ' ', '\t']).any(covers)
}

/// `None` unless `network` is an address of the same kind, perhaps with a slash and a number of bits.
fn is_in_network(address: IpAddr, network: &str) -> Option<bool> {
    let (start, bits) = network.split_once('/').unwrap_or((network, "128"));
    let difference = match (address, start.parse().ok()?) {
        (IpAddr::V4(own), IpAddr::V4(start)) => u128::from(own.to_bits() ^ start.to_bits()) << 96,
        (IpAddr::V6(own), IpAddr::V6(start)) => own.to_bits() ^ start.to_bits(),
        _ => return None,
    };
    Some(difference.leading_zeros() >= bits.parse().ok()?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_list_of_exceptions_is_read_as_curl_reads_it() {
        let list = "first.example , .Example.COM.  10.1.0.0/16,192.0.2.7,fd00::/8,,";
        for listed in
            ["first.example", "example.com", "a.b.example.com", "10.1.2.3", "192.0.2.7", "fd12::1"]
        {
            assert!(is_listed(listed, list), "{listed}");
        }
        for other in
            ["example", "badexample.com", "example.com.org", "10.2.0.0", "192.0.2.70", "fe80::1"]
        {
            assert!(!is_listed(other, list) && is_listed(other, "*"), "{other}");
        }
    }
}
