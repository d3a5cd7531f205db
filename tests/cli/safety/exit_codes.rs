//! Whatever can lose or expose mail ends with 2, and names the way on.

use super::{id_of, message, with_two_people};
use crate::support::{Sandbox, found};

fn synced() -> Sandbox {
    let sandbox = with_two_people();
    sandbox.write("more/bob/a.eml", message("fir"));
    sandbox
        .ok("hushdex sync mail --groups top-folder; hushdex grant bob --group bob --out bob.key");
    sandbox
}

#[test]
fn check_and_export_refuse_a_store_that_has_gone_back_or_is_another() {
    const BACK: &str = "cp -r store old; hushdex add more; rm -r store; mv old store";
    const FORK: &str = "cp -r store old; hushdex add more; rm -r store; mv old store
        XDG_STATE_HOME=$PWD/elsewhere hushdex delete bob/Inbox#1";
    const OTHER: &str = "hushdex --store other sync more; rm -r store; mv other store";
    for (change, said) in
        [(BACK, "rolled back"), (FORK, "rolled back"), (OTHER, "another collection")]
    {
        let sandbox = synced();
        sandbox.ok(change);
        for keyless in ["", "env -u HUSHDEX_KEY XDG_CONFIG_HOME=$PWD/none"] {
            sandbox.fails(&format!("{keyless} hushdex check"), said);
            sandbox.fails(&format!("{keyless} hushdex export backup"), said);
            assert!(!sandbox.path("backup").exists());
        }
        sandbox.ok("hushdex accept; hushdex check; hushdex export backup");
    }
}

#[test]
fn a_token_is_not_committed_to_a_store_that_has_gone_back() {
    let sandbox = synced();
    sandbox.ok("hushdex delete bob/Inbox#1 --token t; cp -r store old; hushdex add more; rm -r store; mv old store");
    sandbox.fails("hushdex commit t", "rolled back");
}

#[test]
fn a_source_with_no_entry_is_a_failure_and_the_others_go_on() {
    let sandbox = synced();
    sandbox.ok("mkdir other; echo yew > other/a; hushdex sync mail other; rm -r mail/*; echo ash > other/b");
    for command in ["sync mail other", "sync mail other", "add mail other", "sync mail --delete"] {
        sandbox.fails(&format!("hushdex {command}"), "is its disk mounted?");
    }
    assert_eq!(found(&sandbox, "ash OR elm"), "b bob/Inbox#1");
    sandbox.ok("touch mail/.keep; hushdex sync mail other");
}

#[test]
fn a_revocation_that_cannot_be_remembered_is_made_and_fails() {
    for command in ["revoke bob", "grant bob --group bob --new-key --out new.key"] {
        let sandbox = synced();
        sandbox.ok("rm state/hushdex/seen/lock; mkdir state/hushdex/seen/lock");
        sandbox.fails(&format!("hushdex {command}"), "could not remember");
        sandbox.fails("hushdex --key bob.key search elm", "may have been revoked");
    }
}

#[test]
fn a_pst_that_cannot_be_read_fails_and_blocks_no_other_mail() {
    for command in ["sync more", "add more", "--store new index more", "--store new sync more"] {
        let sandbox = synced();
        sandbox.write("more/bob/old.pst", b"!BDN\0\0\0\0SM\x17\0");
        sandbox.fails(&format!("hushdex {command}"), "old.pst: this Outlook data file is damaged");
        let store = if command.contains("new") { "new" } else { "store" };
        sandbox.ok(&format!("hushdex --store {store} get bob/a.eml | cmp - more/bob/a.eml"));
    }
}

#[test]
fn a_grant_does_not_revive_a_key_that_was_to_be_revoked() {
    let sandbox = synced();
    sandbox.fails("mv store away; hushdex revoke bob", "no collection");
    sandbox.fails("mv away store; hushdex grant bob --group bob --out new.key", "--new-key");
    sandbox.ok("hushdex grant bob --group bob --out new.key --new-key; hushdex add more");
    sandbox.fails("hushdex --key bob.key search fir", "may have been revoked");
}

#[test]
fn nothing_is_added_under_keys_that_an_unlisted_user_has() {
    let sandbox = synced();
    sandbox.ok("cp -r store old; hushdex grant guest --group bob --out guest.key
        rm -r store; mv old store; hushdex accept");
    sandbox.fails("hushdex add more", "hushdex compact");
    sandbox.ok("hushdex compact; hushdex add more");
}

#[test]
fn an_export_of_one_of_several_collections_must_be_named() {
    let sandbox = synced();
    sandbox.ok("hushdex export ours; hushdex add more --export ours --token t
        hushdex --store other sync mail --groups top-folder; hushdex --store other export theirs");
    let add = "hushdex add more --export theirs --token t";
    sandbox.fails(add, "--collection");
    sandbox.ok(&format!("{add} --collection {}; {add}", id_of("other")));
}

#[test]
fn a_token_that_was_not_held_against_a_failed_revocation_is_refused() {
    let sandbox = synced();
    sandbox.ok("XDG_STATE_HOME=$PWD/elsewhere hushdex add more --token theirs");
    sandbox.fails("hushdex revoke anyone", "there is no user");
    sandbox.ok("hushdex add more --token ours");
    sandbox.fails("hushdex commit theirs", "Prepare it again");
    sandbox.ok("hushdex commit ours");
}

#[test]
fn a_moved_document_that_is_dropped_does_not_return_to_its_former_group() {
    let sandbox = synced();
    // The moved document is the only one whose line in an export is that long.
    sandbox.ok("head -c 9000 /dev/urandom | base64 >> more/bob/a.eml; cp more/bob/a.eml mail/bob
        hushdex sync mail; hushdex add more --replace --group alice; hushdex compact
        hushdex export copy; rm -r store; sed -i -E '/.{9000}/d' copy/documents/*
        hushdex import copy --skip-damaged; hushdex compact --skip-damaged");
    for command in ["sync mail", "add mail"] {
        sandbox.fails(&format!("hushdex {command}"), "--readmit");
    }
    sandbox.write("mail/bob/b.eml", message("yew"));
    sandbox.ok("mv mail/{bob,alice}/a.eml; hushdex sync mail --readmit; echo ash > mail/bob/c; hushdex sync mail");
    assert_eq!(found(&sandbox, "group:bob (fir OR yew OR ash)"), "bob/b.eml bob/c");
}
