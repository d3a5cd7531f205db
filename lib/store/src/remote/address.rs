use std::net::IpAddr;

use ureq::http::Uri;

use super::Error;

/// `https://host:port`, perhaps with the path at which a proxy has the server.
pub struct Address {
    /// With no slash at its end.
    pub url: String,
    pub host: String,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, Error> {
        let bad = || Error::BadUrl(text.to_owned());
        let uri: Uri = text.parse().map_err(|_| bad())?;
        let authority =
            uri.authority().filter(|_| !text.contains(['@', '?', '#'])).ok_or_else(bad)?;
        let host = authority.host().trim_matches(['[', ']']).to_ascii_lowercase();
        let has_bad_port = authority.port_u16().is_none() && authority.as_str() != authority.host();
        match uri.scheme_str() {
            _ if host.is_empty() || host.len() > 253 || has_bad_port => Err(bad()),
            Some("http") if !is_loopback(&host) => Err(Error::Unencrypted(text.to_owned())),
            Some("http" | "https") => Ok(Self { url: text.trim_end_matches('/').to_owned(), host }),
            _ => Err(bad()),
        }
    }
}

/// Whether a host's name can mean only this machine.
pub fn is_loopback(host: &str) -> bool {
    host == "localhost" || host.parse::<IpAddr>().is_ok_and(|ip| ip.to_canonical().is_loopback())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn plain_http_is_for_loopback_alone() {
        for (good, host) in [
            ("https://Mail.Example:8443/", "mail.example"),
            ("https://mail.example/behind/proxy", "mail.example"),
            ("http://localhost:1", "localhost"),
            ("http://[::1]:1", "::1"),
        ] {
            assert_eq!(Address::parse(good).unwrap().host, host);
        }
        for plain in ["http://mail.example:1", "http://localhost.example:1", "http://10.0.0.1"] {
            assert!(matches!(Address::parse(plain), Err(Error::Unencrypted(_))), "{plain}");
        }
        for bad in [
            "https://",
            "https://a:99999",
            "https://a:b",
            "https://u:p@a",
            "https://a/?b",
            "https://a b",
        ] {
            assert!(matches!(Address::parse(bad), Err(Error::BadUrl(_))), "{bad}");
        }
    }
}
