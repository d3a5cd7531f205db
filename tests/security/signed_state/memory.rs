//! Old states and forks that are authentic, which only a machine's memory can refuse.

use hushdex_client::{Collection, Error, Key, Memory, OnDamage};
use hushdex_scheme::Updates;
use hushdex_store::files::FileStore;

use super::forgery::Forger;
use super::meddling::{Moment, meddle};
use super::scene::{Scene, install};
use crate::support::Sandbox;
use crate::support::dishonest::State;
use crate::support::hadoop::with_hadoop;
use crate::support::served::Server;

/// With the users `gone` and `kept`, and new mail in `more`.
fn with_users(scene: &Scene) -> Sandbox {
    let sandbox = scene.sandbox();
    sandbox.write("more/legal/new", "a secret");
    sandbox.ok("for user in gone kept; do hushdex grant $user --group legal --out $user.key; done");
    sandbox
}

/// The first round of an addition, whichever way the collection is updated.
fn prepare(scene: &Scene, export: &str) -> String {
    let round = if scene.store.state().manifest.updates == Updates::ForwardPrivate {
        "token"
    } else {
        "request"
    };
    format!("hushdex add more --group legal --export {export} --{round} {round}")
}

mod faults {
    use super::*;

    #[test]
    #[ignore = "needs strace"]
    fn a_wider_grant_that_the_store_seems_to_fail_is_remembered() {
        let [scene, _] = Scene::newest();
        let sandbox = with_users(&scene);
        let run = sandbox.run(
            "strace -o /dev/null -P $PWD/store/hushdex.root.part -e inject=fsync:error=EIO \\
            hushdex grant kept --group legal --group sales --out wider.key",
        );
        assert_eq!(run.code, Some(2), "{run:?}");
        let run = sandbox.run("hushdex grant kept --group legal --out again.key");
        assert!(run.err.contains("was rekeyed"), "{run:?}");
    }

    #[test]
    #[ignore = "needs strace"]
    fn a_grant_that_fails_or_is_killed_leaves_no_key_file_to_hand_out() {
        let [scene, _] = Scene::newest();
        let sandbox = with_users(&scene);
        for fault in ["error=EIO", "signal=KILL"] {
            let run = sandbox.run(&format!(
                "strace -o /dev/null -P $PWD/store/hushdex.root.part -e inject=fsync:{fault} \
                hushdex grant new --group legal --out new.key && true"
            ));
            assert!(run.code != Some(0) && !sandbox.path("new.key").exists(), "{run:?}");
        }
        sandbox.fails("hushdex grant new --group legal --out kept.key", "never overwritten");
        assert!(!sandbox.ok("hushdex users").contains("new"));
    }

    #[test]
    #[ignore = "needs strace"]
    fn a_store_that_is_put_back_as_a_revocation_commits_is_refused() {
        for scene in Scene::newest() {
            let sandbox = with_users(&scene);
            // The rename that publishes the change returns late, and the server uses the time.
            sandbox.ok("cp -r store before
                strace -o /dev/null -e inject=/^rename:delay_exit=700000 hushdex revoke gone &
                while cmp -s {before,store}/hushdex.root; do kill -0 $!; sleep 0.01; done
                cp before/* store; wait $! || true; rm -r store; mv before store");
            sandbox.fails("hushdex add more --group legal", "it was rolled back");
        }
    }
}

#[test]
fn a_revoked_user_cannot_forge_a_later_generation_for_another() {
    for scene in Scene::newest() {
        let sandbox = with_users(&scene);
        let mut forged = State::of(&FileStore::in_folder(sandbox.path("store")));
        let forger = Forger::of(&forged.manifest);
        forged.put(forger.rewrite(
            &forged,
            scene.hit("legal/002.eml"),
            "legal",
            ["Subject", "Forgery"],
        ));
        forged.manifest = forger.restate(&forged.manifest, 1 << 63);
        let get = |machine| {
            format!("XDG_STATE_HOME=$PWD/{machine} hushdex --key kept.key get legal/002.eml")
        };
        let genuine =
            sandbox.ok(&format!("hushdex revoke gone; {}; mv store genuine", get("aware")));

        install(&sandbox, forged);
        // No machine reads a state that is not signed, and the owner's MAC keeps it from an upgrade.
        for machine in ["aware", "fresh"] {
            assert_eq!(sandbox.run(&get(machine)).code, Some(2));
        }
        sandbox.fails("XDG_STATE_HOME=$PWD/fresh hushdex upgrade", "fails authentication");
        let after = sandbox.ok(&format!(
            "rm -r store; mv genuine store; {}; {}",
            get("aware"),
            get("fresh")
        ));
        assert_eq!(after, genuine.repeat(2));
    }
}

#[test]
fn an_export_from_before_a_revocation_can_be_read_but_not_changed() {
    for scene in Scene::newest() {
        let mut sandbox = with_users(&scene);
        sandbox.ok("hushdex export old; hushdex revoke gone; hushdex export new");
        sandbox.variables.push(("XDG_STATE_HOME", sandbox.path("by jobs alone")));
        sandbox.ok("hushdex trapdoor --export old oak; hushdex trapdoor --export new oak");
        let run = sandbox.run("hushdex trapdoor --export old oak");
        assert!(run.code == Some(0) && run.err.contains("warning: this is generation"), "{run:?}");
        sandbox.fails(&prepare(&scene, "old"), "so use the newest copy");
        // A server could watch a direct search with the revoked key, and a folder on this machine cannot.
        sandbox.ok("hushdex --store copy import old; hushdex --store copy search '*'");
        let server =
            Server::start(&sandbox, "exec hushdex --store copy serve --listen 127.0.0.1:0");
        sandbox
            .fails(&format!("hushdex --store {} --direct search oak", server.url), "has reached");
        sandbox.ok(&format!("hushdex accept --export old; {}", prepare(&scene, "old")));
    }
}

#[test]
fn a_revocation_counts_although_it_was_seen_where_another_collection_had_been() {
    let [scene, _] = Scene::newest();
    let mut sandbox = with_users(&scene);
    sandbox.ok(
        "hushdex export old; hushdex revoke gone; hushdex --store place index --scheme paper more",
    );
    sandbox.variables.push(("XDG_STATE_HOME", sandbox.path("second machine")));
    sandbox.ok("hushdex --store place search secret; rm -r place; cp -r store place
        hushdex --store place search meeting");
    sandbox.fails(&prepare(&scene, "old"), "so use the newest copy");
}

#[test]
fn a_longer_fork_is_refused() {
    for scene in Scene::newest() {
        for changes in [2, 4] {
            let sandbox = scene.sandbox();
            sandbox.ok(&format!(
                "cp -r store fork; hushdex delete legal/002.eml; rm -r store; mv fork store
                for user in {{1..{changes}}}; do XDG_STATE_HOME=$PWD/other hushdex grant $user --group legal --out $user; done"
            ));
            sandbox.fails("hushdex get legal/002.eml", "it was rolled back");
            sandbox
                .fails("cp -r store copy; hushdex --store copy compact", "does not descend from");
            assert_eq!(sandbox.run("hushdex accept 2> said; hushdex get legal/002.eml").err, "");
        }
    }
}

#[test]
fn a_token_is_remembered_and_can_be_made_again() {
    for scene in Scene::newest() {
        let sandbox = scene.sandbox();
        let run = sandbox
            .run("hushdex delete legal/002.eml --token t; hushdex delete legal/015.eml --token t");
        assert!(
            run.code == Some(0) && run.err.matches("was never committed").count() == 1,
            "{run:?}"
        );
        sandbox
            .ok("cp -r store before; hushdex --key none commit t; mv store after; mv before store");
        sandbox.fails("hushdex search meeting", "it was rolled back");
        assert_eq!(
            sandbox.run("rm -r store; mv after store; hushdex delete legal/002.eml --token t").err,
            ""
        );
    }
}

mod hadoop {
    use super::*;

    #[test]
    #[ignore = "needs a JVM and Hadoop"]
    fn a_revocation_by_a_job_holds_before_it_is_loaded() {
        let [_, scene] = Scene::released();
        let sandbox = with_hadoop(scene.sandbox());
        sandbox.write("more/legal/new", "a secret");
        sandbox.ok("hushdex export old; compact.sh --export old --out new --revoke counsel");
        for change in ["hushdex add more", "hushdex compact", "hushdex upgrade"] {
            sandbox.fails(change, "takes a user's access away");
        }
        sandbox.ok("cp -r store again; cp -r state twin; XDG_STATE_HOME=$PWD/twin hushdex --store again revoke counsel
            XDG_STATE_HOME=$PWD/twin hushdex --store again compact");
        let info = sandbox.ok("hushdex import new; hushdex add more; hushdex check; hushdex info");
        assert!(info.contains("format      3"), "{info}");
        sandbox.fails("hushdex --key counsel.key search meeting", "may have been revoked");
    }
}

fn stored(sandbox: &Sandbox) -> State {
    State::of(&FileStore::in_folder(sandbox.path("store")))
}

/// Has the sandbox's machine sign a revocation that no store ever gets.
fn lose_a_revocation(sandbox: &Sandbox, user: &str) {
    let revoke = |collection: &Collection| collection.revoke(&[user.into()], OnDamage::Fail);
    assert!(meddle(sandbox, stored(sandbox), (Moment::Commit, ":"), revoke).is_err());
}

fn memory_of(sandbox: &Sandbox) -> Memory {
    Memory::in_folder(Some(sandbox.path("state/hushdex/seen")))
}

#[test]
fn a_lost_revocation_holds_up_every_change_that_keeps_the_user_in() {
    for scene in Scene::newest() {
        let sandbox = with_users(&scene);
        sandbox.ok("hushdex export old");
        lose_a_revocation(&sandbox, "gone");
        for change in [&prepare(&scene, "old"), "hushdex compact", "hushdex revoke kept"] {
            sandbox.fails(change, "takes a user's access away");
        }
    }
    for scene in Scene::released() {
        let sandbox = scene.sandbox();
        lose_a_revocation(&sandbox, "counsel");
        sandbox.fails("hushdex upgrade", "takes a user's access away");
        sandbox
            .fails("hushdex revoke counsel; hushdex --key counsel.key search meeting", "revoked");
    }
}

/// Format 1 does not sign its catalog, so a server can show an older one.
#[test]
fn a_catalog_without_the_user_does_not_pass_for_a_lost_revocation() {
    for scene in Scene::released() {
        let sandbox = scene.sandbox();
        sandbox.write("more/legal/new", "a secret");
        lose_a_revocation(&sandbox, "counsel");
        let mut replayed = stored(&sandbox);
        replayed.put([Forger::of(&replayed.manifest).catalog_without_users(&replayed)]);
        install(&sandbox, replayed);
        sandbox.ok("hushdex add more --group legal");
        sandbox.fails("hushdex --key counsel.key get legal/new", "may have been revoked");
    }
}

#[test]
fn a_user_whose_revocation_was_lost_comes_back_only_with_a_new_key() {
    let [scene, _] = Scene::newest();
    let sandbox = with_users(&scene);
    lose_a_revocation(&sandbox, "gone");
    sandbox.fails("hushdex grant kept --group legal --out kept.key", "takes a user's access away");
    sandbox.fails("hushdex grant gone --group legal --out again.key", "revoke them again");
    sandbox.ok("hushdex grant gone --group legal --out again.key --new-key; hushdex add more --group legal");
    sandbox.fails("hushdex --key gone.key get legal/new", "may have been revoked");
}

#[test]
fn a_grant_of_another_group_does_not_bring_a_revoked_key_file_back() {
    let [scene, _] = Scene::newest();
    let sandbox = with_users(&scene);
    lose_a_revocation(&sandbox, "gone");
    sandbox.fails("hushdex grant gone --group sales --out second.key", "revoke them again");
    sandbox.ok("hushdex revoke gone; hushdex grant gone --group sales --out second.key
        hushdex grant gone --group legal --group sales --out third.key; hushdex add more --group legal");
    sandbox.fails("hushdex --key gone.key search meeting", "revoked");
}

#[test]
fn a_process_that_began_before_a_revocation_neither_undoes_nor_forgets_it() {
    const REVOCATION: (Moment, &str) = (Moment::Read, "hushdex revoke gone");
    for scene in Scene::newest() {
        // The server shows it the old state.
        let sandbox = with_users(&scene);
        let delete = |collection: &Collection| collection.delete(&["legal/002.eml".into()]);
        assert!(
            meddle(&sandbox, stored(&sandbox), REVOCATION, delete).unwrap_err().is_superseded()
        );

        // The server shows it a longer line that another machine built on the old state.
        let sandbox = with_users(&scene);
        scene.store.show(stored(&sandbox));
        ["one", "two"].into_iter().for_each(|name| scene.add("legal", name, "oak", false).unwrap());
        meddle(&sandbox, scene.store.state(), REVOCATION, |it| it.read(|_| Ok(()))).unwrap();
        install(&sandbox, scene.store.state());
        sandbox.fails("hushdex add more --group legal", "hushdex accept");
    }
}

#[test]
fn an_export_that_was_just_taken_is_held_to_what_its_store_has_shown() {
    let [scene, _] = Scene::newest();
    let sandbox = scene.sandbox();
    sandbox
        .ok("hushdex export old; hushdex delete legal/002.eml; hushdex trapdoor --export old oak");
    sandbox.fails("hushdex trapdoor --export old --export-of store oak", "run this again");
}

#[test]
fn keys_that_were_given_after_a_backup_are_not_forgotten_with_it() {
    for scene in Scene::newest() {
        let sandbox = with_users(&scene);
        let epoch = || State::of(&FileStore::in_folder(sandbox.path("store"))).manifest.epoch;
        sandbox.ok(
            "cp -r store backup; hushdex grant kept --group legal --group sales --out wider.key
            rm -r store; mv backup store",
        );
        let (before, run) =
            (epoch(), sandbox.run("hushdex accept; hushdex add more --group legal"));
        assert!(run.code == Some(2) && run.err.matches("lacks a grant").count() == 2, "{run:?}");
        sandbox.ok("hushdex grant kept --group legal --out again.key");
        assert_ne!(epoch(), before);
        assert!(!sandbox.run("hushdex add more --group legal").err.contains("lacks a grant"));
    }
}

#[test]
fn a_new_key_file_refuses_what_is_older_than_itself() {
    for scene in Scene::newest() {
        let sandbox = with_users(&scene);
        sandbox
            .ok("cp -r store old; hushdex grant kept --group legal --group sales --out wider.key");
        sandbox.fails(
            "XDG_STATE_HOME=$PWD/new hushdex --key wider.key --store old search meeting",
            "before this key file was made",
        );
        sandbox.ok("hushdex --key kept.key get sales/010.eml");
    }
}

#[test]
fn the_library_remembers_too() {
    let [scene, _] = Scene::newest();
    let sandbox = scene.sandbox();
    sandbox.ok("cp -r store old; hushdex delete legal/002.eml; rm -r store; mv old store");
    let memory = memory_of(&sandbox);
    let collection = Collection::open(&sandbox.path("store"), Key::clone(&scene.key)).unwrap();
    assert!(matches!(collection.with_memory(memory).read(|_| Ok(())), Err(Error::Rollback(_))));
}

#[test]
fn an_export_of_the_owners_other_collection_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("mail/one", "a secret");
    sandbox.ok("for name in mine other; do
        hushdex --store $name index --scheme paper sample/legal/296.eml; hushdex --store $name export $name.export; done");
    let add = |name: &str| format!("hushdex add mail --export {name}.export --request request");
    sandbox.ok(&add("mine"));

    let pin = "export HUSHDEX_COLLECTION=$(hushdex --store mine info | awk 'NR == 1 { print $2 }')";
    sandbox.ok(&format!("{pin}; {}; rm request", add("mine")));
    sandbox.fails(&add("other"), "name it with --collection");
    sandbox.ok(&format!("echo junk > state/hushdex/seen/last-export; {}; rm request", add("mine")));
    sandbox.fails(&add("other"), "name it with --collection");
    for line in
        [&*add("other"), "hushdex --store other add mail", "hushdex --store other search '*'"]
    {
        sandbox.fails(&format!("{pin}; {line}"), "not the one that --collection names");
    }
    assert!(!sandbox.path("request").exists());
}
