//! Private search: what a store is asked by default, and the cache that makes it so.

mod asked;
mod cache;
mod planted;
mod tampering;

use crate::support::Sandbox;
use crate::support::private::sync_mail;
use crate::support::relay::Relay;
use crate::support::served::Server;

/// A sandbox whose commands reach a real server through a relay.
struct Watched {
    sandbox: Sandbox,
    relay: Relay,
    _server: Server,
}

impl Watched {
    fn empty() -> Self {
        let mut sandbox = Sandbox::new();
        let server = Server::start(
            &sandbox,
            "exec hushdex serve --listen 127.0.0.1:0 --owner $(hushdex public-key --new)",
        );
        let relay = Relay::to(server.address());
        sandbox.variables.push(("HUSHDEX_STORE", relay.url.clone().into()));
        Self { sandbox, relay, _server: server }
    }

    fn with_mail() -> Self {
        let watched = Self::empty();
        sync_mail(&watched.sandbox);
        watched
    }

    /// The routes that a line of bash calls.
    #[track_caller]
    fn routes(&self, line: &str) -> String {
        self.relay.requests();
        self.sandbox.ok(line);
        Vec::from_iter(self.relay.requests().iter().map(|request| request.route().to_owned()))
            .join(" ")
    }
}
