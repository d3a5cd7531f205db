//! No command removes a document that a hold keeps.

use super::{assert_says, mbox, message};
use crate::support::{Sandbox, found};

const SPARED: &str = "spared 1 document for the hold \"suit\"";

#[test]
fn every_way_to_remove_a_document_spares_a_held_one_and_names_the_hold() {
    for layout in ["", "--scheme paper", "--updates forward-private"] {
        let sandbox = Sandbox::new();
        sandbox.write("files/held.txt", "oak tree");
        sandbox.write("files/free.txt", "elm tree");
        sandbox.write("files/other.txt", "fir");
        sandbox.ok(&format!("hushdex index files {layout}; hushdex hold suit oak"));
        assert_says(&sandbox, "hushdex delete held.txt --token token", 2, &[SPARED, "held.txt"]);
        assert!(!sandbox.path("token").exists());
        assert_says(
            &sandbox,
            "hushdex delete held.txt free.txt",
            2,
            &[SPARED, "deleted 1 document"],
        );
        assert_says(&sandbox, "hushdex erase oak --yes", 1, &[SPARED]);
        assert_says(
            &sandbox,
            "mv files/held.txt .; hushdex sync files --delete --force",
            0,
            &[SPARED],
        );
        assert_says(
            &sandbox,
            "echo yew > files/held.txt; hushdex add files/held.txt --replace",
            2,
            &[SPARED],
        );
        assert_says(&sandbox, "hushdex sync files --replace --delete --force", 0, &[SPARED]);
        sandbox.fails("hushdex --key absent drop --yes", "under a legal hold");
        assert_eq!(
            [found(&sandbox, "oak is:replaced"), found(&sandbox, "yew")],
            ["held.txt#2", "held.txt"]
        );

        sandbox.ok("hushdex check; hushdex hold --release suit; hushdex erase oak --yes; hushdex --key absent drop --yes");
    }
}

#[test]
fn a_document_that_matched_on_arrival_stays_held_when_it_moves() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/Inbox", mbox(&["oak"]));
    sandbox.ok("hushdex sync mail; hushdex hold suit folder:case");
    sandbox.write("mail/Case", mbox(&["elm"]));
    sandbox.ok("hushdex sync mail; mv mail/Case mail/Trash; hushdex sync mail; hushdex compact");
    assert_eq!(found(&sandbox, "folder:case"), "");
    assert_says(&sandbox, "hushdex erase '*' --yes", 0, &[SPARED, "Trash#1"]);
    assert!(sandbox.ok("hushdex hold --list").starts_with("suit\t1\t"));
    // A hold of the same name is another hold.
    sandbox
        .ok("hushdex hold --release suit; hushdex hold suit folder:case; hushdex erase '*' --yes");
    assert_eq!(found(&sandbox, "*"), "");
}

#[test]
fn a_hold_keeps_its_time_zone_on_another_machine() {
    let sandbox = Sandbox::new();
    // It was received on 9 September 2001 at 01:46 UTC.
    sandbox.write("mail/cur/1000000000.a.example:2,", message("oak"));
    sandbox.ok("mkdir mail/new; hushdex sync mail; TZ=EST5 hushdex hold suit received:2001-09-08");
    assert_says(&sandbox, "TZ=JST-9 hushdex erase oak --yes", 1, &[SPARED]);
}

#[test]
fn nothing_is_removed_while_a_hold_cannot_be_evaluated() {
    let sandbox = Sandbox::new();
    sandbox
        .ok("cp -rL sample mail; hushdex sync mail; rm mail/sales/*; hushdex hold suit from:legal");
    assert_ne!(sandbox.run("hushdex compact --fields none").code, Some(0));
    sandbox.fails("hushdex delete legal/296.eml", "spared");

    sandbox.write("zones/Area/City", std::fs::read("/usr/share/zoneinfo/UTC").unwrap());
    sandbox.ok("TZDIR=$PWD/zones TZ=Area/City hushdex hold later received:1999");
    for line in ["erase meeting --yes", "delete support/299.eml", "sync mail --delete --force"] {
        sandbox.fails(&format!("hushdex {line}"), "the hold \"later\" cannot be evaluated");
    }
    assert_eq!(sandbox.ok("hushdex search -c '*'"), "300\n");
    sandbox.ok("hushdex hold --release later; hushdex delete support/299.eml");
}

#[test]
fn a_hold_that_would_not_mean_what_it_says_is_refused() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex hold suit meeting");
    sandbox.fails("hushdex hold suit claim", "there is a hold named \"suit\" already");
    sandbox.fails("hushdex hold age older-than:2y", "received:");
    sandbox.fails("hushdex hold open '(meeting'", "parenthes");
    sandbox.fails("hushdex hold either meeting or claim", "may not mean what you want");
    sandbox.fails("hushdex erase meeting not claim --yes", "may not mean what you want");
    sandbox.fails("hushdex erase C++ --yes", "may not mean what you want");
    sandbox.fails("hushdex hold --release sut", "no hold named");
    sandbox.fails("hushdex --key legal.key hold --list", "owner");
    assert_eq!(sandbox.ok("hushdex hold --list | cut -f 1,5"), "suit\tmeeting\n");
}

#[test]
fn a_token_that_was_prepared_before_a_hold_cannot_be_committed() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex delete legal/296.eml --token token; hushdex hold suit R1655");
    sandbox.fails("hushdex commit token", "generation");
    assert_eq!(found(&sandbox, "R1655"), "legal/296.eml");
}

#[test]
fn a_held_message_keeps_its_bytes_whatever_labels_a_source_gives_it() {
    let sandbox = Sandbox::new();
    let write = |name, labels| {
        sandbox.write(
            name,
            mbox(&["oak"]).replace("Subject", &format!("X-Gmail-Labels: {labels}\nSubject")),
        )
    };
    write("first/All.mbox", "Merger");
    let held =
        sandbox.ok("hushdex sync first; hushdex hold suit label:merger; hushdex search oak --mbox");
    write("first/All.mbox", "Trash");
    write("second/Other.mbox", "Spam");
    for line in [
        "sync first",
        "add first --replace --group other || true",
        "sync second --group other",
        "sync first --delete --group default",
    ] {
        let line =
            format!("mv first/All.mbox first/Moved.mbox 2> /dev/null || true; hushdex {line}");
        assert_says(
            &sandbox,
            &line,
            0,
            &[SPARED].map(|it| if line.contains("--delete") { "" } else { it }),
        );
        assert_eq!(sandbox.ok("hushdex check; hushdex search oak --mbox"), held, "{line}");
    }
    sandbox.ok(
        "hushdex hold --release suit; hushdex sync second --group other; hushdex search label:spam",
    );
}

#[test]
fn a_damaged_store_that_had_a_hold_is_not_dropped() {
    let sandbox = Sandbox::new();
    sandbox.fails(
        "hushdex sync sample; hushdex hold suit '*'; echo > store/hushdex.root; hushdex drop --yes",
        "was under a legal hold",
    );
}
