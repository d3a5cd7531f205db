//! `hushdex drop`, on the embedded store.

use crate::support::Sandbox;

#[test]
fn it_asks_first_and_takes_only_the_whole_word() {
    let sandbox = Sandbox::with_sample();
    sandbox.fails("echo drop | hushdex drop", "of 300 documents. Dropping cannot be undone");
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
    assert_eq!(sandbox.ok("ls store"), "hushdex.lock\nnotes\n");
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
    let sandbox = Sandbox::with_sample();
    let run =
        sandbox.run("truncate -s 9000 store/hushdex-*/data.mdb; hushdex drop --yes; ls store");
    assert!(run.out == "hushdex.lock\n" && run.err.contains("was cut short"), "{run:?}");
}

#[test]
fn it_refuses_while_a_writer_is_at_work() {
    let sandbox = Sandbox::with_sample();
    sandbox.fails("flock store/hushdex.lock hushdex drop --yes", "another command is changing");
    sandbox.ok("hushdex check");
}

#[test]
fn a_stray_file_in_a_volume_is_kept_and_blocks_nothing() {
    let line = "touch store/hushdex-1/.DS_Store; hushdex drop --yes; hushdex index --scheme paper sample/legal
        ls -A store/hushdex-leftover-1";
    assert_eq!(Sandbox::with_sample().ok(line), ".DS_Store\n");
}
