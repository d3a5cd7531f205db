//! The command line as users and their scripts see it.

use std::fs;
use std::os::unix::fs::PermissionsExt;

use serde_json::Value;

use crate::support::{Model, Sandbox, project};

#[test]
fn each_form_of_search_gives_the_plain_answer() {
    let (sandbox, model) =
        (Sandbox::with_sample(), Model::of_folder(&project().join("datasets/sample")));
    for (key, groups) in [("owner.key", model.groups()), ("legal.key", vec!["legal"])] {
        let mut both = model.answer("meet", &groups);
        both.retain(|name| model.answer("offic", &groups).contains(name));
        let search = format!("hushdex --key {key} search Meetings the office");
        let lines: String = both.iter().map(|name| format!("{name}\n")).collect();
        assert_eq!(sandbox.ok(&format!("{search} -l | sort")), lines);
        assert_eq!(sandbox.ok(&format!("{search} -c")), format!("{}\n", both.len()));

        let json = sandbox.ok(&format!("{search} --json"));
        let hits: Vec<Value> = json.lines().map(|line| line.parse().unwrap()).collect();
        assert_eq!(hits.len(), both.len());
        assert!(hits.is_sorted_by(|a, b| a["date"].as_str() >= b["date"].as_str()));
        assert_eq!(sandbox.ok(&format!("{search} --limit 2")).lines().count(), 4);
    }
    let nothing = sandbox.run("hushdex search -c xylophone");
    assert_eq!((nothing.code, &*nothing.out), (Some(1), "0\n"));
}

#[test]
fn a_hit_shows_name_date_sender_subject_and_snippet() {
    let sandbox = Sandbox::new();
    let head = "From: a@example.com\nDate: Tue, 1 May 2001 10:00:00 -0700\nSubject: Plans\x1b[2J";
    sandbox.write("mail/one", format!("{head}\n\nWe are merging\nsoon.\n"));
    assert_eq!(
        sandbox.ok("hushdex index --scheme paper mail; hushdex search merge"),
        "one  2001-05-01 17:00  a@example.com  Plans\\x1b[2J\n    We are *merging* soon.\n"
    );
}

#[test]
fn get_gives_the_original_bytes_to_its_readers_alone() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex --key legal.key get legal/296.eml | cmp - sample/legal/296.eml");
    sandbox.ok("hushdex get support/299.eml | cmp - sample/support/299.eml");
    let other_group = sandbox.run("hushdex --key legal.key get support/299.eml");
    let absent = sandbox.run("hushdex --key legal.key get support/999.eml");
    assert_eq!((other_group.code, absent.code), (Some(1), Some(1)));
    assert_eq!(other_group.err, absent.err.replace("999", "299"));
}

#[test]
fn an_export_restores_the_same_store() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex --key none export first; hushdex --key none --store copy import first");
    sandbox.ok("hushdex --store copy export second; diff -r first second");
    let search = "--key legal.key search meeting";
    assert_eq!(
        sandbox.ok(&format!("hushdex --store copy {search}")),
        sandbox.ok(&format!("hushdex {search}"))
    );
}

#[test]
fn the_keyless_half_runs_on_token_files() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex trapdoor meeting office > t; hushdex --key none answer t --out results");
    let opened = sandbox.ok("hushdex --store none open results meeting office");
    assert_eq!(opened, sandbox.ok("hushdex search meeting office"));
    sandbox.fails("hushdex open results budget", "did not search for this word");
}

#[test]
fn info_counts_and_names_groups_only_with_a_key() {
    let sandbox = Sandbox::with_sample();
    let info = |line| sandbox.ok(line).parse::<Value>().unwrap();
    let keyless = info("env -u HUSHDEX_KEY XDG_CONFIG_HOME=$PWD hushdex info --json");
    assert_eq!((&keyless["documents"], &keyless["groups"]), (&300.into(), &Value::Null));
    assert_eq!(keyless["segments"][0]["regions"], 3);
    assert_eq!(info("hushdex --key legal.key info --json")["groups"], Value::from(["legal"]));
}

#[test]
fn the_key_is_private_and_neither_it_nor_the_store_is_indexed() {
    let sandbox = Sandbox::new();
    sandbox.write("note", "hello");
    let first = sandbox.run("rm sample; hushdex index --scheme paper .");
    assert!(first.err.contains("Back it up") && first.err.contains("indexed 1 document "));
    assert_eq!(
        fs::metadata(sandbox.path("owner.key")).unwrap().permissions().mode() & 0o777,
        0o600
    );
    let key = sandbox.read("owner.key");
    let second = sandbox
        .run("rm -r store state; mkdir store; touch store/x; hushdex index --scheme paper .");
    assert!(second.err.contains("indexed 1 document "), "{}", second.err);
    assert_eq!(sandbox.read("owner.key"), key);
}

#[test]
fn a_groups_file_assigns_names_and_folders() {
    let sandbox = Sandbox::new();
    ["a/1", "a/2", "b/3"].iter().for_each(|name| sandbox.write(&format!("mail/{name}"), "word"));
    sandbox.write("groups.csv", "name,group\na,red\na/2,blue\nb/,blue\n");
    sandbox.ok("hushdex index --scheme paper mail --groups groups.csv; hushdex grant u --group blue --out u.key");
    assert_eq!(sandbox.ok("hushdex --key u.key search -l word"), "a/2\nb/3\n");
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let sandbox = Sandbox::with_sample();
    let (reader, writer) = std::io::pipe().unwrap();
    drop(reader);
    let run = sandbox.command("hushdex search meeting").stdout(writer).output().unwrap();
    assert_eq!((run.status.code(), &*String::from_utf8_lossy(&run.stderr)), (Some(0), ""));
}

#[test]
fn the_quickstart_searches_as_the_owner_and_as_a_user() {
    let out = Sandbox::new().ok("quickstart.sh");
    assert!(out.contains("search meeting -c\n160\n") && out.contains("search meeting -c\n29\n"));
}

#[test]
fn the_dataset_scripts_select_and_replicate() {
    let sandbox = Sandbox::new();
    for name in ["one/_sent_mail/1.", "one/inbox/1.", "two/_sent_mail/1."] {
        sandbox.write(&format!("maildir/{name}"), "word");
    }
    sandbox.ok("tar czf all.tgz maildir; enron.sh a all.tgz; enron.sh b maildir; diff -r a b");
    sandbox.ok("replicate.sh a 3 many; hushdex index --scheme paper many --groups top-folder --follow-links");
    sandbox.ok("hushdex grant u --group two --out u.key");
    assert_eq!(sandbox.ok("hushdex search -c word; hushdex --key u.key search -c word"), "6\n3\n");
}
