//! A `hushdex serve` on loopback, and a relay in front of it that counts and delays.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::process::{Child, Command, Stdio};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};

use crate::collection::Collection;
use crate::measure::heap_of;

pub struct Served {
    process: Child,
    pub url: String,
}

impl Served {
    pub fn start(built: &Collection, arguments: &[&str]) -> Result<Self> {
        let (mut command, owner) = (built.command(), built.key.owner()?.public_key().to_string());
        command.args(["serve", "--listen", "127.0.0.1:0", "--owner", &owner]).args(arguments);
        let mut process = command.current_dir(built.path("")).stdout(Stdio::piped()).spawn()?;
        let first = process.stdout.take().and_then(|out| BufReader::new(out).lines().next());
        Ok(Self { process, url: first.context("the server did not start")?? })
    }

    pub fn command(&self, built: &Collection) -> Command {
        let mut command = built.command();
        command.env("HUSHDEX_STORE", &self.url).env("HUSHDEX_SERVER_CA", built.path("tls.pem"));
        command
    }

    /// In MiB.
    pub fn with_peak_heap<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<(T, f64)> {
        let (is_done, peak) = (AtomicBool::new(false), AtomicU64::new(0));
        let outcome = thread::scope(|scope| {
            scope.spawn(|| {
                while !is_done.load(Relaxed) {
                    peak.fetch_max(heap_of(self.process.id()).unwrap_or(0), Relaxed);
                    thread::sleep(Duration::from_millis(10));
                }
            });
            (work(), is_done.store(true, Relaxed)).0
        });
        Ok((outcome?, peak.into_inner() as f64 / f64::from(1 << 20)))
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = self.process.kill().and_then(|()| self.process.wait());
    }
}

/// The bytes and the round trips that have passed a relay.
#[derive(Default)]
pub struct Traffic {
    pub bytes: AtomicU64,
    pub rounds: AtomicU64,
    is_asking: AtomicBool,
}

/// Starts a relay to a server that speaks plain HTTP, and returns its address. Each round trip takes `delay` longer.
pub fn relay(served: &Served, delay: Duration) -> Result<(String, Arc<Traffic>)> {
    let relay = TcpListener::bind("127.0.0.1:0")?;
    let (url, traffic) = (format!("http://{}", relay.local_addr()?), Arc::new(Traffic::default()));
    let (address, counts) = (served.url.replace("http://", ""), traffic.clone());
    thread::spawn(move || -> Result<()> {
        loop {
            let (client, server) = (relay.accept()?.0, TcpStream::connect(&address)?);
            for (from, to, is_request) in [(&client, &server, true), (&server, &client, false)] {
                let (from, to, counts) = (from.try_clone()?, to.try_clone()?, counts.clone());
                to.set_nodelay(true)?;
                thread::spawn(move || pass_on(from, to, is_request, &counts, delay));
            }
        }
    });
    Ok((url, traffic))
}

fn pass_on(
    mut from: TcpStream,
    mut to: TcpStream,
    is_request: bool,
    traffic: &Traffic,
    delay: Duration,
) {
    let mut buffer = vec![0; 1 << 16];
    while let Ok(len @ 1..) = from.read(&mut buffer) {
        if !traffic.is_asking.swap(is_request, Relaxed) && is_request {
            traffic.rounds.fetch_add(1, Relaxed);
            thread::sleep(delay);
        }
        traffic.bytes.fetch_add(len as u64, Relaxed);
        let _ = to.write_all(&buffer[..len]);
    }
    let _ = to.shutdown(Shutdown::Write);
}
