//! `hushdex restore`, the evidence in `--json` and `--out`, and trying a backup.

use std::collections::BTreeSet;

use serde_json::json;

use super::{assert_says, mbox, message, objects};
use crate::support::{Sandbox, found, with_attachment};

fn office() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("mail/east/cur/1700000001.a.example:2,RS", message("oak"));
    sandbox.write("mail/east/.Sent/cur/1700000002.b.example:2,", message("From the elm\n>From it"));
    sandbox
        .write("mail/east/.Sent/new/1700000003.c.example", with_attachment("survey", 200_000, 1));
    sandbox.write(
        "mail/west/Projects.sbd/Dam",
        mbox(&["fir", "yew"]).replacen("Subject", "X-Mozilla-Status: 0005\nSubject", 1),
    );
    sandbox.write("mail/west/plan.txt", "ash");
    sandbox.ok("mkdir mail/east/{new,tmp}; hushdex sync mail --groups top-folder");
    sandbox
}

#[test]
fn each_format_has_the_folders_flags_and_times() {
    let sandbox = office();
    sandbox.ok("mv mail/east/.Sent/cur/1700000002.b.example:2,{,F}; hushdex sync mail");
    let listing = |format: &str| {
        sandbox.ok(&format!(
            "hushdex restore {format} --format {format}; cd {format}; sha256sum -c --quiet --strict SHA256SUMS
            find * .[a-z]* -type f ! -name SHA256SUMS 2> /dev/null | sed -E 's/[.][0-9a-z]+[.]hushdex//' | sort || true"
        ))
    };
    assert_eq!(
        listing("maildir"),
        ".east.Sent/cur/1700000002:2,F\n.east.Sent/cur/1700000003:2,\n.east/cur/1700000001:2,RS\n\
         .west.Projects.Dam/cur/1709632800:2,\n.west.Projects.Dam/cur/1709632800:2,FS\nfiles/west/plan.txt\n"
    );
    assert_eq!(sandbox.ok("stat -c %Y maildir/.east/cur/*"), "1700000001\n");
    assert_eq!(
        listing("mbox"),
        "east.mbox\neast/Sent.mbox\nfiles/west/plan.txt\nwest/Projects/Dam.mbox\n"
    );
    assert!(
        sandbox
            .ok("cat mbox/east.mbox")
            .contains("Tue Nov 14 22:13:21 2023\nStatus: RO\nX-Status: A\n")
    );
    listing("files");
    sandbox.ok("diff -r -x tmp -x new mail/east files/east; cmp {mail,files}/west/plan.txt");
}

#[test]
fn restored_mail_is_the_same_mail_to_a_new_collection_and_to_the_old() {
    let sandbox = office();
    let facts = |line: &str| {
        let mail = objects(&sandbox, line).into_iter().filter(|hit| hit["snippet"] != "ash");
        BTreeSet::from_iter(
            mail.map(|hit| json!([hit["snippet"], hit["flags"], hit["received"]]).to_string()),
        )
    };
    let before = facts("hushdex search --json '*'");
    for format in ["maildir", "mbox"] {
        sandbox.ok(&format!("hushdex restore {format} --format {format}; hushdex --store {format}.store sync {format}"));
        assert_eq!(facts(&format!("hushdex --store {format}.store search --json '*'")), before);
        let again = format!(
            "hushdex restore east.{format} group:east --format {format}; hushdex sync east.{format} --group east"
        );
        assert_says(&sandbox, &again, 0, &["added 0 new documents"]);
    }
}

#[test]
fn a_user_restores_only_their_groups_and_nothing_is_overwritten() {
    let sandbox = office();
    sandbox.ok("hushdex grant reader --group west --out west.key");
    assert_says(&sandbox, "hushdex --key west.key restore mine", 0, &["restored 3 documents"]);
    assert_eq!(sandbox.run("grep -r oak mine").code, Some(1));
    sandbox.fails("hushdex restore mine", "not empty");
    sandbox.fails("hushdex restore store/plain", "inside the store");
    assert_says(&sandbox, "hushdex restore nothing zebra", 1, &["nothing was written"]);
    assert!(!sandbox.path("nothing").exists());
}

#[test]
fn damage_costs_a_restore_only_the_document_that_has_it() {
    let sandbox = office();
    let file = sandbox.ok("ls -S store/* | head -1");
    let mut bytes = sandbox.read(file.trim());
    bytes[100_000] ^= 1;
    sandbox.write(file.trim(), bytes);
    assert_says(
        &sandbox,
        "hushdex restore out",
        2,
        &["could not restore east/.Sent/new/1700000003", "restored 5 documents"],
    );
    sandbox.ok("cd out; sha256sum -c SHA256SUMS");
}

#[test]
fn evidence_has_lasting_ids_and_hashes_that_sha256sum_confirms() {
    let sandbox = office();
    let text = "Message-ID: <9@example.com>\nFrom: a@example.com\nTo: b@example.com\nCc: =?utf-8?q?Z=C3=BCrich?= <c@example.com>\n\nbirch\n";
    sandbox.write("mail/west/a\\b\n-.eml", text);
    sandbox.ok("hushdex sync mail");
    let [hit] = &objects(&sandbox, "hushdex search --json birch")[..] else {
        panic!("one message has the word")
    };
    let (id, hash) = (hit["id"].as_str().unwrap(), sandbox.ok("cat mail/west/a* | sha256sum"));
    assert_eq!((&hit["sha256"], &hit["group"]), (&json!(hash[..64]), &json!("west")));
    assert_eq!((&hit["message_id"], &hit["location"]), (&json!("<9@example.com>"), &hit["name"]));
    assert_eq!(
        hit["headers"],
        json!({ "to": "b@example.com", "cc": "Zürich <c@example.com>", "bcc": "" })
    );

    sandbox.ok("mv mail/west/a* mail/west/moved.eml; hushdex search '*' --out all; hushdex sync mail; hushdex compact");
    assert!(
        sandbox
            .ok("cd all; sha256sum -c --strict --quiet SHA256SUMS; cat SHA256SUMS")
            .contains(&format!("# {id}\t{}\twest/a", &hash[..64]))
    );
    assert_eq!(found(&sandbox, &format!("id:{id}")), "west/moved.eml");
    assert_eq!(sandbox.ok(&format!("hushdex search -c NOT id:{id}")), "6\n");
    sandbox.fails("hushdex search id:7", "id");
    sandbox.ok("hushdex search '*' --mbox --out one; cd one; sha256sum -c SHA256SUMS; echo >> hits.mbox; ! sha256sum -c SHA256SUMS");
}

#[test]
fn trying_backups_needs_no_accept_and_leaves_the_memory_as_it_is() {
    let sandbox = office();
    sandbox.ok("hushdex grant reader --group west --out west.key; hushdex copy --to old-keys; hushdex export exported
        hushdex revoke reader; hushdex copy --to older; hushdex delete west/plan.txt; hushdex copy --to current");
    let memory = "find state -type f -exec sha256sum {} + | sort";
    let before = sandbox.ok(memory);
    for (backup, count) in [("current", 5), ("older", 6), ("old-keys", 6)] {
        let run = sandbox.run(&format!(
            "rm -rf trial out; cp -r {backup} trial; export HUSHDEX_STORE=trial
            hushdex check; XDG_CONFIG_HOME=$PWD/none env -u HUSHDEX_KEY hushdex check; hushdex search -c '*'; hushdex restore out"
        ));
        assert_eq!((run.code, run.out), (Some(0), format!("{count}\n")), "{}", run.err);
        assert!(
            !run.err.contains("accept") && run.err.contains("has reached") == (count == 6),
            "{}",
            run.err
        );
        assert_eq!(sandbox.ok(memory), before, "{backup}");
    }
    sandbox.fails("hushdex --store trial sync mail", "use the newest copy");
    sandbox.ok(
        "export HUSHDEX_STORE=imported; hushdex import exported; hushdex check; hushdex search ash",
    );
    assert_eq!(sandbox.run("hushdex sync mail --quiet; hushdex search -c '*'").err, "");
    sandbox.fails("rm -r store; cp -r older store; hushdex search oak", "rolled back");
}

#[test]
fn an_mbox_gets_no_length_that_its_quoting_has_made_wrong() {
    let sandbox = Sandbox::new();
    let counted = |body: &str| {
        message(body).replace("Subject", &format!("Content-Length: {}\nSubject", body.len() + 1))
    };
    sandbox.write("mail/quoted.eml", counted("oak\nFrom here\n>From there"));
    sandbox.write("mail/plain.eml", counted("elm"));
    sandbox.write(
        "mail/mboxcl",
        format!("From - Tue Mar  5 10:00:00 2024\n{}", counted("fir\n>From afar")),
    );
    sandbox
        .ok("hushdex sync mail; hushdex search '*' --mbox > all; hushdex --store again sync all");
    assert_eq!(sandbox.ok("grep Content-Length all"), "Content-Length: 4\n");
    let body = |word| {
        sandbox.ok(&format!(
            "export HUSHDEX_STORE=again; hushdex get $(hushdex search -l {word}) | sed '1,/^$/d'"
        ))
    };
    assert_eq!(["oak", "fir"].map(body), ["oak\nFrom here\n>From there\n", "fir\nFrom afar\n"]);
}
