//! Who may ask, and what the browser may do with the answer.
//!
//! The token is the first part of every path. A cookie would go to every other port of this machine too.

use std::net::SocketAddr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::{fs, io};

use axum::Router;
use axum::extract::{ConnectInfo, Request, State};
use axum::http::header::{HOST, ORIGIN};
use axum::http::{HeaderValue, StatusCode};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Redirect, Response};
use subtle::ConstantTimeEq;

/// On every answer that does not say otherwise.
const HEADERS: [(&str, &str); 7] = [
    ("cache-control", "no-store"),
    (
        "content-security-policy",
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
         frame-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-opener-policy", "same-origin"),
    ("cross-origin-resource-policy", "same-origin"),
    // With no-referrer, the page's own form would be sent with no Origin to check.
    ("referrer-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("x-dns-prefetch-control", "off"),
];

const REFUSAL: &str =
    "Open the address that `hushdex web` printed. It is a new one at each start.\n";

pub struct Gate {
    local: SocketAddr,
    token: String,
    invitation: String,
    is_invitation_spent: AtomicBool,
}

impl Gate {
    pub fn new(local: SocketAddr) -> io::Result<Self> {
        let random = || {
            let mut bytes = [0; 16];
            getrandom::fill(&mut bytes).map(|()| hex::encode(bytes))
        };
        Ok(Self {
            local,
            token: random()?,
            invitation: random()?,
            is_invitation_spent: false.into(),
        })
    }

    pub fn address(&self) -> String {
        format!("http://{}/{}/", self.local, self.token)
    }

    pub fn invitation(&self) -> String {
        format!("http://{}/{}", self.local, self.invitation)
    }

    /// The routes must begin with `/{token}/`.
    pub fn guard(self: &Arc<Self>, routes: Router) -> Router {
        routes.layer(from_fn_with_state(self.clone(), pass))
    }

    /// A site whose name was made to point here still sends that name.
    fn is_meant(&self, request: &Request) -> bool {
        let (headers, port) = (request.headers(), self.local.port());
        let Some(host) = headers.get(HOST).and_then(|host| host.to_str().ok()) else {
            return false;
        };
        let is_host = |own: &String| own == host || own.strip_suffix(":80") == Some(host);
        [self.local.to_string(), format!("localhost:{port}")].iter().any(is_host)
            && headers.get_all(ORIGIN).iter().all(|origin| *origin == format!("http://{host}"))
    }
}

async fn pass(
    State(gate): State<Arc<Gate>>,
    ConnectInfo(peer): ConnectInfo<SocketAddr>,
    request: Request,
    next: Next,
) -> Response {
    let mut path = request.uri().path().split('/').skip(1);
    let (first, has_more) = (path.next().unwrap_or_default(), path.next().is_some());
    let is_meant = gate.is_meant(&request);
    let is = |secret: &str| is_meant && first.as_bytes().ct_eq(secret.as_bytes()).into();
    let (has_token, is_invited) = (is(&gate.token), is(&gate.invitation));
    let mut response = if has_token && has_more {
        next.run(request).await
    } else if has_token
        || (is_invited
            && is_of_this_account(peer, gate.local)
            && !gate.is_invitation_spent.swap(true, Relaxed))
    {
        Redirect::to(&format!("/{}/", gate.token)).into_response()
    } else {
        (StatusCode::FORBIDDEN, REFUSAL).into_response()
    };
    for (name, value) in HEADERS {
        response.headers_mut().entry(name).or_insert(HeaderValue::from_static(value));
    }
    response
}

/// Whether both ends of a connection are one account's. Only Linux can tell.
fn is_of_this_account(peer: SocketAddr, local: SocketAddr) -> bool {
    let table = if local.is_ipv4() { "/proc/net/tcp" } else { "/proc/net/tcp6" };
    fs::read_to_string(table)
        .map_or(!cfg!(target_os = "linux"), |table| have_one_owner(&table, peer, local))
}

fn have_one_owner(table: &str, a: SocketAddr, b: SocketAddr) -> bool {
    const ESTABLISHED: &str = "01";
    // The kernel prints an address as 32-bit words in its own byte order.
    let listed = |address: SocketAddr| {
        let bytes = match address {
            SocketAddr::V4(address) => address.ip().octets().to_vec(),
            SocketAddr::V6(address) => address.ip().octets().to_vec(),
        };
        let words =
            bytes.as_chunks().0.iter().map(|&word| format!("{:08X}", u32::from_ne_bytes(word)));
        format!("{}:{:04X}", String::from_iter(words), address.port())
    };
    let owner = |own, other| {
        let ends = [listed(own), listed(other)];
        table.lines().find_map(|line| match Vec::from_iter(line.split_whitespace())[..] {
            [_, own, other, ESTABLISHED, _, _, _, account, ..] if [own, other] == ends => {
                Some(account)
            }
            _ => None,
        })
    };
    owner(a, b).is_some_and(|account| owner(b, a) == Some(account))
}

#[cfg(all(test, target_endian = "little"))]
mod tests {
    use super::*;

    #[test]
    fn another_accounts_connection_is_told_apart() {
        let table = "0: 0100007F:0050 0100007F:0100 01 0:0 0:0 0 1000 0\n\
                     1: 0100007F:0100 0100007F:0050 01 0:0 0:0 0 1000 0\n\
                     2: 0100007F:0050 0100007F:0101 01 0:0 0:0 0 1000 0\n\
                     3: 0100007F:0101 0100007F:0050 01 0:0 0:0 0 1001 0\n";
        let at = |port| SocketAddr::from(([127, 0, 0, 1], port));
        assert_eq!(
            [256, 257, 258].map(|port| have_one_owner(table, at(port), at(80))),
            [true, false, false]
        );
    }
}
