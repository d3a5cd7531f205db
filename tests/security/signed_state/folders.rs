//! A server that holds a store's folder plays with its files and links.

use hushdex_client::{Collection, Grant, Layout, OnDamage};
use hushdex_store::files::FileStore;

use super::meddling::{Moment, meddle};
use crate::support::Sandbox;
use crate::support::dishonest::State;

fn sandbox() -> Sandbox {
    let sandbox = Sandbox::with_sample();
    sandbox.write("more/legal/new", "a secret");
    sandbox
}

fn stored(sandbox: &Sandbox, store: &str) -> State {
    State::of(&FileStore::in_folder(sandbox.path(store)))
}

#[test]
fn a_link_does_not_make_a_known_store_new() {
    let sandbox = sandbox();
    sandbox.ok(
        "hushdex --store other index --scheme paper sample/legal --group legal; cp -r store old
        hushdex delete legal/296.eml; mv store genuine; ln -s other store",
    );
    sandbox.fails("hushdex add more", "another collection");
    sandbox.fails("ln -sfn old store; hushdex get legal/296.eml", "rolled back");
    sandbox.ok("ln -sfn genuine store; hushdex add more");
}

#[test]
fn a_link_in_a_store_leads_to_no_write_outside_it() {
    let sandbox = sandbox();
    sandbox.fails(
        "echo mine > mine; ln -sf $PWD/mine store/hushdex.lock; hushdex add more",
        "symbolic link",
    );
    sandbox.ok("rm store/hushdex.lock; ln -s $PWD/mine store/hushdex.root.part; hushdex add more");

    // An upgrade removes the volumes of an older release.
    sandbox.ok("rm -r store state; cp -R $PROJECT/tests/fixtures/format-2/{packed,owner.key} .; mv packed store
        mkdir theirs; cp mine theirs/data.mdb; cp -r theirs before
        for link in hushdex-0 hushdex-building; do ln -s $PWD/theirs store/$link; done
        ln -s $PWD/mine store/hushdex-1/lock.mdb; hushdex upgrade; diff -r theirs before");
    assert_eq!(sandbox.read("mine"), b"mine\n");
}

#[test]
fn an_emptied_store_does_not_hide_a_later_rollback() {
    let sandbox = sandbox();
    sandbox.ok("cp -r store old; hushdex revoke counsel; rm -r store; hushdex index --scheme paper more; rm -r store; mv old store");
    sandbox.fails("hushdex add more", "of a collection that has reached");
    assert!(sandbox.run("hushdex accept").err.contains("from before a change of keys"));
}

#[test]
fn a_grant_that_takes_back_an_unlisted_group_is_remembered_as_a_revocation() {
    let sandbox = sandbox();
    // The store keeps the wide grant, and this machine never hears that it did.
    sandbox.ok("cp -r store narrow; cp -r state unaware
        hushdex grant counsel --group legal --group sales --out wide.key
        cp state/hushdex/seen/*-given unaware/hushdex/seen; rm -r state; mv unaware state
        mv store wide; mv narrow store");
    // Nor does it hear of the rekeying's commit.
    let grant = Grant::new("counsel", ["legal"], sandbox.path("again.key"));
    assert!(
        meddle(&sandbox, stored(&sandbox, "store"), (Moment::Commit, ":"), |it| it.grant(&grant))
            .is_err()
    );
    sandbox.fails("rm -r store; mv wide store; hushdex add more", "takes a user's access away");
}

#[test]
fn a_damaged_list_of_grants_is_not_taken_for_an_empty_one() {
    let sandbox = sandbox();
    sandbox.fails("truncate -s 0 state/hushdex/seen/*-given; hushdex add more", "is damaged");
    sandbox.ok("hushdex accept; hushdex add more");
}

#[test]
fn a_change_that_a_revocation_overtakes_stages_nothing_more() {
    let sandbox = sandbox();
    let revocation = (Moment::Stage, "cp -r store fork; hushdex --store fork revoke counsel");
    let compact = |collection: &Collection| collection.compact(&Layout::default(), OnDamage::Fail);
    let outcome = meddle(&sandbox, stored(&sandbox, "store"), revocation, compact);
    assert!(outcome.unwrap_err().is_superseded());
}

#[test]
fn a_collection_that_the_default_key_does_not_fit_is_warned_of() {
    let sandbox = sandbox();
    sandbox.ok(
        "mkdir hushdex; hushdex --store other --key hushdex/owner.key index --scheme paper more",
    );
    for command in ["info", "check"] {
        let run =
            sandbox.run(&format!("unset HUSHDEX_KEY; XDG_CONFIG_HOME=$PWD hushdex {command}"));
        assert!(run.code == Some(0) && run.err.contains("not this collection's"), "{run:?}");
    }
}

#[test]
fn a_change_that_waited_through_a_revocation_is_not_made_on_a_longer_fork() {
    for growth in ["delete legal/002.eml", "compact"] {
        let sandbox = sandbox();
        sandbox.ok(&format!(
            "cp -r store fork; export XDG_STATE_HOME=$PWD/second HUSHDEX_STORE=fork
            hushdex delete legal/296.eml; hushdex {growth}; hushdex add more"
        ));
        let revocation = "hushdex revoke counsel; hushdex delete legal/296.eml --token token; rm -r store; mv fork store";
        let delete = |collection: &Collection| collection.delete(&["legal/new".into()]);
        let outcome =
            meddle(&sandbox, stored(&sandbox, "fork"), (Moment::Read, revocation), delete);
        assert!(outcome.unwrap_err().is_superseded());
        sandbox.fails("hushdex delete legal/new", "hushdex accept");
    }
}

#[test]
fn a_memory_that_cannot_be_written_keeps_nobody_in_and_can_be_mended() {
    let sandbox = sandbox();
    let run =
        sandbox.run("cp -r store old; mkdir state/hushdex/seen/draft; hushdex revoke counsel");
    assert_eq!((run.code, run.err.matches("undoes a revocation").count()), (Some(2), 1));
    sandbox.ok("rmdir state/hushdex/seen/draft; hushdex info");
    sandbox.fails("rm -r store; mv old store; hushdex add more", "rolled back");
}

/// Like the cluster, this needs a user namespace.
mod cluster {
    #[test]
    #[ignore = "needs user namespaces"]
    fn an_account_with_no_home_is_told_that_nothing_is_remembered() {
        let homeless = "env -u HOME -u XDG_STATE_HOME unshare --map-user=54321";
        let run = super::sandbox().run(&format!("{homeless} hushdex revoke counsel"));
        assert!(run.code == Some(2) && run.err.contains("no home folder"), "{run:?}");
    }
}
