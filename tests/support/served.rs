//! Starts a real `hushdex serve` or `hushdex web` in a process of its own, and connects to it.

use std::io::{BufRead, BufReader};
use std::process::{Child, Stdio};

use hushdex_client::Key;
use hushdex_indexer::{Options, PaperOptions};
use hushdex_scheme::{Scheme, Updates};
use hushdex_store::remote::Remote;
use hushdex_store::{Result, Snapshot, Store, Writer};

use crate::{Collection, Model, Sandbox, owner_key, sequences};

/// It is killed when this is dropped.
pub struct Server {
    pub process: Child,
    pub url: String,
}

impl Server {
    /// `line` must end by becoming the server. Its log is the sandbox's file `log`.
    pub fn start(sandbox: &Sandbox, line: &str) -> Self {
        Self::try_start(sandbox, line)
            .unwrap_or_else(|| panic!("{line}: {}", sandbox.ok("cat log")))
    }

    pub fn try_start(sandbox: &Sandbox, line: &str) -> Option<Self> {
        let process =
            sandbox.command(&format!("exec 2>> log; {line}")).stdout(Stdio::piped()).spawn();
        let mut server = Self { process: process.unwrap(), url: String::new() };
        server.url = BufReader::new(server.process.stdout.take()?).lines().next()?.ok()?;
        Some(server)
    }

    pub fn address(&self) -> &str {
        self.url.split_once("://").unwrap().1
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// A server for the tests' owner, and their connection to it.
pub struct Served {
    pub remote: Remote,
    pub server: Server,
    pub sandbox: Sandbox,
}

impl Served {
    /// `store` is the sandbox's folder of that name, or on HBase.
    pub fn empty(store: &str) -> Self {
        Self::empty_in(Sandbox::new(), store)
    }

    pub fn empty_in(sandbox: Sandbox, store: &str) -> Self {
        let owner = owner_key().public_key();
        let line =
            format!("exec hushdex serve --store {store} --listen 127.0.0.1:0 --owner {owner}");
        let server = Server::start(&sandbox, &line);
        Self { remote: connect(&server.url, &Key::Owner(owner_key())), server, sandbox }
    }

    pub fn build(&self, model: &Model, options: &Options) -> Collection {
        let store = Box::new(connect(&self.server.url, &Key::Owner(owner_key())));
        Collection {
            url: Some(self.server.url.clone()),
            ..Collection::build_in(Some(store), model, options)
        }
    }
}

impl Store for Served {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        self.remote.snapshot()
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        self.remote.writer()
    }

    fn has_remains(&self) -> Result<bool> {
        self.remote.has_remains()
    }

    fn remove(&self) -> Result<()> {
        self.remote.remove()
    }
}

pub fn connect(url: &str, key: &Key) -> Remote {
    Remote::open(url, key.caller(), None).unwrap()
}

pub fn packed() -> Options {
    Options { regions: 2, ..Scheme::Packed.into() }
}

/// The paper's scheme with each kind of updates, and the packed one.
pub fn every_scheme() -> [Options; 3] {
    let paper = |updates| Options {
        regions: 2,
        ..PaperOptions { threshold: Some(9), updates, ..PaperOptions::default() }.into()
    };
    [paper(Updates::InPlace), paper(Updates::ForwardPrivate), packed()]
}

/// `fresh` names a new store each time.
pub fn assert_readers_follow_the_model(fresh: impl Fn() -> String, steps: usize) {
    for (options, seed) in every_scheme().iter().zip(1..) {
        let served = Served::empty(&fresh());
        sequences::run_on(|model| served.build(model, options), options, seed, steps);
    }
}

/// Takes any status as an answer, and follows no redirect.
pub fn agent() -> ureq::Agent {
    let config = ureq::Agent::config_builder().http_status_as_error(false).max_redirects(0);
    config.proxy(None).build().into()
}
