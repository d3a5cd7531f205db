//! `sync` keeps what is overwritten, and deletes only what is really gone.

use std::fs::{self, File};
use std::io::Write;
use std::process::Stdio;
use std::thread::sleep;
use std::time::Duration;

use rustix::fs::{FlockOperation, fcntl_lock};

use super::{mbox, message};
use crate::support::{Gate, Sandbox, found, project};

const FILED: &str = "1709632800.M1.example:2,S";

/// A synced folder with so much other mail that no deletion here is most of it.
fn synced(files: &[(&str, &str)]) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mail/Ballast", mbox((0..40).map(|number| format!("ballast{number}"))));
    files.iter().for_each(|(name, text)| sandbox.write(&format!("mail/{name}"), text));
    sandbox.ok("hushdex sync mail");
    sandbox
}

fn numbered(count: usize) -> String {
    mbox((0..count).map(|number| format!("word{number}")))
}

#[test]
fn an_overwritten_file_keeps_its_earlier_versions() {
    for first in ["sync", "index --scheme paper", "index --updates forward-private"] {
        let sandbox = Sandbox::new();
        sandbox.write("mail/plan.txt", "oak");
        sandbox.write("mail/other", "yew");
        sandbox.ok(&format!("hushdex {first} mail; printf elm > mail/plan.txt"));
        let plan = sandbox.ok("hushdex sync mail --dry-run");
        assert_eq!(plan, "add\tplan.txt\nmove\tplan.txt\tplan.txt#2\n");
        let said = sandbox.run("hushdex sync mail").err;
        assert!(said.contains("earlier version of plan.txt as plan.txt#2"), "{said}");
        let versions =
            "for name in plan.txt{,#2,#3,#5}; do hushdex get $name || true; echo -n ,; done";
        for (change, expected) in [
            (": > mail/plan.txt", ",oak,elm,,"),
            ("printf oak > mail/plan.txt", "oak,,elm,,"),
            ("printf elm > mail/plan.txt", "elm,,,oak,"),
        ] {
            sandbox.ok(&format!("{change}; hushdex sync mail --delete; rm -r cache"));
            assert_eq!(sandbox.ok("hushdex sync mail --delete --dry-run"), "", "{change}");
            assert_eq!(sandbox.ok(versions), expected, "{first}: {change}");
        }
        assert_eq!(found(&sandbox, "oak filename:plan.txt"), "plan.txt#5");
        sandbox.ok("printf fir > mail/plan.txt; hushdex sync mail --replace; hushdex check");
        assert_eq!(sandbox.ok(versions), "fir,,,oak,");
        sandbox.ok("hushdex sync mail --replace --delete");
        assert_eq!(found(&sandbox, "*"), "other plan.txt");
    }
}

#[test]
fn earlier_versions_follow_their_file_and_go_with_it() {
    for between in ["true", "hushdex sync mail"] {
        let sandbox = synced(&[("plan.txt", "oak")]);
        sandbox.ok(&format!(
            "echo ransom > mail/plan.txt; hushdex sync mail --delete; mv mail/plan.txt{{,.locked}}
            {between}; hushdex sync mail --delete; hushdex sync mail --delete"
        ));
        assert_eq!(found(&sandbox, "oak OR ransom"), "plan.txt.locked plan.txt.locked#2");
        sandbox.ok("rm mail/plan.txt.locked; hushdex sync mail --delete");
        assert_eq!(found(&sandbox, "oak OR ransom"), "");
    }
}

#[test]
fn what_was_overwritten_outlasts_every_later_deletion() {
    let sync = "touch -d '1 hour ago' mail/*; rm -r cache; hushdex sync mail --delete";
    for (first, then) in [
        ("tar czf mail/a.tgz oak.eml", "echo ransom > mail/a.tgz"),
        ("echo oak > mail/a", "cp elm.eml mail/a"),
        ("echo oak > mail/a", "cp elm.mbox mail/a"),
        ("cp oak.eml mail/a.eml", "echo ransom > mail/a.eml; hushdex sync mail; mv mail/{a,b}.eml"),
        (
            "echo oak > mail/a; hushdex sync mail; echo v2 > mail/a",
            "mv mail/{a,b}; hushdex sync mail; echo v3 > mail/b",
        ),
    ] {
        let sandbox = synced(&[]);
        ["oak", "elm"].iter().for_each(|word| sandbox.write(&format!("{word}.eml"), message(word)));
        sandbox.write("elm.mbox", mbox(["elm"]));
        sandbox.ok(&format!("{first}; {sync}; {then}; {sync}; {sync}; hushdex check"));
        assert_eq!(sandbox.ok("hushdex search -c oak || true"), "1\n", "{then}");
    }
    let sandbox = synced(&[("Inbox", &mbox(["oak"]))]);
    sandbox.ok(&format!("echo > mail/Inbox; {sync}"));
    assert_eq!(found(&sandbox, "oak"), "");
}

#[test]
fn mail_whose_file_is_overwritten_or_away_under_its_lock_is_not_deleted() {
    let sandbox =
        synced(&[("a.eml", &message("oak")), ("Inbox", &mbox(["elm"])), ("Sent", &mbox(["fir"]))]);
    sandbox.ok("cd mail; : > a.eml; echo ransom > Inbox; touch -d '1 hour ago' Inbox; mv Sent ..; touch Sent.lock
        hushdex sync . --delete; hushdex sync . --delete");
    assert_eq!(found(&sandbox, "oak OR elm OR fir"), "Inbox#1 Sent#1 a.eml");
}

#[test]
fn an_outlook_message_is_known_by_its_content() {
    let sandbox = synced(&[]);
    let original = fs::read(project().join("fuzz/seeds/outlook/message.msg")).unwrap();
    sandbox.write("mail/a.msg", &original);
    sandbox.ok("cp mail/a.msg original; hushdex sync mail; mv mail/{a,b}.msg");
    assert_eq!(sandbox.ok("hushdex sync mail --dry-run"), "move\ta.msg\tb.msg\n");
    sandbox.ok("hushdex sync mail");
    let mut other = original.clone();
    *other.last_mut().unwrap() ^= 1;
    sandbox.write("mail/b.msg", other);
    sandbox.ok("hushdex add mail --replace; echo ransom > mail/b.msg; hushdex sync mail --replace");
    sandbox.ok("hushdex get b.msg | cmp - original");
    assert_eq!(found(&sandbox, "ransom"), "b.msg#3");
}

#[test]
fn an_empty_mount_point_is_spared_and_an_emptied_trash_is_not() {
    let (oak, elm) = (message("oak"), message("elm"));
    let sandbox = synced(&[("disk/old/a.eml", &oak), (&format!(".Trash/cur/{FILED}"), &elm)]);
    sandbox.ok("rm -r mail/disk/old mail/.Trash/cur/*; mkdir mail/.Trash/new");
    for _ in 0..2 {
        let run = sandbox.run("hushdex sync mail --delete");
        assert!(run.code == Some(0) && run.err.contains("\"disk\" has no entry"), "{run:?}");
        assert_eq!(found(&sandbox, "oak OR elm"), "disk/old/a.eml");
    }
    sandbox.ok("rmdir mail/disk; hushdex sync mail --delete");
    assert_eq!(found(&sandbox, "oak"), "");
}

#[test]
fn a_message_that_is_filed_during_a_sync_is_not_deleted() {
    let sandbox = synced(&[(&format!("cur/{FILED}"), &message("oak")), ("gone", "elm")]);
    // A walk misses a message that moves from a folder which it has yet to read to one which it has read.
    sandbox.ok(&format!("mkdir -p mail/{{new,.Filed/cur}}; mv mail/cur/{FILED} .; rm mail/gone"));
    let gate = Gate::new(&sandbox, "gate");
    let mut sync =
        sandbox.command("hushdex sync mail gate --delete").stderr(Stdio::null()).spawn().unwrap();
    gate.meanwhile(|| sandbox.ok(&format!("mv {FILED} mail/.Filed/cur")));
    assert!(sync.wait().unwrap().success());
    assert_eq!(found(&sandbox, "oak OR elm"), format!("cur/{FILED}"));
}

#[test]
fn an_mbox_that_is_being_rewritten_loses_nothing() {
    let (whole, count) = (numbered(12), "hushdex search -c folder:inbox");
    let sandbox = synced(&[("Inbox", &whole)]);
    for len in [0, 9, numbered(3).len() + 40, numbered(4).len() - 3] {
        sandbox.write("mail/Inbox", &whole[..len]);
        let run = sandbox.run("hushdex sync mail --delete");
        assert!(
            run.code == Some(0) && (len == 9 || run.err.contains("middle of a rewrite")),
            "{run:?}"
        );
        assert_eq!(sandbox.ok("hushdex search -c 'NOT folder:ballast'"), "12\n", "{len}");
    }

    // This one has most of its mail by the listing, and all of it by the second look.
    sandbox.write("mail/Inbox", numbered(10));
    let gate = Gate::new(&sandbox, "gate");
    let mut sync =
        sandbox.command("hushdex sync mail gate --delete").stderr(Stdio::null()).spawn().unwrap();
    gate.meanwhile(|| sandbox.write("mail/Inbox", &whole));
    assert!(sync.wait().unwrap().success());
    assert_eq!(sandbox.ok(count), "12\n");

    sandbox.write("mail/Inbox", numbered(2));
    sandbox.ok("touch -d '2 minutes ago' mail/Inbox; hushdex sync mail --delete");
    assert_eq!(sandbox.ok(count), "2\n");
}

#[test]
fn a_sync_that_waited_for_the_lock_keeps_what_was_added_meanwhile() {
    let sandbox = synced(&[]);
    let gate = Gate::new(&sandbox, "gate");
    let mut add = sandbox.command("hushdex add gate mail").stderr(Stdio::null()).spawn().unwrap();
    let mut sync = gate.meanwhile(|| {
        let sync =
            sandbox.command("hushdex sync mail --delete").stderr(Stdio::null()).spawn().unwrap();
        // The outcome is the same without this pause, but the sync might not have had to wait.
        sleep(Duration::from_millis(500));
        sandbox.write("mail/late.eml", message("oak"));
        sync
    });
    assert!(add.wait().unwrap().success() && sync.wait().unwrap().success());
    assert_eq!(found(&sandbox, "oak"), "late.eml");
}

#[test]
fn a_delivery_under_any_kind_of_lock_is_waited_for() {
    for kind in ["file", "fcntl", "flock"] {
        let (sandbox, delivery) = (synced(&[("Inbox", &mbox(["oak"]))]), mbox(["elm"]));
        let mut inbox = File::options().append(true).open(sandbox.path("mail/Inbox")).unwrap();
        match kind {
            "file" => sandbox.write("mail/Inbox.lock", ""),
            "fcntl" => fcntl_lock(&inbox, FlockOperation::LockExclusive).unwrap(),
            _ => inbox.lock().unwrap(),
        }
        let (head, tail) = delivery.split_at(delivery.len() - 4);
        inbox.write_all(head.as_bytes()).unwrap();
        let gate = Gate::new(&sandbox, "gate");
        let mut sync =
            sandbox.command("hushdex sync gate mail").stderr(Stdio::null()).spawn().unwrap();
        gate.meanwhile(|| ());
        sleep(Duration::from_millis(300));
        inbox.write_all(tail.as_bytes()).unwrap();
        inbox.unlock().unwrap();
        drop(inbox);
        let _ = fs::remove_file(sandbox.path("mail/Inbox.lock"));
        assert!(sync.wait().unwrap().success());
        assert_eq!(sandbox.ok("hushdex get Inbox#2"), message("elm"), "{kind}");
    }
}

#[test]
fn a_mailbox_that_stays_locked_is_left_out_and_nothing_is_deleted() {
    let sandbox = synced(&[("a.eml", &message("oak"))]);
    sandbox.write("mail/Filed", mbox(["oak"]));
    sandbox.ok("rm mail/a.eml; touch mail/Filed.lock");
    sandbox.fails("hushdex sync mail --delete", "kept it locked");
    assert_eq!(found(&sandbox, "oak"), "a.eml");
    // A lock on an empty file is no mailbox's, and an old lock file is a dead program's.
    sandbox
        .ok("touch -d '1 hour ago' mail/Filed.lock; flock mail/.busy hushdex sync mail --delete");
    assert_eq!(found(&sandbox, "oak"), "Filed#1");
}

#[test]
fn a_torn_delivery_is_replaced_by_the_whole_message() {
    let (whole, first) = (mbox(["oak", "elm"]), mbox(["oak"]).len());
    // In the first line, and then in the next message's envelope, first header, later header and body.
    for len in [7, first + 2, first + 20, first + 36, first + 70, whole.len() - 3] {
        for stored_before in [0, first].into_iter().filter(|&before| before < len) {
            let sandbox = synced(&[]);
            for len in [stored_before, len, whole.len()].into_iter().filter(|&len| len > 0) {
                sandbox.write("mail/Inbox", &whole[..len]);
                sandbox.ok("hushdex sync mail");
            }
            assert_eq!(found(&sandbox, "NOT folder:ballast"), "Inbox#1 Inbox#2", "{len}");
            let stored = sandbox.ok("hushdex get Inbox#1; hushdex get Inbox#2");
            assert_eq!(stored, message("oak") + &message("elm"), "{len}");
        }
    }
}

#[test]
fn only_a_beginning_in_the_same_place_counts_as_torn() {
    let (oak, yew, name) = (message("oak"), message("yew"), format!("new/{FILED}"));
    let sandbox = synced(&[(&name, &yew[..yew.len() - 2]), ("a.eml", &oak), ("b.eml", &oak)]);
    sandbox.write(&format!("mail/{name}"), &yew);
    sandbox.write("mail/a.eml", oak.replace("\n\noak", "\n\noak elm"));
    sandbox.write("mail/c.eml", oak.clone() + "fir\n");
    let plan = sandbox.ok("rm mail/b.eml; hushdex sync mail --dry-run");
    assert_eq!(plan, format!("add\ta.eml#2\nadd\tc.eml\nreplace\t{name}\n"));
}
