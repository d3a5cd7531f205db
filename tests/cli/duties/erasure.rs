//! `hushdex erase`, and retention by the received time.

use super::{assert_says, mbox, message};
use crate::support::{Sandbox, found};

#[test]
fn it_shows_a_count_and_a_sample_and_erases_only_on_the_word() {
    let sandbox = Sandbox::new();
    sandbox.ok("hushdex sync sample --groups top-folder");
    let (count, before) = (sandbox.ok("hushdex search -c from:legal"), sandbox.ok("hushdex info"));
    let fact = format!("This would erase {} documents.", count.trim());
    sandbox.fails("echo erase | hushdex erase from:legal", &fact);
    assert_eq!(sandbox.ok("hushdex erase from:legal --dry-run | grep -c '^erase\t'"), count);
    let answer = |word| {
        sandbox.run(&format!("echo {word} | script -qec 'hushdex erase from:legal' /dev/null"))
    };
    let refused = answer("y").out;
    assert!(
        [&fact, "legal/296.eml", "more, which --dry-run lists", "nothing was removed"]
            .iter()
            .all(|it| refused.contains(it)),
        "{refused}"
    );
    assert_eq!(sandbox.ok("hushdex info"), before);
    assert!(
        answer("erase").out.contains("cannot reach the source files, other copies and exports")
    );
    assert_eq!(found(&sandbox, "from:legal"), "");
    sandbox.ok("hushdex check --sources");
}

#[test]
fn erased_mail_comes_back_by_no_path_name_or_group_unless_that_is_asked_for() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/Inbox", mbox(&["oak", "elm"]));
    sandbox.write("other/copy.eml", message("oak"));
    sandbox.ok("hushdex sync mail --group red; hushdex erase oak --yes");
    for line in
        ["sync mail", "sync other --group blue", "add mail --replace", "add other --group green"]
    {
        assert_says(
            &sandbox,
            &format!("rm -rf cache; hushdex {line}"),
            0,
            &["left out 1 document"],
        );
        assert_eq!(found(&sandbox, "oak"), "", "{line}");
    }
    sandbox.ok("hushdex compact; hushdex sync mail");
    assert_eq!(found(&sandbox, "oak"), "");
    sandbox.ok("hushdex add mail --unerase; hushdex sync mail");
    assert_eq!(sandbox.ok("hushdex search -c oak"), "1\n");
}

#[test]
fn a_files_earlier_versions_go_with_it_but_not_its_later_ones() {
    let sandbox = Sandbox::new();
    for word in ["oak", "elm", "fir", "yew"] {
        sandbox.write("files/plan.txt", word);
        sandbox.ok("hushdex sync files");
    }
    assert_eq!(found(&sandbox, "is:replaced"), "plan.txt#2 plan.txt#3 plan.txt#4");
    assert_says(
        &sandbox,
        "hushdex erase elm --yes",
        0,
        &["erased 2 documents, with 1 earlier version"],
    );
    assert_eq!([found(&sandbox, "fir OR yew"), found(&sandbox, "*")], ["plan.txt plan.txt#4"; 2]);
    // The file goes back to bytes that were received before those of its other version.
    sandbox.ok("sleep 1; printf ash > files/plan.txt; hushdex sync files; printf yew > files/plan.txt; hushdex sync files");
    sandbox.ok("hushdex erase yew --yes; hushdex sync files; hushdex check");
    assert_eq!(found(&sandbox, "*"), "");
}

#[test]
fn retention_goes_by_the_received_time_whatever_date_the_sender_gives() {
    let sandbox = Sandbox::new();
    let (old, new) = ("Date: 1 Jan 1990 10:00 +0000\n", "Date: 1 Jan 2090 10:00 +0000\n");
    sandbox.write("mail/cur/1000000000.forward.example:2,", format!("{new}{}", message("oak")));
    sandbox.write("mail/cur/1000000001.undated.example:2,", message("elm"));
    sandbox.write("mail/backward.eml", format!("{old}{}", message("fir")));
    sandbox.ok("mkdir mail/new mail/tmp; hushdex sync mail");
    // The first two were received on 9 September 2001 at 01:46 UTC, which was still the 8th in New York.
    let count = |zone: &str, query: &str| {
        sandbox.ok(&format!("TZ={zone} hushdex search -c {query} || true"))
    };
    assert_eq!(
        [count("UTC0", "received:2001-09-09"), count("EST5", "received:2001-09-09")],
        ["2\n", "0\n"]
    );
    assert_eq!(
        [count("EST5", "received:2001-09-08"), count("UTC0", "older-than:900y")],
        ["2\n", "0\n"]
    );
    sandbox.fails("hushdex erase older-than:7 --yes", "as in 90d, 18m or 7y");
    assert_says(&sandbox, "hushdex erase older-than:7y --yes", 0, &["erased 2 documents"]);
    assert_eq!(found(&sandbox, "*"), "backward.eml");
}

#[test]
fn an_erased_collection_answers_each_reader_as_a_rebuilt_one_does() {
    let sandbox = Sandbox::new();
    sandbox.ok("hushdex sync sample --groups top-folder --regions 3
        hushdex grant counsel --group legal --group sales --out legal.key
        hushdex erase 'meeting OR from:finance OR date:2025-03' --yes; hushdex check");
    let answers = "for key in owner.key legal.key; do for query in '*' 'cla*' 'insuramce' '\"renewal offer\"' date:2025 group:sales; do
        hushdex --key $key search --json \"$query\" 2>&1 || (($? == 1)); done; done";
    let erased = sandbox.ok(answers);
    sandbox.ok("hushdex compact");
    assert!(erased.lines().count() > 200 && erased.contains("did you mean insurance"));
    assert_eq!(erased, sandbox.ok(answers));
}

#[test]
fn a_copy_takes_an_erasure_over_and_keeps_no_file_of_before() {
    let sandbox = Sandbox::new();
    sandbox.ok("hushdex sync sample; hushdex copy --to backup; ls backup > before");
    sandbox
        .ok("hushdex erase meeting --yes; hushdex copy --to backup; hushdex --store backup check");
    assert_eq!(sandbox.run("hushdex --store backup search meeting").code, Some(1));
    assert_eq!(sandbox.ok("ls backup | grep -Fxf before | grep -v lock"), "hushdex.root\n");
}
