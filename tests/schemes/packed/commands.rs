//! The command line on a packed collection.

use crate::support::secrets::{assert_hidden, plant_secrets};
use crate::support::{Sandbox, without_accessions};

#[test]
fn every_command_prints_what_it_does_on_the_papers_scheme() {
    let session = "hushdex grant u --group legal --group support --out u.key
        hushdex delete legal/296.eml; hushdex add more --replace; hushdex add sample --replace --token token; hushdex commit token
        for key in owner.key u.key; do
          export HUSHDEX_KEY=$key; hushdex get support/299.eml
          for form in '' -l -c --json --mbox '--limit 7'; do
            for query in meeting '\"the meeting\" NOT budget' 'group:legal date:2025-03..' '*'; do
              hushdex search $form \"$query\" 2>&1
              rm -rf r; hushdex trapdoor --locator \"$query\" > t; hushdex answer t --out r; hushdex open r $form \"$query\"
            done
          done
        done
        export HUSHDEX_KEY=owner.key; hushdex check; hushdex revoke u; hushdex users
        for format in text hbase; do
          hushdex export $format --format $format; hushdex --store $format.store import $format
          hushdex --store $format.store search budget
        done";
    let [paper, packed] = ["--updates forward-private", "--scheme packed"].map(|layout| {
        let sandbox = Sandbox::new();
        sandbox.write("more/support/299.eml", "a zebra at the meeting");
        without_accessions(&sandbox.ok(&format!(
            "hushdex index sample --groups top-folder --regions 3 {layout}; {session}"
        )))
    });
    assert!(paper == packed && paper.concat().len() > 100_000);
}

#[test]
fn compact_converts_either_way_and_users_keep_their_keys() {
    let sandbox = Sandbox::with_sample();
    let read = || {
        sandbox
            .ok("hushdex check; hushdex --key legal.key search meeting; hushdex search --mbox '*'")
    };
    let before = read();
    for (options, info) in [
        ("--scheme packed", "compression: zstd"),
        ("--compression none", "compression: none"),
        ("--regions 2", "compression: none"),
        ("--scheme paper --updates in-place", "scheme      paper"),
    ] {
        assert!(
            sandbox.ok(&format!("hushdex compact {options}; hushdex info")).contains(info),
            "{options}"
        );
        assert!(read() == before, "{options}");
    }
    sandbox.ok("hushdex compact --scheme packed; hushdex search -l '*' | hushdex delete --from -; hushdex compact; hushdex check");
    assert_eq!(sandbox.ok("hushdex add sample; hushdex check; hushdex search -c '*'"), "300\n");
}

#[test]
fn an_option_of_the_other_scheme_is_refused_with_its_cause() {
    let sandbox = Sandbox::new();
    for (option, cause) in [
        ("--threshold 4", "whichever is shorter"),
        ("--padding tiered", "a power of two"),
        ("--unit-length 9", "no update index"),
        ("--updates in-place", "never change"),
        ("--oracle hmac", "AES alone"),
    ] {
        sandbox.fails(&format!("hushdex index sample --scheme packed {option}"), cause);
    }
    sandbox.fails("hushdex index sample --scheme paper --compression zstd", "pads each document");
    sandbox.ok("hushdex index sample --scheme packed");
    sandbox.fails("hushdex compact --threshold 4", "does not go with the packed scheme");
    sandbox.fails("hushdex add sample --request request", "one round");
}

#[test]
fn a_document_that_cannot_be_read_leaves_a_sound_segment() {
    let sandbox = Sandbox::new();
    let nested = "Content-Type: message/rfc822\n\n".repeat(100);
    sandbox.write("in/a/deep.eml", format!("From: x@example.com\n{nested}oak"));
    ["in/a/one", "in/b/two"].iter().for_each(|name| sandbox.write(name, "oak"));
    sandbox.fails("hushdex index in --groups top-folder --scheme packed", "deep.eml");
    let found = sandbox.ok("hushdex check; hushdex grant u --group a --out u.key; hushdex search -l '*'; hushdex --key u.key search -l '*'");
    assert_eq!(found, "a/one\nb/two\na/one\n");
}

#[test]
fn the_mappers_unmask_and_any_split_gives_one_answer() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "rows.csv",
        String::from_iter((0..70_000).map(|at| format!("all w{} r{}\n", at % 9, at % 5000))),
    );
    sandbox.ok("hushdex index rows.csv --rows --no-header --scheme packed --regions 3; hushdex export export
        cp export/manifest.json .; hushdex trapdoor --ids-only all w1 r7 absent > trapdoors.jsonl; mkdir export/hits
        cat export/search/* | sort -r | split -l 100 - piece-
        for piece in piece-*; do hushdex-mapper search < $piece | sort | hushdex-reducer combine; done |
          sort | hushdex-reducer search > export/hits/part-00000");
    for query in ["-c all", "-c w1", "-l r7 --limit 9"] {
        assert_eq!(
            sandbox.ok(&format!("hushdex open export {query}")),
            sandbox.ok(&format!("hushdex search {query}"))
        );
    }
    assert_eq!(sandbox.run("hushdex open export absent").code, Some(1));
    sandbox.fails("hushdex open export w2", "did not search for this word");
}

#[test]
fn the_store_the_export_and_the_tokens_hold_no_secret() {
    let sandbox = Sandbox::new();
    let secrets = plant_secrets(&sandbox);
    sandbox.ok("hushdex compact --scheme packed; hushdex delete zqgroup0/zqname0; hushdex sync mail; hushdex export export
        mkdir tokens; hushdex trapdoor --locator 'zqr*' OR group:zqgroup0 > tokens/all; hushdex answer tokens/all --out results");
    for folder in ["store", "export", "tokens", "results", "cache", "state"] {
        assert_hidden(&sandbox.path(folder), &secrets);
    }
}

#[test]
fn on_a_terminal_a_pager_is_filled_as_it_reads() {
    let sandbox = Sandbox::new();
    sandbox.ok("hushdex index sample --scheme packed");
    let on_terminal = |pager: &str, arguments: &str| {
        sandbox.run(&format!(
            "TERM=xterm HUSHDEX_PAGER='{pager}' script -qec 'hushdex search {arguments}' /dev/null"
        ))
    };
    let run = on_terminal("wc -l", "-l meeting");
    assert_eq!(run.out.trim(), sandbox.ok("hushdex search -c meeting").trim());
    let run = on_terminal("head -n 1", "NOT zebra");
    assert_eq!((run.code, run.out.lines().count()), (Some(0), 1));
    assert_eq!(on_terminal("", "-l NOT zebra").out.lines().count(), 300);
    assert!(on_terminal("wc -l", "-l meeting --limit 2").out.contains("showing the newest 2"));
    assert_eq!(on_terminal("no-such-pager", "meeting").code, Some(2));
}
