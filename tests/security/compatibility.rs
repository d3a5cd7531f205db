//! Stores, exports and key files that a release wrote open whole. `fixtures/make.sh` made them,
//! but for `format-1-forms`, which is `hushdex index mail --threshold 2` on files that later rules
//! read differently.

use crate::support::{Sandbox, found};

#[test]
fn format_1_opens_whole_and_can_be_changed() {
    assert_whole("format-1", &["in-place", "forward-private"]);
}

#[test]
fn format_2_opens_whole_and_can_be_changed() {
    assert_whole("format-2", &["in-place", "forward-private", "packed"]);
}

fn assert_whole(fixture: &str, modes: &[&str]) {
    for mode in modes {
        for restore in [format!("mv {mode} store"), format!("hushdex import {mode}.export")] {
            let sandbox = Sandbox::new();
            sandbox.ok(&format!("cp -R $PROJECT/tests/fixtures/{fixture}/. .; {restore}"));
            sandbox.ok("hushdex check; hushdex search '*' --out all; diff -r mail all");
            sandbox.ok(&format!(
                "hushdex --key {mode}.key search '*' --out own; diff -r mail/legal own/legal"
            ));
            assert_eq!(sandbox.ok("ls own"), "legal\n");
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

/// What the release answered on `format-1-forms`, and what a compaction makes of that.
const FORMS: [(&str, &str, &str); 9] = [
    ("us", "Maildir/new/1709632801.a.example banner.eml", "banner.eml"),
    ("use", "Maildir/new/1709632801.a.example banner.eml", "Maildir/new/1709632801.a.example"),
    ("\"the use\"", "banner.eml", ""),
    ("lighthouse", "", "note.rtf"),
    ("rtf1", "note.rtf", ""),
    ("oak quay", "", "Inbox#1"),
    ("subject:gate", "", "banner.eml"),
    ("almanac", "", "export.zip"),
    ("packed", "", "Maildir/cur/1709632802.b.example"),
];

fn released_forms() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("cp -R $PROJECT/tests/fixtures/{format-1-forms/.,format-1/owner.key} .; hushdex import export");
    sandbox
}

#[test]
fn a_released_collection_keeps_its_rules_until_it_is_compacted() {
    let sandbox = released_forms();
    let assert_released = || {
        FORMS
            .iter()
            .for_each(|(query, then, _)| assert_eq!(found(&sandbox, query), *then, "{query}"));
        assert!(sandbox.ok("hushdex check; hushdex info").contains("searches would find more"));
    };
    assert_released();
    assert!(sandbox.run("hushdex add mail").err.contains("added 0 new documents; 8 already there"));
    sandbox.write("mail/later.rtf", r"{\rtf2 wind{\b mill}}");
    sandbox
        .ok("hushdex add mail; hushdex export again; grep -q '\"format\":1,' again/manifest.json");
    assert_released();
    assert_eq!(
        [found(&sandbox, "mill"), found(&sandbox, "oak after:2024/03/05")],
        ["later.rtf", "Inbox#1"]
    );
    for field in ["cc:audit", "bcc:quay", "filename:a", "label:a", "folder:a", "has:unindexed"] {
        sandbox.fails(&format!("hushdex search {field}"), "adds that with `hushdex compact`");
    }

    sandbox.ok("hushdex compact; hushdex check");
    FORMS.iter().for_each(|(query, _, now)| assert_eq!(found(&sandbox, query), *now, "{query}"));
    assert_eq!(found(&sandbox, "windmill OR (cc:audit fir)"), "Inbox#3 later.rtf");
    assert!(!sandbox.ok("hushdex info").contains("find more"));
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
    assert!(run.code == Some(0) && run.err.contains("2 new documents; 7 already there"), "{run:?}");
    let names = ["oak", "elm", "fir", "plum", "lime"].map(|word| found(&sandbox, word));
    assert_eq!(names, ["Inbox#1", "Inbox#2", "Inbox#3", "Inbox#4", "Inbox#5"]);
}
