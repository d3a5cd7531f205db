//! Stores, exports, key files and memories that a release wrote open whole.
//!
//! `fixtures/make.sh` made the stores. `format-1-forms` is `hushdex index mail --threshold 2` on files that
//! later releases read differently. `format-2-memory` is what was remembered of `format-2/packed` after a
//! wider grant and a revocation, in `ahead`; and after a token and a `revoke` that failed, in `unfinished`.

use crate::support::{Sandbox, found};

const MUST_UPGRADE: &str = "has the older format 1; its owner must run `hushdex upgrade`";

#[test]
fn format_1_opens_whole_after_an_upgrade_and_can_be_changed() {
    assert_whole("format-1", &["in-place", "forward-private"]);
}

#[test]
fn format_2_opens_whole_after_an_upgrade_and_can_be_changed() {
    assert_whole("format-2", &["in-place", "forward-private", "packed"]);
}

fn assert_whole(fixture: &str, modes: &[&str]) {
    for mode in modes {
        for restore in [format!("mv {mode} store"), format!("hushdex import {mode}.export")] {
            let sandbox = Sandbox::new();
            sandbox.ok(&format!("cp -R $PROJECT/tests/fixtures/{fixture}/. .; {restore}"));
            sandbox.ok(
                "hushdex upgrade; hushdex check; hushdex search '*' --out all; diff -r -x SHA256SUMS mail all",
            );
            sandbox.ok(&format!(
                "hushdex --key {mode}.key search '*' --out own; diff -r mail/legal own/legal"
            ));
            assert_eq!(sandbox.ok("ls own"), "SHA256SUMS\nlegal\n");
            let locked = "hushdex --key locked.key --passphrase-file passphrase";
            assert_eq!(sandbox.ok(&format!("{locked} search -c from:legal")), "3\n");

            sandbox.write("mail/legal/new", "a zebra");
            sandbox.ok(
                "hushdex add mail; hushdex delete legal/002.eml; hushdex check; hushdex compact",
            );
            assert_eq!(
                sandbox.ok(&format!("hushdex --key {mode}.key search -l zebra")),
                "legal/new\n"
            );
        }
    }
}

fn format_1(mode: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("cp -R $PROJECT/tests/fixtures/format-1/. .; mv {mode} store"));
    sandbox
}

#[test]
fn a_command_that_does_not_rebuild_says_in_one_line_what_the_owner_must_run() {
    let sandbox = format_1("forward-private");
    sandbox.ok("hushdex export before");
    for command in [
        "search meeting",
        "--key forward-private.key search meeting",
        "get legal/002.eml",
        "info",
        "check",
        "users",
        "web --no-open",
        "trapdoor meeting",
        "trapdoor --export before meeting",
        "delete legal/002.eml",
        "sync mail --dry-run",
        "add mail --token token",
        "grant new --group legal --out new.key",
    ] {
        let run = sandbox.run(&format!("hushdex {command}"));
        let is_one_line = run.err.lines().count() == 1 && run.err.contains(MUST_UPGRADE);
        assert!(run.code == Some(2) && run.out.is_empty() && is_one_line, "{command}: {run:?}");
    }
    sandbox.fails("hushdex --key forward-private.key upgrade", "needs the owner's key");
    sandbox.ok("hushdex export after; diff -r before after; hushdex drop --yes");
}

#[test]
fn a_command_that_rebuilds_or_that_cron_runs_upgrades_by_itself() {
    for command in [
        "compact",
        "revoke counsel",
        "grant counsel --group sales --out narrow.key",
        "add mail",
        "sync mail --groups top-folder --regions 2 --threshold 2",
    ] {
        let sandbox = format_1("in-place");
        let run = sandbox.run(&format!("hushdex {command}"));
        assert!(
            run.code == Some(0) && run.err.contains("from format 1 to 3"),
            "{command}: {run:?}"
        );
        sandbox.ok("hushdex check; hushdex search '*' --out all; diff -r -x SHA256SUMS mail all");
        let layout = sandbox.ok("hushdex info | grep -E '^(updates|  regions)'");
        assert_eq!(layout, "updates     in-place\n  regions   2\n");
        assert!(sandbox.run("hushdex upgrade").err.contains("nothing was changed"));
    }
}

#[test]
fn an_upgrade_tells_its_room_first_and_leaves_nothing_of_the_old_volume() {
    let sandbox = Sandbox::new();
    let run =
        sandbox.run("cp -R $PROJECT/tests/fixtures/format-2/. .; mv packed store; hushdex upgrade");
    assert!(run.err.starts_with("hushdex: until it is done, the upgrade needs about"), "{run:?}");
    assert_eq!(sandbox.ok("find store -mindepth 1 -type d"), "");
}

#[test]
fn a_sync_that_asks_for_another_layout_upgrades_nothing() {
    let sandbox = format_1("in-place");
    assert_eq!(sandbox.run("hushdex sync mail --regions 7").code, Some(2));
    sandbox.fails("hushdex search meeting", MUST_UPGRADE);
}

#[test]
fn a_store_that_goes_back_to_before_its_upgrade_is_refused_until_it_is_accepted() {
    let sandbox = format_1("in-place");
    sandbox.ok("cp -r store old; hushdex revoke counsel; rm -r store; mv old store");
    for command in ["search meeting", "upgrade", "sync mail"] {
        sandbox.fails(&format!("hushdex {command}"), "it was rolled back");
    }
    sandbox.ok("hushdex accept; hushdex upgrade");
}

/// Copies a memory's files into the sandbox. The file `store` becomes that of the sandbox's store.
fn install_memory(sandbox: &Sandbox, folder: &str) {
    let store = sandbox.path("store").canonicalize().unwrap();
    let hash = twox_hash::XxHash3_64::oneshot(store.as_os_str().as_encoded_bytes());
    sandbox.ok(&format!(
        "rm -rf state; mkdir -p state/hushdex; cp -R {folder} state/hushdex/seen
        mv state/hushdex/seen/store{{,-{hash:016x}}}"
    ));
}

#[test]
fn the_memory_of_format_2_refuses_what_it_refused() {
    let sandbox = Sandbox::new();
    sandbox.ok("cp -R $PROJECT/tests/fixtures/{format-2,format-2-memory}/. .; cp -r packed store");

    install_memory(&sandbox, "ahead");
    sandbox.fails("hushdex search meeting", "it was rolled back");
    sandbox.fails("hushdex --store packed upgrade", "so use the newest copy");
    assert!(sandbox.run("hushdex accept").err.contains("from before a change of keys"));

    install_memory(&sandbox, "unfinished");
    sandbox.fails("hushdex upgrade", "away from \"counsel\" did not finish");
    let run = sandbox.run("hushdex revoke counsel; hushdex delete legal/015.eml");
    assert!(run.code == Some(0) && run.err.matches("was never committed").count() == 1, "{run:?}");
}

/// That release wrote a version alone, for the store and for the collection.
#[test]
fn the_memory_of_format_1_lets_only_its_newest_state_be_upgraded() {
    let sandbox = format_1("in-place");
    let version =
        hushdex_store::export::manifest(&sandbox.path("in-place.export")).unwrap().version();
    let remember = |generation| {
        let text =
            serde_json::to_string(&hushdex_scheme::Version { generation, ..version }).unwrap();
        sandbox.write("seen/store", &text);
        sandbox.write(&format!("seen/{}", version.collection), &text);
        install_memory(&sandbox, "seen");
    };
    remember(version.generation.next());
    sandbox.fails("hushdex upgrade", "it was rolled back");
    remember(version.generation);
    assert_eq!(sandbox.run("hushdex upgrade 2> said; hushdex search -c meeting").err, "");
}

/// What a query finds in `format-1-forms` after the upgrade. The release found less, or other documents.
const FORMS: [(&str, &str); 10] = [
    ("us", "banner.eml"),
    ("use", "Maildir/new/1709632801.a.example"),
    ("\"the use\"", ""),
    ("lighthouse", "note.rtf"),
    ("rtf1", ""),
    ("oak quay", "Inbox#1"),
    ("subject:gate", "banner.eml"),
    ("almanac", "export.zip"),
    ("packed", "Maildir/cur/1709632802.b.example"),
    ("cc:audit fir", "Inbox#3"),
];

fn released_forms() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("cp -R $PROJECT/tests/fixtures/{format-1-forms/.,format-1/owner.key} .; hushdex import export");
    sandbox
}

#[test]
fn an_upgrade_reads_every_document_as_a_new_collection_would() {
    let sandbox = released_forms();
    sandbox.ok("hushdex upgrade");
    FORMS.iter().for_each(|(query, names)| assert_eq!(found(&sandbox, query), *names, "{query}"));
}

#[test]
fn a_released_collection_knows_its_messages_by_their_content() {
    let sandbox = released_forms();
    let run = sandbox.run(
        "cd mail; sed -i '1,/The oak/d; s/Status: 0000/Status: 0001/' Inbox; touch Maildir/dovecot-uidlist
        for word in lime plum; do printf 'From - Tue Mar  5 11:00:00 2024\\nTo: x\\n\\n%s\\n\\n' $word >> Inbox; done
        mkdir -p Maildir/.Old/cur; mv Maildir/new/1709632801.a.example Maildir/.Old/cur/1709632801.a.example:2,RS
        mv Maildir/cur/1709632802.b.example{,:2\\,S}; hushdex add . --replace; hushdex check",
    );
    // The third new document is the message in a zip that format 1 stored whole.
    assert!(run.code == Some(0) && run.err.contains("3 new documents; 6 already there"), "{run:?}");
    let names = ["oak", "elm", "fir", "plum", "lime"].map(|word| found(&sandbox, word));
    assert_eq!(names, ["Inbox#1", "Inbox#2", "Inbox#3", "Inbox#4", "Inbox#5"]);
}
