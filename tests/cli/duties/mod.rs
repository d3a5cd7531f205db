//! What an office keeps an archive for: erasure, holds, restoring, a new key, and proof that nothing is missing.

mod erasure;
mod holds;
mod manual;
mod model;
mod new_key;
mod restore;
mod sources;
mod traces;

use serde_json::Value;

use crate::support::Sandbox;

/// A message whose body has these words. Its Message-ID and subject are the same in every such message.
fn message(body: &str) -> String {
    format!("Message-ID: <same@example.com>\nFrom: desk@example.com\nSubject: Note\n\n{body}\n")
}

/// An mbox of messages with these bodies, which were received on 5 March 2024.
fn mbox(bodies: &[&str]) -> String {
    let entry = |body: &&str| format!("From - Tue Mar  5 10:00:00 2024\n{}\n", message(body));
    bodies.iter().map(entry).collect()
}

/// The objects that a line prints, one to a line. It may find nothing.
#[track_caller]
fn objects(sandbox: &Sandbox, line: &str) -> Vec<Value> {
    let out = sandbox.ok(&format!("{line} || (($? == 1))"));
    out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Runs a line that must exit with `code`, and whose messages must have each of `phrases`.
#[track_caller]
fn assert_says(sandbox: &Sandbox, line: &str, code: i32, phrases: &[&str]) {
    let run = sandbox.run(line);
    assert_eq!(run.code, Some(code), "{line}\n{}", run.err);
    for phrase in phrases {
        assert!(run.err.contains(phrase), "{line}\nshould say {phrase:?}, but said {}", run.err);
    }
}
