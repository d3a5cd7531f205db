//! `hushdex drop`, on a store in a folder.

use crate::support::Sandbox;

fn with_old_store() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.ok("cp -R $PROJECT/tests/fixtures/format-2/packed store");
    sandbox
}

#[test]
fn it_asks_first_and_takes_only_the_whole_word() {
    let sandbox = Sandbox::with_sample();
    sandbox.fails("echo drop | hushdex drop", "of 300 documents. This cannot be undone");
    sandbox.fails(&format!("hushdex drop --yes --collection {:032}", 0), "not the one that");
    let answer = |word| sandbox.run(&format!("echo {word} | script -qec 'hushdex drop' /dev/null"));
    for word in ["", "y", "no"] {
        assert!(answer(word).out.contains("nothing was removed"));
    }
    sandbox.ok("hushdex check");
    assert_eq!(answer("drop").code, Some(0));
    sandbox.fails("hushdex search meeting", "holds no collection");
    assert_eq!(sandbox.run("hushdex drop").code, Some(1));
}

#[test]
fn it_leaves_other_files_and_a_store_that_takes_a_new_collection_or_a_backup() {
    let sandbox = Sandbox::with_sample();
    sandbox
        .ok("hushdex export backup; echo mine > store/notes; HUSHDEX_KEY=none hushdex drop --yes");
    assert_eq!(sandbox.ok("ls store"), "hushdex.lock\nhushdex.root\nnotes\n");
    for refill in ["sync sample/legal", "import backup"] {
        let run = sandbox.run(&format!(
            "hushdex {refill}; hushdex check; hushdex grant u --group $(hushdex info | sed -n '/^groups that/{{n;p}}') --out u.key
            rm u.key; hushdex drop --yes"
        ));
        assert!(run.code == Some(0) && !run.err.contains("warning"), "{}", run.err);
    }
}

#[test]
fn it_does_not_make_this_machine_forget_a_revocation() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok(
        "hushdex export backup; hushdex revoke counsel; hushdex drop --yes; hushdex import backup",
    );
    sandbox.fails("hushdex delete legal/296.eml", "use the newest copy");
}

#[test]
fn it_removes_a_damaged_store_too() {
    for (sandbox, damaged, fault) in [
        (Sandbox::with_sample(), "hushdex.root", "hushdex.root"),
        (with_old_store(), "hushdex-1/data.mdb", "was cut short"),
    ] {
        let run = sandbox.run(&format!("truncate -s 900 store/{damaged}; hushdex drop --yes"));
        assert!(run.code == Some(0) && run.err.contains(fault), "{run:?}");
        assert_eq!(sandbox.ok("ls store | grep -v root"), "hushdex.lock\n");
    }
}

#[test]
fn it_refuses_while_a_writer_is_at_work() {
    let sandbox = Sandbox::with_sample();
    sandbox.fails("flock store/hushdex.lock hushdex drop --yes", "another command is changing");
    sandbox.ok("hushdex check");
}

#[test]
fn a_stray_file_in_an_old_volume_is_kept_and_blocks_nothing() {
    let line = "touch store/hushdex-1/.DS_Store; hushdex drop --yes; hushdex index --scheme paper sample/legal
        ls -A store/hushdex-leftover-1";
    assert_eq!(with_old_store().ok(line), ".DS_Store\n");
}

#[test]
fn an_old_volume_that_was_never_upgraded_is_neither_dropped_nor_cleared_away() {
    let sandbox = with_old_store();
    sandbox.ok("old=$PROJECT/tests/fixtures/format-2; cp $old/owner.key .; hushdex upgrade
        hushdex export store/hushdex-2027; hushdex compact; cp -R $old/in-place/hushdex-1 store");
    for command in ["compact", "drop --yes"] {
        sandbox.fails(&format!("hushdex {command}"), "has a collection of an older format beside");
    }
    sandbox
        .ok("mv store/hushdex-1 .; hushdex drop --yes; test -f store/hushdex-2027/manifest.json");
}
