//! Enron's mail is restored, and read by another program.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use super::ENRON_FOLDER;
use crate::support::{Sandbox, files};

/// The sorted values of one field of every document in a store.
fn values(sandbox: &Sandbox, store: &str, field: &str) -> Vec<String> {
    let hits = sandbox.ok(&format!("hushdex --store {store} search --json '*'"));
    let value =
        |hit: &str| serde_json::from_str::<serde_json::Value>(hit).unwrap()[field].to_string();
    let mut values = Vec::from_iter(hits.lines().map(value));
    values.sort();
    values
}

#[test]
#[ignore = "needs HUSHDEX_TEST_DATA and xz"]
fn restored_enron_has_the_same_hashes_in_a_new_collection() {
    let sandbox = Sandbox::new();
    sandbox.ok(&format!("hushdex sync {}", ENRON_FOLDER.display()));
    let hashes = values(&sandbox, "store", "sha256");
    assert_eq!(BTreeSet::from_iter(&hashes).len(), 30_109);
    for format in ["maildir", "mbox"] {
        sandbox.ok(&format!("hushdex restore {format} --format {format}; hushdex --store {format}.store sync {format}"));
        assert!(values(&sandbox, &format!("{format}.store"), "sha256") == hashes, "{format}");
    }
}

#[test]
#[ignore = "is slow, and needs HUSHDEX_TEST_DATA, xz and notmuch"]
fn notmuch_finds_the_folders_and_flags_of_a_restored_maildir() {
    let sandbox = Sandbox::new();
    let (mut rng, mut expected) = (fastrand::Rng::with_seed(1), BTreeMap::<_, u32>::new());
    // Enron's files have no flags, so a tenth of them go into Maildirs, with flags at random.
    for (at, file) in files(&ENRON_FOLDER).iter().enumerate().step_by(10) {
        let folder = file.parent().unwrap().strip_prefix(&*ENRON_FOLDER).unwrap().to_str().unwrap();
        let flags = Vec::from_iter(
            [("F", "flagged"), ("R", "replied"), ("S", "")].into_iter().filter(|_| rng.bool()),
        );
        let letters = String::from_iter(flags.iter().map(|flag| flag.0));
        sandbox.write(
            &format!("mail/{folder}/cur/1000000000.{at}.example:2,{letters}"),
            fs::read(file).unwrap(),
        );
        let tags = flags.iter().map(|(_, tag)| {
            if tag.is_empty() { "not tag:unread".to_owned() } else { format!("tag:{tag}") }
        });
        let subfolder = format!("folder:.{}", folder.replace('.', "_").replace('/', "."));
        tags.chain([subfolder, "*".to_owned()])
            .for_each(|query| *expected.entry(query).or_default() += 1);
    }
    sandbox.write("queries", String::from_iter(expected.keys().map(|query| format!("{query}\n"))));
    sandbox.write(
        "notmuch.conf",
        format!(
            "[database]\npath={}\n[new]\ntags=unread\nignore=SHA256SUMS\n",
            sandbox.path("out").display()
        ),
    );
    let counts = sandbox
        .ok("hushdex sync mail; hushdex restore out; export NOTMUCH_CONFIG=notmuch.conf
        notmuch new --quiet; notmuch count --batch --input queries");
    let found = expected.keys().cloned().zip(counts.lines().map(|count| count.parse().unwrap()));
    assert_eq!(BTreeMap::from_iter(found), expected);

    // An mbox has the flags in headers, so its bytes differ and its content does not.
    sandbox.ok("hushdex restore mboxes --format mbox; hushdex --store again sync mboxes");
    for field in ["content_hash", "flags", "received"] {
        assert!(values(&sandbox, "again", field) == values(&sandbox, "store", field), "{field}");
    }
}
