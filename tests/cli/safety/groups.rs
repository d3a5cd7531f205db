//! No group comes to read another's mail by itself.

use std::process::Stdio;

use super::{mbox, message, with_two_people};
use crate::support::served::{Server, agent};
use crate::support::{Gate, Sandbox, found};

/// The words that the page would offer to the holder of a key.
fn completions(sandbox: &Sandbox, key: &str, start: &str) -> Vec<String> {
    let site = Server::start(sandbox, &format!("exec hushdex --key {key} web --no-open"));
    let mut reply = agent().post(format!("{}complete", site.url)).send(start).unwrap();
    let reply: serde_json::Value = reply.body_mut().read_to_string().unwrap().parse().unwrap();
    serde_json::from_value(reply["words"].clone()).unwrap()
}

#[test]
fn a_link_is_followed_only_within_its_group() {
    let with_links = || {
        let sandbox = with_two_people();
        sandbox.write("elsewhere", "shadow");
        sandbox.write("groups.csv", "alice,alice\nbob,bob\n");
        sandbox.ok("cd mail/bob; ln -s ../alice folder; ln -s ../alice/Inbox file
            ln -s ../../elsewhere outside; ln -s Inbox own");
        sandbox
    };
    for command in [
        "sync mail --groups top-folder",
        "index mail --groups groups.csv",
        "sync mail/bob --group bob",
        "index mail/alice; hushdex add mail/bob --group bob",
    ] {
        let sandbox = with_links();
        let run = sandbox.run(&format!("hushdex {command}"));
        let is_named = |link| run.err.contains(&format!("bob/{link}: it is a link to"));
        assert!(
            run.code == Some(2) && ["folder", "file", "outside"].map(is_named) == [true; 3],
            "{run:?}"
        );
        assert_eq!(found(&sandbox, "group:bob (secret OR shadow)"), "", "{command}");
        assert_eq!(sandbox.ok("hushdex search -c elm"), "2\n", "{command}");
    }
    for command in ["sync mail --groups top-folder --follow-links", "sync mail"] {
        let count =
            with_links().ok(&format!("hushdex {command}; hushdex search -c secret OR shadow"));
        assert_eq!(count, "4\n", "{command}");
    }
    with_links().fails("hushdex pack mail --groups top-folder --out packed", "--follow-links");
}

#[test]
fn a_link_that_takes_a_files_place_during_a_sync_is_not_followed() {
    let sandbox = with_two_people();
    sandbox.write("mail/alice/a.eml", message("hidden"));
    sandbox.write("mail/bob/a.eml", message("fir"));
    let gate = Gate::new(&sandbox, "gate");
    let mut sync = sandbox
        .command("hushdex sync mail gate --groups top-folder")
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    gate.meanwhile(|| sandbox.ok("ln -sf ../alice/a.eml mail/bob/a.eml"));
    assert_eq!(sync.wait().unwrap().code(), Some(2));
    assert_eq!(found(&sandbox, "hidden"), "alice/a.eml");
}

#[test]
fn a_new_path_joins_no_group_but_the_default_by_itself() {
    for first in ["--group alice", "--groups groups.csv"] {
        let sandbox = with_two_people();
        sandbox.write("groups.csv", "Inbox,alice\n");
        sandbox.ok(&format!(
            "cd mail; hushdex sync alice {}",
            first.replace("groups.csv", "../groups.csv")
        ));
        for command in ["sync mail/bob", "add mail/bob", "sync mail/alice mail/bob"] {
            sandbox.fails(&format!("hushdex {command}"), "--group");
        }
        assert_eq!(found(&sandbox, "elm"), "");
        sandbox.ok("hushdex sync mail/alice; hushdex add mail/alice
            hushdex sync mail/bob --group bob; hushdex sync mail/bob");
        assert_eq!(sandbox.ok("hushdex search -c group:bob"), "1\n");
    }
    for (first, group) in [("", "default"), ("--groups top-folder", "carol")] {
        let sandbox = with_two_people();
        sandbox.write("more/carol/a.eml", message("fir"));
        sandbox.ok(&format!("hushdex sync mail {first}; hushdex sync more"));
        assert_eq!(found(&sandbox, &format!("fir group:{group}")), "carol/a.eml");
    }
}

#[test]
fn nor_does_a_second_maildir_or_pipe() {
    let sandbox = with_two_people();
    sandbox.ok("cat mail/alice/Inbox | hushdex index /dev/stdin --group alice");
    sandbox.fails("cat mail/bob/Inbox | hushdex add /dev/stdin", "--group");
    sandbox.write("alice/cur/1", message("oak"));
    sandbox.write("bob/cur/2", message("elm"));
    sandbox.ok("mkdir {alice,bob}/new; hushdex --store other sync alice --groups top-folder");
    sandbox.fails("hushdex --store other sync bob", "--group");
}

#[test]
fn a_given_link_is_followed() {
    let sandbox = with_two_people();
    sandbox.ok("hushdex index mail/alice --group alice; ln -s ../alice/Inbox mail/bob/link");
    sandbox.ok("hushdex add mail/bob/* --group bob");
    assert_eq!(found(&sandbox, "secret group:bob"), "link#1");
}

#[test]
#[ignore = "needs root"]
fn a_given_link_is_followed_unless_another_account_planted_it() {
    let sandbox = with_two_people();
    let add = "hushdex add mail/bob/* --group bob";
    sandbox.ok("hushdex index mail/alice --group alice; ln -s ../alice/Inbox mail/bob/link");
    // Only root can give a link away.
    sandbox.ok("chown -h 54321 mail/bob/link");
    sandbox.fails(add, "outside its group");
    assert_eq!(found(&sandbox, "secret group:bob"), "");
    sandbox.ok(&format!("ln -sf ../alice/Inbox mail/bob/link; {add}"));
    assert_eq!(found(&sandbox, "secret group:bob"), "link#1");
}

#[test]
fn top_folders_are_mboxes_too_and_never_a_maildirs_own() {
    for (files, groups) in [
        (&["cur/1:2,S", "new/2", ".Sent/cur/3:2,S"][..], "., .Sent"),
        (&["alice", "bob", "carol/Inbox"], "alice, bob, carol"),
        (&["new/a.eml", "old/b.eml"], "new, old"),
    ] {
        for command in ["sync", "index"] {
            let sandbox = Sandbox::new();
            for (at, name) in files.iter().enumerate() {
                let word = format!("word{at}");
                let is_mbox = !name.contains(|c: char| c.is_ascii_digit() || c == '.');
                sandbox.write(
                    &format!("mail/{name}"),
                    if is_mbox { mbox([word]) } else { message(&word) },
                );
            }
            let said = sandbox.run(&format!("hushdex {command} mail --groups top-folder")).err;
            assert!(said.contains(&format!("new groups: {groups}\n")), "{said}");
            let said = sandbox.run("touch mail/*; hushdex sync mail; hushdex sync mail").err;
            assert!(!said.contains("group"), "{said}");
        }
    }
}

#[test]
fn a_stored_document_keeps_the_group_of_an_earlier_rule() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/alice", mbox(["oak"]));
    sandbox.write("mail/new/1709632800.M1.example", message("elm"));
    sandbox.write("groups.csv", "alice,.\nnew,new\n");
    sandbox.ok("hushdex sync mail --groups groups.csv; mkdir mail/cur; mv mail/new/* mail/cur");
    sandbox.write("mail/alice", mbox(["oak", "fir"]));
    sandbox.ok("hushdex sync mail --groups top-folder --delete");
    let groups = [".", "new", "alice"].map(|group| found(&sandbox, &format!("group:{group}")));
    assert_eq!(groups, ["alice#1", "new/1709632800.M1.example", "alice#2"]);
}

#[test]
fn an_earlier_version_takes_no_name_from_another_group() {
    let sandbox = with_two_people();
    sandbox.ok("echo v1 > mail/bob/plan; hushdex sync mail --groups top-folder
        echo v2 | tee mail/bob/plan > mail/alice/dismissal; hushdex sync mail
        rm mail/bob/plan; hushdex sync mail --delete");
    assert_eq!(found(&sandbox, "group:bob"), "bob/Inbox#1");
}

/// Bob's group has had a message with "ransom", which has left it in this way.
fn after_leaving(grant_first: bool, way: &str) -> Sandbox {
    let sandbox = with_two_people();
    sandbox.write("mail/bob/Inbox", mbox((0..8).map(|number| format!("range{number}"))));
    sandbox.write("mail/bob/a.eml", message("ransom"));
    sandbox
        .ok("hushdex sync mail --groups top-folder; mkdir -p one/bob; cp mail/bob/a.eml one/bob");
    if grant_first {
        sandbox.ok("hushdex grant bob --group bob --out bob.key");
        assert_eq!(completions(&sandbox, "bob.key", "rans"), ["ransom"]);
    }
    sandbox.ok(way);
    sandbox
}

const WAYS_OUT: [&str; 2] = ["hushdex delete bob/a.eml", "hushdex add one --replace --group alice"];

#[test]
fn completions_have_only_words_with_a_live_hit() {
    for way in WAYS_OUT {
        let sandbox = after_leaving(true, way);
        assert_eq!(completions(&sandbox, "bob.key", "rans"), [""; 0]);
        assert_eq!(completions(&sandbox, "bob.key", "ran").len(), 8);
        let said = sandbox.run(
            "export HUSHDEX_KEY=bob.key; hushdex trapdoor ransim > t
            hushdex answer t --out r; hushdex open r -c ransim",
        );
        assert!(said.code == Some(1) && !said.err.contains("ransom"), "{said:?}");
    }
}

#[test]
fn a_new_key_opens_no_list_of_mail_that_has_left_the_group() {
    // A prefix's trapdoors show every word of the vocabulary, whether or not it has a hit.
    let trapdoors = "hushdex --key bob.key trapdoor --ids-only 'ran*' | wc -l";
    let epoch = "hushdex info | grep epoch";
    for way in WAYS_OUT {
        assert_eq!(after_leaving(true, way).ok(trapdoors), "9\n");
        let sandbox = after_leaving(false, way);
        let before = sandbox.ok(epoch);
        sandbox.ok("hushdex grant bob --group alice --out bob.key");
        assert_eq!(sandbox.ok(epoch), before);
        sandbox.ok("hushdex grant bob --group alice --group bob --out bob.key");
        let with_alices = if way.contains("alice") { "9\n" } else { "8\n" };
        assert_eq!(sandbox.ok(trapdoors), with_alices);
        assert_ne!(sandbox.ok(epoch), before);
    }
}

#[test]
fn a_second_grant_is_the_same_key_unless_a_new_one_is_asked_for() {
    let sandbox = with_two_people();
    sandbox.ok(
        "hushdex sync mail --groups top-folder; hushdex grant alice --group alice --out alice.key",
    );
    assert!(!sandbox.run("hushdex grant bob --group bob --out lost.key").err.contains("same key"));
    let said = sandbox.run("hushdex grant bob --group bob --out copy.key").err;
    assert!(said.contains("the same key") && said.contains("--new-key"), "{said}");
    sandbox.fails("hushdex grant bbo --group bob --out new.key --new-key", "there is no user");

    let generation = || -> u64 {
        let info: serde_json::Value = sandbox.ok("hushdex info --json").parse().unwrap();
        info["generation"].as_u64().unwrap()
    };
    let before = generation();
    sandbox.ok("hushdex grant bob --group bob --out new.key --new-key");
    assert_eq!(generation(), before + 1);
    sandbox.fails("hushdex grant bob --group bob --out new.key --new-key", "new.key exists");
    for key in ["lost", "copy"] {
        sandbox.fails(&format!("hushdex --key {key}.key search elm"), "may have been revoked");
    }
    sandbox.write("mail/bob/a.eml", message("fir"));
    sandbox.ok(
        "hushdex sync mail; hushdex --key new.key search fir; hushdex --key alice.key search oak",
    );
}

#[test]
fn a_message_that_is_flagged_as_deleted_leaves_its_group_with_its_mbox() {
    let sandbox = Sandbox::new();
    let flagged = mbox(["elm"]).replace("Subject:", "X-Mozilla-Status: 0009\nSubject:");
    sandbox.write("mail/Inbox", mbox(["oak"]) + &flagged);
    sandbox.ok("hushdex index mail --group team; hushdex add mail --replace --group secret");
    assert_eq!(found(&sandbox, "group:secret"), "Inbox#1 Inbox#2");
    assert_eq!(sandbox.ok("hushdex search -c '*'"), "2\n");
}
