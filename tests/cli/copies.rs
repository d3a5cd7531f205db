//! `hushdex copy`, between folders. The conformance suite copies to and from every other store.

use std::fs;

use hushdex_scheme::{Cell, Kind};
use hushdex_server::{Copying, Master};
use hushdex_store::files::FileStore;

use crate::support::dishonest::{Dishonest, State};
use crate::support::{Sandbox, files};

const ANSWERS: &str = "hushdex check; hushdex users; hushdex search meeting OR zebra";

fn with_mail(layout: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("more/legal/new", "a zebra");
    sandbox.ok(&format!("hushdex index sample --groups top-folder {layout}"));
    sandbox
}

fn bytes_of_copy(sandbox: &Sandbox) -> u64 {
    files(&sandbox.path("copy")).iter().map(|file| file.metadata().unwrap().len()).sum()
}

#[test]
fn a_copy_needs_no_key_answers_as_its_source_and_is_sent_only_what_it_lacks() {
    for layout in ["--scheme packed", "--updates forward-private", "--scheme paper"] {
        let (sandbox, copy) = (with_mail(layout), "HUSHDEX_KEY=none hushdex copy --to copy");
        sandbox.ok(copy);
        let whole = bytes_of_copy(&sandbox);
        sandbox.ok(&format!("hushdex add more; hushdex grant u --group legal --out u.key; {copy}"));
        // An addition in place changes rows all over the store.
        assert!(layout == "--scheme paper" || bytes_of_copy(&sandbox) < whole + whole / 5);
        assert!(sandbox.run(copy).err.contains("nothing was sent"));
        for change in ["true", "hushdex delete legal/296.eml", "hushdex revoke u"] {
            let due = sandbox.ok(&format!("{change}; {copy}; {ANSWERS}"));
            assert_eq!(sandbox.ok(&format!("export HUSHDEX_STORE=copy; {ANSWERS}")), due);
        }
        assert!(bytes_of_copy(&sandbox) < whole + whole / 5, "files under the old keys are left");
    }
}

#[test]
fn an_older_a_forked_or_another_collection_never_takes_a_copys_place() {
    let sandbox = with_mail("--scheme packed");
    sandbox.ok("cp -r store older; cp -r store fork; hushdex add more; hushdex copy --to copy; cp -r copy before
        export XDG_STATE_HOME=$PWD/second; hushdex --store other sync more
        for name in legal/296.eml legal/002.eml; do hushdex --store fork delete $name; done");
    for (source, refusal) in [
        ("older", "is newer"),
        ("fork", "changes that this store lacks"),
        ("other", "another collection"),
    ] {
        sandbox.fails(
            &format!("XDG_STATE_HOME=$PWD/{source}-state hushdex --store {source} copy --to copy"),
            refusal,
        );
    }
    sandbox.ok("diff -r before copy");
}

#[test]
fn damage_in_the_source_is_not_copied() {
    for layout in ["--scheme packed", "--scheme paper"] {
        let sandbox = with_mail(layout);
        let is_text = |file: &std::path::PathBuf| file.to_string_lossy().contains("/text-");
        let text = files(&sandbox.path("store")).into_iter().find(is_text).unwrap();
        let mut bytes = fs::read(&text).unwrap();
        bytes[5000] ^= 1;
        fs::write(text, bytes).unwrap();
        sandbox.fails("hushdex copy --to copy", "nothing was copied");
        sandbox.fails("hushdex --store copy info", "holds no collection");
    }
}

#[test]
fn a_target_that_has_lost_a_file_is_refused_until_it_needs_none_of_them() {
    let sandbox = with_mail("--scheme packed");
    sandbox.ok("hushdex copy --to copy; rm copy/text-*");
    for change in ["true", "hushdex add more"] {
        sandbox.fails(
            &format!("{change}; hushdex copy --to copy"),
            "the target is damaged: the file text-",
        );
    }
    sandbox.ok("hushdex compact; hushdex copy --to copy; hushdex --store copy check");
}

#[test]
fn a_forged_cell_with_a_fitting_checksum_and_census_is_not_copied() {
    let sandbox = with_mail("--scheme packed");
    let honest = State::of(&FileStore::in_folder(sandbox.path("store")));
    let mut kinds = Vec::from_iter(honest.cells.keys().map(|key| key.column.kind));
    kinds.sort();
    kinds.dedup();
    assert!(kinds.len() > 4 && kinds.contains(&Kind::Meta));
    for kind in kinds {
        let (source, mut state) = (Dishonest::default(), honest.clone());
        let mut filled = honest.cells.values().filter(|cell| !cell.value().is_empty());
        let cell = filled.rfind(|cell| cell.key().column.kind == kind).unwrap();
        state.put([Cell::new(*cell.key(), cell.value().iter().map(|byte| !byte).collect())]);
        source.show(state);
        let (master, target) =
            (Master::open(&source).unwrap(), FileStore::in_folder(sandbox.path("copy")));
        let outcome = Copying::start(&master, &target).unwrap().unwrap().finish(&|_| {});
        assert!(outcome.is_err(), "{kind:?}");
    }
}

#[test]
#[ignore = "needs strace"]
fn a_copy_that_is_cut_off_goes_on_with_the_files_that_it_sent() {
    let sandbox = with_mail("--scheme packed");
    let cut_off =
        "strace -o /dev/null -P $PWD/copy/hushdex.root.part -e inject=fsync:signal=KILL:when=2";
    assert_eq!(sandbox.run(&format!("{cut_off} hushdex copy --to copy && true")).code, Some(137));
    sandbox.fails("hushdex --store copy info", "holds no collection");
    let list = "ls -i copy/*-*";
    assert_eq!(sandbox.ok(list), sandbox.ok(&format!("hushdex copy --to copy; {list}")));
    sandbox.ok("hushdex --store copy check");
}
