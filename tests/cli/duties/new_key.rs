//! `hushdex copy --new-key`.

use super::assert_says;
use crate::support::{Sandbox, with_attachment};

const NEW: &str = "hushdex --store new --key new.key";

#[test]
fn the_new_collection_has_every_document_id_group_hold_and_deletion() {
    for scheme in ["packed", "paper"] {
        let sandbox = Sandbox::new();
        sandbox.ok("cp -rL sample mail");
        sandbox.write("mail/legal/large.eml", with_attachment("survey", 200_000, 1));
        sandbox.ok(&format!(
            "hushdex index mail --groups top-folder --scheme {scheme}; hushdex grant counsel --group legal --out legal.key
            hushdex delete support/299.eml; hushdex erase R1655 --yes; hushdex hold suit folder:sales
            mv mail/sales mail/engineering; hushdex add mail/engineering/298.eml --group legal"
        ));
        let run = sandbox.run("hushdex copy --to new --new-key new.key");
        assert_eq!((run.code, &*run.out), (Some(0), "counsel\tlegal\n"), "{}", run.err);
        for read in ["search --json '*'", "hold --list", "get legal/large.eml", "sources --json"] {
            assert_eq!(
                sandbox.ok(&format!("{NEW} {read}")),
                sandbox.ok(&format!("hushdex {read}")),
                "{read}"
            );
        }
        sandbox.ok(&format!("{NEW} check; mv mail/engineering/sales mail"));
        assert_says(
            &sandbox,
            &format!("{NEW} sync mail"),
            0,
            &["added 0 new", "left out 2 documents"],
        );
        assert_eq!(sandbox.ok(&format!("{NEW} users")), "");
        for key in ["owner.key", "legal.key"] {
            sandbox.fails(&format!("hushdex --store new --key {key} search meeting"), "key");
        }
    }
}

#[test]
fn it_overwrites_no_key_and_no_store() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex copy --to backup; cp legal.key before");
    sandbox.fails("hushdex copy --to new --new-key owner.key", "present key");
    sandbox.fails("hushdex copy --to new --new-key legal.key", "owner");
    sandbox.fails("hushdex copy --to new --new-key new/new.key", "store");
    sandbox.fails("hushdex copy --to backup --new-key new.key", "needs an empty store");
    sandbox.fails("hushdex --key legal.key copy --to new --new-key new.key", "owner");
    sandbox.ok("cmp legal.key before; hushdex --store backup check");
}

#[test]
#[ignore = "needs strace"]
fn a_copy_that_is_cut_off_goes_on_with_the_files_that_it_had_sent() {
    let sandbox = Sandbox::new();
    for at in 0..12 {
        sandbox.write(&format!("mail/{at}.eml"), with_attachment("survey", 3_000_000, at));
    }
    sandbox.ok("hushdex sync mail");
    let (copy, mut kept) = ("hushdex copy --to new --new-key new.key", 0);
    for turn in 1..8 {
        sandbox.run(&format!("rm -rf new new.key; strace -f -o /dev/null -e inject=fsync:signal=KILL:when={turn} {copy}"));
        let was_cut_off = sandbox.run(&format!("{NEW} info")).code != Some(0);
        sandbox.ok(&format!(
            "find new -size +4M -printf '%i %T@\\n' > sent || true; {copy}; {NEW} check"
        ));
        kept += usize::from(was_cut_off)
            * sandbox.ok("find new -printf '%i %T@\\n' | grep -Fxf sent || true").lines().count();
    }
    assert!(kept > 0);
}
