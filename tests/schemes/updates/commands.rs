//! `add`, `delete` and their rounds, on the command line.

use crate::support::Sandbox;
use crate::support::secrets::{assert_hidden, plant_secrets};

fn growing_folder() -> Sandbox {
    let sandbox = Sandbox::new();
    for name in ["red/1", "red/2", "blue/3"] {
        sandbox.write(&format!("mail/{name}"), "word");
    }
    sandbox.ok("hushdex index --scheme paper mail --groups top-folder; hushdex grant u --group red --out red.key");
    sandbox.write("mail/red/4", "word new");
    sandbox.write("mail/green/5", "word new");
    sandbox
}

#[test]
fn add_picks_up_what_is_new_and_replaces_only_when_told() {
    let sandbox = growing_folder();
    let said = sandbox.run("hushdex add mail").err;
    assert_eq!(said, "hushdex: added 2 new documents; 3 already there; new groups: green\n");
    assert_eq!(sandbox.ok("hushdex --key red.key search -l word"), "red/1\nred/2\nred/4\n");

    sandbox.write("mail/red/1", "changed");
    sandbox.write("mail/red/6", "changed");
    sandbox.fails("hushdex add mail", "other bytes for \"red/1\"; use --replace");
    assert_eq!(sandbox.run("hushdex search changed").code, Some(1));
    assert_eq!(
        sandbox.ok("hushdex add mail --replace; hushdex search -l changed"),
        "red/1\nred/6\n"
    );
    assert_eq!(
        sandbox.ok("hushdex search -c word; hushdex get red/1; hushdex check"),
        "4\nchanged"
    );

    sandbox.ok("hushdex add mail --replace --group blue; hushdex check");
    assert_eq!(sandbox.run("hushdex --key red.key search word").code, Some(1));
}

#[test]
fn add_asks_for_the_group_when_it_cannot_know() {
    let sandbox = growing_folder();
    sandbox.ok("rm -r store; hushdex index --scheme paper mail/red; hushdex add mail/blue; hushdex add mail/green --group g");
    sandbox.fails("hushdex add mail/red", "say which with --group or --groups");
    sandbox.fails("hushdex add mail", "say who may read it with --group");
}

#[test]
fn delete_takes_names_from_arguments_a_file_or_stdin() {
    let sandbox = growing_folder();
    sandbox.write("mail/red/line\nbreak", "new");
    sandbox.write("names", "\u{feff}red/2\r\n\r\nred/2\r\n");
    sandbox.ok("hushdex add mail");
    sandbox.fails(
        "hushdex delete red/1 red/9",
        "nothing was deleted, because the collection has no \"red/9\"",
    );
    sandbox.fails("hushdex --key red.key delete red/1", "needs the owner's key");
    sandbox.fails("hushdex --key red.key add mail", "needs the owner's key");
    sandbox.ok("hushdex delete red/1; hushdex delete --from names; hushdex search -l new | hushdex delete -");
    assert_eq!(sandbox.ok("hushdex search -l word; hushdex check"), "blue/3\n");
    assert_eq!(sandbox.run("hushdex get red/1").code, Some(1));
    sandbox.ok("hushdex delete blue/3; hushdex check; hushdex export empty; hushdex add mail");
}

#[test]
fn each_round_runs_alone_on_token_files() {
    let sandbox = growing_folder();
    let server = "hushdex --key none";
    sandbox.ok(&format!(
        "hushdex export copy
        hushdex delete red/2 --token stale
        hushdex --store none add mail --export copy --request request
        {server} reserve request --out offer
        hushdex --store none add mail --export copy --offer offer --token addition
        {server} commit addition
        hushdex delete red/1 --token deletion; hushdex delete red/2 --token rival
        {server} commit deletion"
    ));
    assert!(sandbox.run("hushdex commit deletion").err.contains("committed already"));
    for replayed in ["commit addition", "commit stale", "commit rival", "reserve request --out o"] {
        sandbox.fails(&format!("hushdex {replayed}"), "nothing was changed, so make it again");
    }
    sandbox.fails("hushdex add mail --offer offer --token t", "was made for generation 2");
    sandbox.fails(
        "hushdex commit request",
        "request: malformed update: it says that it is a \"request\"",
    );
    sandbox.fails("hushdex commit /dev/zero", "not what hushdex writes");
    sandbox.fails("hushdex delete red/2 --token owner.key", "owner.key exists");
    assert_eq!(
        sandbox.ok("hushdex search -l word; hushdex check"),
        "blue/3\ngreen/5\nred/2\nred/4\n"
    );

    sandbox.ok("hushdex add mail --request request; hushdex reserve request --out offer");
    sandbox.write("mail/red/7", "later");
    sandbox.fails("hushdex add mail --offer offer --token t", "a request for other documents");
}

#[test]
fn tokens_and_added_rows_hold_no_secret() {
    let sandbox = Sandbox::new();
    let secrets = plant_secrets(&sandbox);
    sandbox.write("mail/zqgroup9/zqname99", "zqcommon zqrare99");
    sandbox.ok("mkdir t; hushdex delete zqgroup0/zqname0 --token t/delete; hushdex commit t/delete
        hushdex add mail --request t/request; hushdex reserve t/request --out t/offer
        hushdex add mail --offer t/offer --token t/add; hushdex commit t/add; hushdex export export");
    ["t", "store", "export"]
        .iter()
        .for_each(|folder| assert_hidden(&sandbox.path(folder), &secrets));
}

#[test]
fn writers_take_turns_and_readers_see_whole_changes() {
    let sandbox = Sandbox::with_sample();
    for at in 0..60 {
        sandbox.write(&format!("batch{}/{at}", at / 5), "zebra");
    }
    let counts =
        sandbox.ok("for batch in batch*; do hushdex add $batch --group legal & writers+=($!); done
        for turn in {1..100}; do hushdex search -l zebra | wc -l || ((PIPESTATUS == 1)); done
        for writer in ${writers[@]}; do wait $writer; done
        hushdex check; hushdex search -c zebra");
    let counts: Vec<u32> = counts.lines().map(|count| count.parse().unwrap()).collect();
    assert!(counts.is_sorted() && counts.iter().all(|count| count % 5 == 0), "{counts:?}");
    assert_eq!(counts.last(), Some(&60));
}
