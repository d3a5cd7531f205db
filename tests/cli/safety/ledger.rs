//! What is deleted stays deleted, a name stays its message's, and an id stays its document's.

use super::{mbox, message, with_two_people};
use crate::support::{Sandbox, found};

const SYNC: &str = "hushdex sync mail --groups top-folder";
const LAYOUTS: [&str; 3] = ["--scheme packed", "--scheme paper", "--updates forward-private"];

fn indexed(layout: &str) -> Sandbox {
    let sandbox = with_two_people();
    sandbox.ok(&format!("hushdex index mail --groups top-folder {layout}"));
    sandbox
}

/// The id and the received time of the one message that has a word.
fn accession(sandbox: &Sandbox, word: &str) -> [String; 2] {
    let hit: serde_json::Value =
        sandbox.ok(&format!("hushdex search --json {word}")).parse().unwrap();
    ["id", "received"].map(|field| hit[field].as_str().unwrap().to_owned())
}

#[test]
fn what_was_deleted_stays_out_on_every_machine_until_it_is_added() {
    for layout in LAYOUTS {
        let sandbox = indexed(layout);
        sandbox.ok("hushdex delete 'alice/Inbox#1'");
        sandbox.write("mail/alice/Filed", mbox(["secret", "fir"]));
        for before in [
            "true",
            "export XDG_STATE_HOME=$PWD/second XDG_CACHE_HOME=$PWD/second-cache",
            "hushdex compact",
            "hushdex export backup; hushdex drop --yes; hushdex import backup",
            "hushdex copy --to copy; export HUSHDEX_STORE=copy",
        ] {
            let run = sandbox.run(&format!("{before}; {SYNC}; hushdex search -l secret"));
            let is_told =
                run.err.contains("left out 2 documents that `hushdex delete` or `erase` removed");
            assert!(run.code == Some(1) && is_told, "{layout}, {before}: {run:?}");
        }
        assert_eq!(found(&sandbox, "fir"), "alice/Filed#2");

        // It was deleted from one group only.
        sandbox.write("mail/bob/Sent", mbox(["secret"]));
        sandbox.ok(&format!("rm mail/alice/Filed; {SYNC}"));
        assert_eq!(found(&sandbox, "secret"), "bob/Sent#1");

        let run = sandbox.run(&format!("hushdex add mail; {SYNC}; hushdex check"));
        assert!(run.code == Some(0) && !run.err.contains("left out"), "{run:?}");
        assert_eq!(found(&sandbox, "secret"), "alice/Inbox#1 bob/Sent#1");
    }
}

#[test]
fn what_a_mirror_dropped_comes_back_with_its_file() {
    let sandbox = indexed(LAYOUTS[0]);
    sandbox.ok(&format!("mv mail/bob/Inbox aside; {SYNC} --delete --force"));
    assert_eq!(found(&sandbox, "elm"), "");
    sandbox.ok(&format!("mv aside mail/bob/Inbox; {SYNC}"));
    assert_eq!(found(&sandbox, "elm"), "bob/Inbox#1");
}

#[test]
fn a_freed_name_is_never_another_messages() {
    let mirror = format!("{SYNC} --delete --force");
    for (frees, adds) in [
        ("hushdex delete 'alice/Inbox#2'", SYNC),
        ("hushdex delete 'alice/Inbox#2'; hushdex compact", "hushdex add mail"),
        (&mirror, SYNC),
        ("true", &mirror),
    ] {
        let sandbox = indexed(LAYOUTS[0]);
        sandbox.write("mail/alice/Inbox", mbox(["secret"]));
        sandbox.ok(&format!("touch -d yesterday mail/alice/Inbox; {frees}"));
        sandbox.write("mail/alice/Inbox", mbox(["secret", "fir"]));
        sandbox.ok(&format!("touch -d '1 hour ago' mail/alice/Inbox; {adds}; {adds}"));
        assert_eq!([found(&sandbox, "oak"), found(&sandbox, "fir")], ["", "alice/Inbox#3"]);
    }
}

#[test]
fn an_id_and_a_received_time_last_through_moves_merges_new_keys_and_a_new_scheme() {
    for layout in LAYOUTS {
        let sandbox = indexed(layout);
        let relayed = format!("Received: by b; Wed, 1 Jan 2020 01:00:00 +0100\n{}", message("fir"));
        sandbox.write("mail/bob/a.eml", relayed);
        sandbox.ok(SYNC);
        let before = ["oak", "elm", "fir"].map(|word| accession(&sandbox, word));
        assert_eq!(
            [&before[0][1], &before[2][1]],
            ["2024-03-05T10:00:00Z", "2020-01-01T00:00:00Z"]
        );
        assert!(before[0][0] != before[1][0] && before[1][0] != before[2][0]);
        for change in [
            &format!("mv mail/bob/{{a,b}}.eml; mv mail/alice/{{Inbox,Old}}; {SYNC}"),
            &format!("for at in {{1..6}}; do echo note $at > mail/bob/$at; {SYNC}; done"),
            "hushdex add mail/bob/b.eml --group alice; hushdex delete b.eml",
            "hushdex grant user --group bob --out user.key; hushdex revoke user",
            "hushdex compact --scheme paper; hushdex compact --scheme packed",
        ] {
            sandbox.ok(change);
            let after = ["oak", "elm", "fir"].map(|word| accession(&sandbox, word));
            assert_eq!(after, before, "{layout}, {change}");
        }
        assert_eq!(found(&sandbox, "oak OR fir"), "alice/Old#2 bob/b.eml");
    }
}

#[test]
fn a_sync_reads_no_text_after_a_grant_or_on_a_new_machine() {
    let sandbox = indexed(LAYOUTS[0]);
    sandbox.ok(&format!("{SYNC}; hushdex grant user --group bob --out user.key"));
    sandbox.ok("for file in store/text-*; do : > $file; done");
    for before in ["true", "rm -r cache"] {
        let run = sandbox.run(&format!("{before}; {SYNC}"));
        assert!(run.code == Some(0) && run.err.contains("3 already there"), "{run:?}");
    }
    sandbox.fails("hushdex get 'bob/Inbox#1'", "damaged");
}

#[test]
fn small_syncs_do_not_seal_a_large_neighbour_again() {
    let (sandbox, mut noise) = (indexed(LAYOUTS[0]), vec![0; 3 << 20]);
    fastrand::Rng::with_seed(1).fill(&mut noise);
    sandbox.write("mail/bob/large.bin", noise);
    // A replaced file stays for an hour, so every copy that was ever written is counted.
    let written = sandbox.ok(&format!(
        "{SYNC}; for at in {{1..12}}; do echo note $at > mail/bob/$at; {SYNC}; done; cat store/text-* | wc -c"
    ));
    assert!(written.trim().parse::<u32>().unwrap() < 4 << 20, "{written}");
}

#[test]
fn deleting_a_duplicate_never_costs_the_copy_that_was_kept() {
    let sandbox = indexed(LAYOUTS[0]);
    sandbox.write("mail/alice/x.eml", message("fir"));
    sandbox.ok(&format!(
        "echo yew | tee mail/bob/{{a,copy}}.txt; cp mail/{{alice,bob}}/x.eml; {SYNC}
        hushdex delete bob/copy.txt bob/x.eml; mv mail/bob/{{a,z}}.txt; mv mail/alice/x.eml mail/bob/y.eml
        {SYNC} --delete --force"
    ));
    assert_eq!(found(&sandbox, "yew OR fir"), "alice/x.eml bob/a.txt");
}

#[test]
fn an_empty_file_is_barred_by_its_name_and_hands_no_name_on() {
    let sandbox = indexed(LAYOUTS[0]);
    sandbox.write("mail/bob/a.eml", message("fir"));
    sandbox.ok(&format!(
        "touch mail/bob/first; {SYNC}; hushdex delete bob/first bob/a.eml; : > mail/bob/a.eml"
    ));
    assert!(sandbox.run(SYNC).err.contains("added 1 new document"));
    sandbox.write("mail/bob/a.eml", message("yew"));
    sandbox.ok(&format!("{SYNC}; {SYNC}"));
    assert_eq!(found(&sandbox, "yew OR filename:first"), "bob/a.eml#2");
}

#[test]
fn a_message_that_was_dropped_as_damaged_keeps_its_name_from_others() {
    let sandbox = Sandbox::new();
    sandbox.write("Inbox", mbox(["oak"]));
    sandbox.ok("hushdex sync Inbox; rm store/text-*");
    sandbox.write("Inbox", mbox(["fir"]));
    sandbox.ok("hushdex compact --skip-damaged; hushdex sync Inbox");
    assert_eq!(found(&sandbox, "fir"), "Inbox#2");
}

#[test]
fn a_torn_message_keeps_its_id_when_it_is_made_whole() {
    let (sandbox, whole) = (indexed(LAYOUTS[0]), mbox(["elm", "fir"]) + "yew\n\n");
    sandbox.write("mail/bob/Inbox", mbox(["elm", "fir"]));
    sandbox.ok(SYNC);
    let before = accession(&sandbox, "fir");
    sandbox.write("mail/bob/Inbox", whole);
    assert!(sandbox.run(SYNC).err.contains("replaced bob/Inbox#2"));
    assert_eq!(accession(&sandbox, "yew"), before);
}
