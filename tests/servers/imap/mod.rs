//! `hushdex sync` of an IMAP account: on a real Dovecot, and on a scripted server for other providers' faults.

mod commands;
mod dovecot;
mod faults;
mod model;
mod scripted;

use serde_json::Value;

use crate::support::Sandbox;

/// A message that is known by its subject.
fn message(subject: &str) -> String {
    format!("From: mill@example.com\r\nSubject: {subject}\r\n\r\nThe oak grows.\r\n")
}

/// The subject, the folder and the flags of each stored message, sorted.
fn archived(sandbox: &Sandbox) -> Vec<[String; 3]> {
    let lines = sandbox.ok(
        "[[ ! -e store/hushdex.root ]] || hushdex search --json --limit 100000 '*' || (($? == 1))",
    );
    let of_hit = |line: &str| {
        let hit: Value = serde_json::from_str(line).unwrap();
        let (_, path) = hit["name"].as_str().unwrap().split_once('/').unwrap();
        let flags =
            Vec::from_iter(hit["flags"].as_array().unwrap().iter().map(|it| it.as_str().unwrap()));
        [hit["subject"].as_str().unwrap(), path.split_once("/cur/").unwrap().0, &flags.join(" ")]
            .map(str::to_owned)
    };
    let mut all = Vec::from_iter(lines.lines().map(of_hit));
    all.sort();
    all
}

fn subjects(sandbox: &Sandbox) -> Vec<String> {
    archived(sandbox).into_iter().map(|[subject, ..]| subject).collect()
}
