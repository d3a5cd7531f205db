//! A server makes a revocation fail before the owner has signed it.

use crate::support::Sandbox;

const UNFINISHED: &str = "takes access away from \"both\" did not finish";

fn with_user(sandbox: Sandbox) -> Sandbox {
    sandbox.write("more/legal/new", "a secret");
    sandbox.ok("hushdex grant both --group legal --group sales --out both.key");
    sandbox
}

/// Runs a command while the store is out of reach.
fn thwart(sandbox: &Sandbox, command: &str) {
    sandbox.fails(&format!("mv store away; {command}"), "no collection");
    sandbox.ok("mv away store");
}

#[test]
fn nothing_is_added_until_the_access_is_gone() {
    for command in ["hushdex revoke both", "hushdex grant both --group sales --out narrow.key"] {
        let sandbox = with_user(Sandbox::with_sample());
        thwart(&sandbox, command);
        for change in
            ["add more", "sync more", "add more --request token", "accept; hushdex add more"]
        {
            sandbox.fails(&format!("hushdex {change}"), UNFINISHED);
        }
        sandbox.fails("hushdex revoke counsel; hushdex add more", UNFINISHED);
        sandbox.ok(&format!("{command}; hushdex add more"));
        assert_eq!(sandbox.run("hushdex --key both.key get legal/new").out, "");
    }
}

#[test]
fn a_later_grant_is_the_last_word_and_a_slip_blocks_nothing() {
    let sandbox = with_user(Sandbox::with_sample());
    sandbox.fails("hushdex revoke anyone both", "there is no user \"anyone\"");
    sandbox.fails("hushdex grant both --group legl --out new.key", "legl");
    sandbox.fails("hushdex add more", UNFINISHED);
    sandbox.fails("hushdex grant both --group legal --group sales --out new.key", "--new-key");
    sandbox.ok("hushdex grant both --group legal --group sales --out new.key --new-key");

    sandbox
        .fails("hushdex grant both --group legal --group sales --group hq --out newer.key", "hq");
    sandbox.fails("hushdex revoke anyone", "there is no user");
    assert_eq!(sandbox.ok("hushdex add more; hushdex --key new.key get legal/new"), "a secret");
}

#[test]
fn a_catalog_that_lacks_one_of_a_grants_groups_does_not_make_it_a_slip() {
    let sandbox = with_user(Sandbox::with_sample());
    sandbox.fails("hushdex grant both --group sales --group later --out new.key", "later");
    sandbox.fails("hushdex add more", UNFINISHED);
}

#[test]
fn nothing_is_added_once_a_job_has_begun_to_revoke() {
    let sandbox = with_user(Sandbox::with_sample());
    sandbox.ok("hushdex export old; cp -r old cut; sed -i 1d cut/meta/*");
    sandbox
        .fails("hushdex index-step build begin --reducers 1 --previous cut --revoke both", "meta");
    sandbox.fails("hushdex add more --export old --request token", UNFINISHED);
}

#[test]
fn nor_once_it_has_been_asked_to_in_a_collection_that_was_named() {
    let sandbox = with_user(Sandbox::with_sample());
    let named = "HUSHDEX_COLLECTION=$(hushdex info | sed -n 's/^collection *//p')";
    sandbox.fails(
        &format!("{named} HADOOP_HOME=none compact.sh --export lost --out new --revoke both"),
        "HADOOP_HOME",
    );
    sandbox.fails("hushdex add more", UNFINISHED);
}

#[test]
fn an_earlier_token_is_not_committed() {
    let sandbox = with_user(Sandbox::with_sample());
    sandbox.ok("hushdex delete legal/296.eml --token first");
    sandbox.fails("hushdex revoke anyone", "there is no user");
    sandbox.ok("hushdex commit first; hushdex search -l --limit 1 meeting > one
        hushdex delete --from one --token second");
    thwart(&sandbox, "hushdex revoke both");
    sandbox.fails("hushdex commit second", "Prepare it again");
    sandbox.ok("hushdex grant both --group legal --group sales --out again.key --new-key
        hushdex delete --from one --token third; hushdex commit third");
}

#[test]
fn an_older_state_does_not_make_the_owner_forget() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("cp -r store old; cp -r state unaware");
    let sandbox = with_user(sandbox);
    // The store is new to this machine.
    sandbox.fails("cp -r old other; hushdex --store other revoke both", "has reached");
    sandbox.fails("hushdex add more", UNFINISHED);
    sandbox.fails(
        "mv store new; cp -r old store; hushdex accept; hushdex add more",
        "hushdex compact",
    );

    // This one never saw the grant.
    sandbox.fails("rm -r state; mv unaware state; hushdex revoke both", "there is no user");
    sandbox.ok("hushdex delete legal/296.eml --token token");
    sandbox.fails("rm -r store; mv new store; hushdex add more", UNFINISHED);
}

#[test]
fn nor_does_a_link_in_the_stores_place() {
    for (target, command, said) in [
        ("other", "revoke both", "another collection"),
        (".", "grant both --group sales --out narrow.key", "no collection"),
    ] {
        let sandbox = with_user(Sandbox::with_sample());
        sandbox.ok(&format!(
            "hushdex --store other index --scheme paper more; mv store away; ln -s {target} store"
        ));
        sandbox.fails(&format!("hushdex {command}"), said);
        sandbox.fails("rm store; mv away store; hushdex add more", UNFINISHED);
    }
}
