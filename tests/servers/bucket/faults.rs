//! Lines to a real MinIO break, and the client is killed, at each of its requests.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc;
use std::time::Duration;

use super::provider::{Provider, sandbox_for};
use crate::support::Sandbox;
use crate::support::relay::{Message, Relay};

const ANSWERS: &str = "hushdex check; hushdex users; hushdex search -l '*' | sort";

fn with_user(relay: &Relay, scheme: &str) -> Sandbox {
    let mut sandbox = sandbox_for(&relay.url);
    sandbox.variables.push(("HUSHDEX_STORE", format!("s3://mail/{scheme}").into()));
    sandbox.ok(&format!(
        "mkdir mail; cp sample/legal/29* mail; hushdex index mail --scheme {scheme} --regions 2
        hushdex grant user --group default --out user.key; echo zebra > mail/new"
    ));
    sandbox
}

fn is_swap(request: &Message) -> bool {
    request.head.starts_with("PUT ") && request.head.contains("/hushdex.root?")
}

#[test]
#[ignore = "needs MinIO"]
fn a_kill_at_any_request_leaves_the_store_as_before_or_as_after() {
    let minio = Provider::minio();
    let relay = Relay::to(&minio.address);
    for scheme in ["paper", "packed"] {
        let sandbox = with_user(&relay, scheme);
        for command in ["add mail", "delete 296.eml", "revoke user"] {
            let before = sandbox.ok(ANSWERS);
            // Each try gets one request further, until the change is made.
            let kills = (0..).find(|&allowed| {
                let mut child =
                    sandbox.command(&format!("exec hushdex {command}")).spawn().unwrap();
                let (count, (stopped, wait)) = (AtomicUsize::new(0), mpsc::channel());
                relay.follow(move |request, pass| {
                    let number = count.fetch_add(1, SeqCst);
                    let reply = if number <= allowed { pass() } else { None };
                    if number < allowed && !is_swap(request) {
                        return reply;
                    }
                    count.store(usize::MAX / 2, SeqCst);
                    let _ = stopped.send(());
                    None
                });
                wait.recv_timeout(Duration::from_secs(300)).expect("the command gets that far");
                child.kill().unwrap();
                child.wait().unwrap();
                relay.follow(|_, pass| pass());
                sandbox.ok(ANSWERS) != before
            });
            assert!(kills > Some(6), "{command}: {kills:?}");
        }
        let names = sandbox.ok("hushdex users; hushdex search -l '*' | sort");
        assert_eq!(names, sandbox.ok("ls mail | grep -v 296"));
    }
}

#[test]
#[ignore = "needs MinIO"]
fn a_request_that_fails_or_whose_reply_is_lost_is_sent_again() {
    let minio = Provider::minio();
    let relay = Relay::to(&minio.address);
    let (sandbox, count, swaps) =
        (with_user(&relay, "packed"), AtomicUsize::new(0), AtomicUsize::new(0));
    let refusal = |status| Message { head: format!("HTTP/1.1 {status} No\r\n"), body: Vec::new() };
    relay.follow(move |request, pass| {
        // Each swap is made, and its repetition is refused because it was.
        if is_swap(request) {
            return pass().filter(|_| swaps.fetch_add(1, SeqCst) % 2 == 1);
        }
        match count.fetch_add(1, SeqCst) % 7 {
            0 => Some(refusal(503)),
            2 => Some(refusal(409)),
            4 => pass().and(None),
            _ => pass(),
        }
    });
    sandbox.ok("hushdex add mail; hushdex revoke user; hushdex check");
    // Three swaps set the store up, and each of the two changes was sent twice.
    assert!(relay.requests().iter().filter(|request| is_swap(request)).count() >= 3 + 2 * 2);
    assert_eq!(sandbox.ok("hushdex users; hushdex search -l zebra"), "new\n");
}

#[test]
#[ignore = "needs MinIO"]
fn a_swap_that_is_never_answered_is_called_uncertain_and_its_files_are_kept() {
    let minio = Provider::minio();
    let relay = Relay::to(&minio.address);
    let sandbox = with_user(&relay, "packed");
    relay.follow(|request, pass| if is_swap(request) { None } else { pass() });
    sandbox.fails("HUSHDEX_SERVER_TIMEOUT=5 hushdex add mail", "the store did not say which");
    // The request arrives after all.
    let late = relay.requests().into_iter().rfind(is_swap).unwrap();
    assert!(late.send(&minio.address).head.starts_with("HTTP/1.1 200"));
    assert_eq!(sandbox.ok("hushdex check; hushdex search -l zebra"), "new\n");
}
