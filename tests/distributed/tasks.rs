//! The mapper and the reducer in a plain pipe, as any streaming runner would join them.

use crate::support::Sandbox;

const JOB: &str = "hushdex-mapper search | sort | hushdex-reducer search";

fn exported() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("hushdex index sample --groups top-folder --regions 3 --threshold 24
        hushdex export export; cp export/manifest.json .
        hushdex trapdoor meeting R1655 xylophone > trapdoors.jsonl");
    sandbox
}

#[test]
fn any_split_and_any_number_of_combiners_give_one_answer() {
    let sandbox = exported();
    let whole = sandbox.ok(&format!("cat export/search/* | {JOB}"));
    let in_pieces = sandbox.ok("cat export/search/* | sort -r | split -l 100 - piece-
        for piece in piece-*; do hushdex-mapper search < $piece | sort | hushdex-reducer combine; done |
        sort | hushdex-reducer combine | hushdex-reducer search");
    assert_eq!(in_pieces, whole);
    sandbox.write("export/hits/part-00000", whole);
    for word in ["meeting", "R1655"] {
        let opened = sandbox.ok(&format!("hushdex open export {word}"));
        assert_eq!(opened, sandbox.ok(&format!("hushdex search {word}")));
    }
    assert_eq!(sandbox.run("hushdex open export xylophone").code, Some(1));
    sandbox.fails("sed -i 1d export/hits/*; hushdex open export meeting", "are not whole");
}

#[test]
fn a_row_that_is_missing_doubled_or_cut_fails_the_job() {
    let sandbox = exported();
    for input in [
        "cat *0 *2",
        "cat * *1",
        "cat *0 *2; sed 5d *1",
        "cat *0 *2; sed '5d;6p' *1",
        "cat *0 *2; head -c -40 *1",
    ] {
        sandbox.fails(&format!("(cd export/search; {input}) | {JOB} > out"), "region 1");
    }
}

#[test]
fn the_mapper_decodes_only_the_rows_that_were_asked_for() {
    let run = exported().run("cat export/search/* | hushdex-mapper search");
    // Two blocks of a bit vector, and three of a list.
    assert!(run.err.contains("reporter:counter:hushdex,Rows decoded,5\n"), "{}", run.err);
}
