//! What a cron job reports, how each source is accounted for, and the same mail from a second source.

use serde_json::{Value, json};

use super::{assert_says, mbox, message, objects};
use crate::support::{Gate, Sandbox, found};

fn counts(source: &Value) -> Value {
    json!(["items", "archived", "passed_over", "deleted", "failed"].map(|it| &source["counts"][it]))
}

/// The exit code of `sources --json`, and its object for each source.
fn sources(sandbox: &Sandbox) -> (i32, Vec<Value>) {
    (
        sandbox.run("hushdex sources").code.unwrap(),
        objects(sandbox, "{ hushdex sources --json || true; }"),
    )
}

#[test]
fn every_item_is_accounted_for_and_a_mail_programs_secrets_stay_out() {
    let sandbox = Sandbox::new();
    sandbox.write("profile/Mail/Local Folders/Inbox", mbox(&["oak", "elm", "fir"]));
    sandbox.write("profile/Mail/Local Folders/Inbox.msf", "// <!-- <mdb:mork:z v=\"1.4\"/> -->");
    sandbox
        .write("profile/prefs.js", "// Mozilla User Preferences\nuser_pref(\"mail.secret\", 1);\n");
    sandbox
        .write("profile/logins.json", r#"{"nextId":2,"logins":[{"encryptedPassword":"secret"}]}"#);
    sandbox.write("project/prefs.js", "export const yew = 1;");
    sandbox.ok("hushdex sync profile project; hushdex delete 'Mail/Local Folders/Inbox#1'; hushdex erase elm --yes; hushdex sync profile");
    assert_eq!([found(&sandbox, "secret"), found(&sandbox, "yew")], ["", "prefs.js"]);
    let expected = [json!([6, 1, { "mail_program": 3 }, 2, 0]), json!([1, 1, {}, 0, 0])];
    let (code, listed) = sources(&sandbox);
    assert_eq!((code, Vec::from_iter(listed.iter().map(counts))), (0, expected.to_vec()));
    assert_says(
        &sandbox,
        "hushdex check --sources",
        0,
        &[
            "6 items: 1 archived, 3 passed over (a mail program's own files: 3), 2 deleted on purpose, 0 failed",
        ],
    );
}

#[test]
fn a_failed_run_shows_until_the_next_success() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/Inbox", mbox(&["oak"]));
    sandbox.ok("hushdex public-key --new");
    let sync = |line: &str| {
        let run = sandbox.run(&format!("{line}; hushdex sync mail --json --quiet"));
        assert_eq!(run.err.is_empty(), run.code == Some(0), "{}", run.err);
        (run.code.unwrap(), serde_json::from_str::<Value>(&run.out).unwrap())
    };
    let (code, first) = sync(":");
    assert_eq!((code, &first["added"], &first["complete"]), (0, &json!(1), &json!(true)));
    assert_eq!(sync(":").1["unchanged"], 1);

    let (code, partly) = sync("echo elm > mail/note; ln -s absent mail/link");
    assert_eq!(
        (code, &partly["added"], counts(&partly["sources"][0])),
        (2, &json!(1), json!([3, 2, {}, 0, 1]))
    );
    let (code, listed) = sources(&sandbox);
    assert!(
        code == 2
            && listed[0]["last_success"].is_string()
            && listed[0]["failure"]["reasons"].to_string().contains("link")
    );
    // Another machine learns from the collection that the last change left something out.
    assert_eq!(sandbox.run("XDG_STATE_HOME=$PWD/other hushdex sources").code, Some(2));
    assert_eq!((sync("rm mail/link").0, sources(&sandbox).0), (0, 0));

    for (fault, mend) in [
        ("mv mail away", "mv away mail"),
        ("mv store/hushdex.root root; echo > store/hushdex.root", "mv root store/hushdex.root"),
    ] {
        let (code, failed) = sync(fault);
        assert!(code == 2 && failed["error"].is_string() && failed["complete"] == false);
        sandbox.ok(mend);
        assert_eq!(sources(&sandbox).1[0]["failure"]["reasons"], json!([failed["error"]]));
        assert_eq!((sources(&sandbox).0, sync(":").0, sources(&sandbox).0), (2, 0, 0));
    }
}

#[test]
fn a_check_of_the_sources_finds_what_a_sync_has_not_stored() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/Inbox", mbox(&["oak", "oak"]));
    sandbox.write("files/plan.txt", "elm");
    sandbox.ok("hushdex sync mail files; hushdex check --sources");
    sandbox.write("mail/Inbox", mbox(&["oak", "oak", "oak"]));
    sandbox.ok(
        "touch -r files/plan.txt time; printf fir > files/plan.txt; touch -r time files/plan.txt",
    );
    assert_says(
        &sandbox,
        "hushdex check --sources",
        2,
        &["lacks Inbox#3", "lacks plan.txt", "may lack 2 items"],
    );
    sandbox.ok("hushdex sync mail files; hushdex check --sources; rm -r files");
    assert_says(&sandbox, "hushdex check --sources", 2, &["could not read", "files"]);
    sandbox.ok("hushdex sources --forget files; hushdex check --sources");
    sandbox.fails("hushdex sources --forget files", "not a source");
    assert_eq!((sources(&sandbox).1.len(), found(&sandbox, "fir")), (1, "plan.txt".to_owned()));
}

#[test]
fn a_message_that_a_second_source_brings_is_one_document_with_two_locations() {
    for first_run in [
        "hushdex sync first; hushdex sync second",
        "hushdex sync first second",
        "hushdex index first; hushdex add second",
    ] {
        let sandbox = Sandbox::new();
        // All have one Message-ID. The first source has "oak" twice.
        sandbox.write("first/All.mbox", mbox(&["oak", "oak", "elm"]));
        sandbox.write("second/Archive", mbox(&["elm", "fir", "oak"]).replace('\n', "\r\n"));
        sandbox.write("second/cur/1700000000.a.example:2,S", message("yew"));
        sandbox.ok(&format!("{first_run}; hushdex check --sources"));
        assert_eq!(
            sandbox.ok("for word in oak elm fir '*'; do hushdex search -c \"$word\"; done"),
            "2\n1\n1\n5\n",
            "{first_run}"
        );
        let elm = &objects(&sandbox, "hushdex search --json elm folder:archive folder:all")[0];
        assert_eq!(
            (&elm["location"], &elm["other_locations"]),
            (&json!("All.mbox#3"), &json!(["Archive#1"]))
        );
        assert_says(
            &sandbox,
            "rm -rf cache; hushdex sync first second",
            0,
            &["added 0 new documents; 7 already there"],
        );

        // Another group gets a document of its own, and a message stays for as long as any source has it.
        sandbox.write("third/Inbox", mbox(&["elm"]));
        sandbox.write("first/All.mbox", mbox(&["oak", "oak"]));
        sandbox.ok(
            "hushdex sync third --group other; hushdex sync first --group default --delete --force",
        );
        assert_eq!(sandbox.ok("hushdex search -c elm; hushdex check --sources"), "2\n");
    }
}

#[test]
fn a_check_of_the_sources_wants_each_document_in_its_own_group() {
    let sandbox = Sandbox::new();
    sandbox.write("red/1.eml", message("oak"));
    sandbox.write("blue/2.eml", message("elm"));
    sandbox.ok(
        "hushdex sync red --group red; hushdex sync blue --group blue; cp red/1.eml blue/3.eml",
    );
    assert_says(&sandbox, "hushdex check --sources", 2, &["lacks 3.eml"]);
    sandbox.ok("hushdex sync blue; hushdex add blue/2.eml --group green --replace; hushdex check --sources");
}

#[test]
fn a_sync_that_was_killed_has_failed_and_one_that_goes_on_has_not() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/Inbox", mbox(&["oak"]));
    sandbox.ok("hushdex sync mail");
    let gate = Gate::new(&sandbox, "pipe");
    let mut sync = sandbox.command("exec hushdex sync mail pipe").spawn().unwrap();
    let pipe = gate.hold();
    assert_eq!(sources(&sandbox).0, 0);
    sync.kill().and_then(|()| sync.wait()).unwrap();
    drop(pipe);
    assert!(
        sandbox.run("hushdex sources").out.contains("ended before it was done")
            && sources(&sandbox).0 == 2
    );
    sandbox.ok("hushdex sync mail; hushdex sources");
}

#[test]
fn labels_are_those_of_the_source_that_came_last_and_has_any() {
    for second in ["All.mbox", "Other.mbox"] {
        let sandbox = Sandbox::new();
        let write = |name: &str, labels: &str| {
            sandbox.write(name, mbox(&["oak"]).replace("Subject", &format!("{labels}Subject")))
        };
        let labels = |line: &str| {
            sandbox.ok(line);
            Vec::from_iter(
                ["trash", "inbox", "work"]
                    .into_iter()
                    .filter(|it| !found(&sandbox, &format!("label:{it}")).is_empty()),
            )
        };
        write("earlier/All.mbox", "X-Gmail-Labels: Trash\n");
        write(&format!("later/{second}"), "X-Gmail-Labels: Inbox\n");
        write("plain/All.mbox", "");
        assert_eq!(labels("hushdex sync earlier; hushdex sync later"), ["inbox"]);
        assert_eq!(labels("hushdex sync earlier; hushdex sync plain"), ["inbox"]);
        write(&format!("later/{second}"), "X-Gmail-Labels: Work\n");
        assert_eq!(labels("hushdex sync later; hushdex sync earlier --delete"), ["work"]);
        assert_eq!(sandbox.ok("hushdex check --sources; hushdex search -c '*'"), "1\n");
    }
}
