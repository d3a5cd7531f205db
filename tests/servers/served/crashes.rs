//! The client dies, the server dies, or the line between them breaks, at each point of a change.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use hushdex_scheme::{Cell, Kind, Region, RowKey, SegmentId, Tag};
use hushdex_store::Store;

use super::{Served, Server};
use crate::support::Sandbox;
use crate::support::relay::Relay;

const ANSWERS: &str = "hushdex check && hushdex info | grep ^generation && hushdex users && hushdex search -l '*' | sort || echo none";
const SERVE: &str =
    "hushdex serve --store store --listen 127.0.0.1:0 --owner $(hushdex public-key)";

/// What a store has before each change, and the change.
const CHANGES: [(&str, &str); 4] = [
    ("true", "index mail --scheme packed"),
    ("hushdex index --scheme paper mail", "add more"),
    ("hushdex sync mail", "sync mail more"),
    ("hushdex sync mail; hushdex grant user --group default --out user.key", "revoke user"),
];

struct Trial {
    sandbox: Sandbox,
    command: &'static str,
    /// The answers before and after.
    states: [String; 2],
    /// How many files the store has after the change.
    files: String,
}

impl Trial {
    fn all() -> impl Iterator<Item = Self> {
        CHANGES.into_iter().map(|(setup, command)| {
            let sandbox = Sandbox::new();
            sandbox.write("more/new", "a zebra");
            sandbox.ok(&format!(
                "mkdir mail store; cp sample/legal/29* mail; hushdex public-key --new; {setup}; cp -R store start"
            ));
            let states = [sandbox.ok(ANSWERS), sandbox.ok(&format!("hushdex {command}; {ANSWERS}"))];
            Self { files: sandbox.ok("ls store | wc -l"), sandbox, command, states }
        })
    }

    fn reset(&self) {
        self.sandbox.ok("rm -rf store state cache; cp -R start store");
    }

    /// Returns whether the change is made. If not, it is made now, and nothing is left of the first try.
    #[track_caller]
    fn assert_old_or_new(&self, url: &str, code: Option<i32>) -> bool {
        let on_server =
            |line: &str| self.sandbox.ok(&format!("export HUSHDEX_STORE={url}; {line}"));
        let is_made = on_server(ANSWERS) == self.states[1];
        if !is_made {
            assert!(code != Some(0) && on_server(ANSWERS) == self.states[0], "{}", self.command);
            assert_eq!(on_server(&format!("hushdex {}; {ANSWERS}", self.command)), self.states[1]);
            assert_eq!(self.sandbox.ok("ls store | wc -l"), self.files);
        }
        is_made
    }
}

#[test]
#[ignore = "is a long test"]
fn a_line_that_breaks_before_or_after_any_request_costs_nothing() {
    for trial in Trial::all() {
        let server = Server::start(&trial.sandbox, &format!("exec {SERVE}"));
        let relay = Relay::to(server.address());
        for point in 0.. {
            trial.reset();
            let seen = Arc::new(AtomicUsize::new(0));
            let count = seen.clone();
            relay.follow(move |_, pass| match count.fetch_add(1, Relaxed) == point / 2 {
                true => (point % 2 == 1).then(&mut *pass).and(None),
                false => pass(),
            });
            trial.sandbox.ok(&format!("hushdex --store {} {}", relay.url, trial.command));
            assert!(trial.assert_old_or_new(&server.url, Some(0)));
            if seen.load(Relaxed) <= point / 2 {
                break;
            }
        }
    }
}

#[test]
fn a_client_that_is_killed_before_or_after_any_request_leaves_the_old_state_or_the_new() {
    for trial in Trial::all() {
        let server = Server::start(&trial.sandbox, &format!("exec {SERVE}"));
        let (relay, mut outcomes) = (Relay::to(server.address()), Vec::new());
        for point in 0.. {
            trial.reset();
            let (count, pid) = (AtomicUsize::new(0), trial.sandbox.path("pid"));
            relay.follow(move |_, pass| {
                if count.fetch_add(1, Relaxed) != point / 2 {
                    return pass();
                }
                (point % 2 == 1).then(&mut *pass);
                let pid = std::fs::read_to_string(&pid).unwrap();
                std::process::Command::new("bash")
                    .args(["-c", &format!("kill -9 {pid}")])
                    .status()
                    .unwrap();
                None
            });
            let run = trial.sandbox.run(&format!(
                "echo $$ > pid; exec hushdex --store {} {}",
                relay.url, trial.command
            ));
            outcomes.push(trial.assert_old_or_new(&server.url, run.code));
            if run.code.is_some() {
                break;
            }
        }
        assert!(
            outcomes.len() > 10 && !outcomes[0] && outcomes[outcomes.len() - 2],
            "{outcomes:?}"
        );
    }
}

#[test]
fn a_server_that_is_stopped_ends_cleanly_and_clears_an_upload() {
    let mut served = Served::empty("store");
    let row = RowKey { region: Region(0), segment: SegmentId([1; 12]), tag: Tag([1; 16]) };
    let mut writer = served.remote.writer().unwrap();
    writer.stage(Cell::chunks(row, Kind::Body, vec![7; 60 << 20])).unwrap();
    served.sandbox.ok(&format!(
        "until ls store/text-*; do sleep 0.01; done; kill {}",
        served.server.process.id()
    ));
    assert!(served.server.process.wait().unwrap().success());
    assert_eq!(served.sandbox.ok("ls store"), "hushdex.lock\nhushdex.root\n");
}

mod faults {
    use super::*;

    #[test]
    #[ignore = "is a long test, and needs strace"]
    fn a_server_that_is_killed_at_any_write_leaves_the_old_state_or_the_new() {
        for trial in Trial::all() {
            let mut outcomes = Vec::new();
            for call in ["writev", "fsync", "rename", "unlink"] {
                for count in 1.. {
                    trial.reset();
                    // Calls are counted for each thread, and the writer has its own.
                    let kill = format!(
                        "strace -D -f -o /dev/null -e trace={call} -e inject={call}:signal=KILL:when={count}"
                    );
                    let dying = Server::try_start(&trial.sandbox, &format!("exec {kill} {SERVE}"));
                    let run = dying.and_then(|dying| {
                        trial
                            .sandbox
                            .run(&format!(
                                "HUSHDEX_SERVER_TIMEOUT=1 hushdex --store {} {}",
                                dying.url, trial.command
                            ))
                            .code
                    });
                    let server = Server::start(&trial.sandbox, &format!("exec {SERVE}"));
                    outcomes.push((run, trial.assert_old_or_new(&server.url, run)));
                    if run == Some(0) {
                        break;
                    }
                }
            }
            assert!(
                outcomes.contains(&(Some(2), false)) && outcomes.contains(&(Some(2), true)),
                "{outcomes:?}"
            );
        }
    }
}
