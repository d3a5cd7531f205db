use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::files::setting;

/// Counters for the job's summary. Sending them also tells Hadoop that the task is alive.
pub struct Reporter {
    unsent: BTreeMap<&'static str, u64>,
    sent_at: Instant,
}

impl Default for Reporter {
    fn default() -> Self {
        Self { unsent: BTreeMap::new(), sent_at: Instant::now() }
    }
}

impl Reporter {
    pub fn count(&mut self, counter: &'static str, amount: u64) {
        *self.unsent.entry(counter).or_default() += amount;
        self.keep_alive();
    }

    /// For work that has nothing to count: Hadoop kills a task that is silent for ten minutes.
    pub fn keep_alive(&mut self) {
        if self.sent_at.elapsed() > Duration::from_secs(10) {
            Self::status("working");
            self.send();
        }
    }

    /// Tells Hadoop, and whoever watches the job, why the task is quiet.
    pub fn status(text: &str) {
        let _ = writeln!(io::stderr(), "reporter:status:{}", text.replace(char::is_control, " "));
    }

    /// For one long call that cannot report.
    pub fn keep_alive_during<T>(work: impl FnOnce() -> T) -> T {
        let (alive, ended) = mpsc::channel::<()>();
        thread::spawn(move || {
            let mut reporter = Self::default();
            while ended.recv_timeout(Duration::from_secs(30)) == Err(RecvTimeoutError::Timeout) {
                reporter.keep_alive();
            }
        });
        let outcome = work();
        drop(alive);
        outcome
    }

    fn send(&mut self) {
        for (counter, amount) in std::mem::take(&mut self.unsent) {
            // A lost counter is no reason to fail the task.
            let _ = writeln!(io::stderr(), "reporter:counter:hushdex,{counter},{amount}");
        }
        self.sent_at = Instant::now();
    }
}

impl Drop for Reporter {
    fn drop(&mut self) {
        self.send();
    }
}

/// Where this mapper's input comes from, for error messages.
pub fn input_split() -> String {
    match (setting("map_input_file"), setting("map_input_start")) {
        (Some(file), Some(start)) => format!("the split that begins at byte {start} of {file}"),
        _ => "standard input".to_owned(),
    }
}

/// Ends a task. The job scripts look for this error line among Hadoop's logs.
pub fn exit_code(task: &str, outcome: Result<(), impl Display>) -> ExitCode {
    let Err(error) = outcome else { return ExitCode::SUCCESS };
    let _ = writeln!(io::stderr(), "{task}: error: {error:#}");
    ExitCode::from(2)
}
