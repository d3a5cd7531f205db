//! Counts, in the text that Prometheus reads.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use hushdex_store::remote::wire::{Reason, Route};

/// The upper bounds of the histogram, in milliseconds.
const BOUNDS: [u64; 9] = [1, 3, 10, 30, 100, 300, 1000, 3000, 10_000];

#[derive(Default)]
pub struct Metrics {
    pub connections: AtomicU64,
    pub refused_connections: AtomicU64,
    requests: [AtomicU64; Route::ALL.len()],
    refusals: [AtomicU64; Reason::ALL.len()],
    received: AtomicU64,
    sent: AtomicU64,
    durations: [AtomicU64; BOUNDS.len() + 1],
    microseconds: AtomicU64,
}

impl Metrics {
    pub fn count(&self, route: Route, sent: Result<usize, Reason>, took: Duration) {
        self.requests[route as usize].fetch_add(1, Relaxed);
        match sent {
            Ok(bytes) => self.sent.fetch_add(bytes as u64, Relaxed),
            Err(reason) => self.refusals[reason as usize].fetch_add(1, Relaxed),
        };
        let bucket = BOUNDS.partition_point(|&bound| Duration::from_millis(bound) < took);
        self.durations[bucket].fetch_add(1, Relaxed);
        self.microseconds.fetch_add(took.as_micros() as u64, Relaxed);
    }

    pub fn count_received(&self, bytes: usize) {
        self.received.fetch_add(bytes as u64, Relaxed);
    }

    pub fn to_text(&self, generations: usize) -> String {
        let mut text = String::new();
        let mut family = |name: &str, kind: &str, help: &str, samples: Vec<String>| {
            text += &format!("# HELP hushdex_{name} {help}\n# TYPE hushdex_{name} {kind}\n");
            samples.iter().for_each(|sample| text += &format!("hushdex_{name}{sample}\n"));
        };
        let only = |count: &AtomicU64| vec![format!(" {}", count.load(Relaxed))];
        let labelled = |label, value, count: &AtomicU64| {
            format!("{{{label}=\"{value}\"}} {}", count.load(Relaxed))
        };
        let requests = Route::ALL
            .iter()
            .zip(&self.requests)
            .map(|(it, count)| labelled("route", it.name(), count));
        let refusals = Reason::ALL
            .iter()
            .zip(&self.refusals)
            .map(|(it, count)| labelled("reason", it.word(), count));
        family("requests_total", "counter", "Requests to the signed routes.", requests.collect());
        family("refusals_total", "counter", "Those that were not carried out.", refusals.collect());
        family(
            "request_seconds",
            "histogram",
            "From a request's headers to its reply.",
            self.histogram(),
        );
        family("received_bytes_total", "counter", "In requests' bodies.", only(&self.received));
        family("sent_bytes_total", "counter", "In replies' bodies.", only(&self.sent));
        family("connections", "gauge", "Open now.", only(&self.connections));
        family(
            "refused_connections_total",
            "counter",
            "Closed at a limit.",
            only(&self.refused_connections),
        );
        family(
            "kept_generations",
            "gauge",
            "Held open for readers.",
            vec![format!(" {generations}")],
        );
        text
    }

    fn histogram(&self) -> Vec<String> {
        let bounds =
            BOUNDS.iter().map(|&bound| (bound as f64 / 1e3).to_string()).chain(["+Inf".to_owned()]);
        let (mut samples, mut total) = (Vec::new(), 0);
        for (bound, count) in bounds.zip(&self.durations) {
            total += count.load(Relaxed);
            samples.push(format!("_bucket{{le=\"{bound}\"}} {total}"));
        }
        let seconds = self.microseconds.load(Relaxed) as f64 / 1e6;
        samples.extend([format!("_sum {seconds}"), format!("_count {total}")]);
        samples
    }
}
