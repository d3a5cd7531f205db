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
    let said = sandbox.run("hushdex grant both --group legal --group sales --out new.key").err;
    assert!(said.contains("earlier key file goes on working"), "{said}");

    sandbox.fails("hushdex grant both --group legl --out newer.key", "legl");
    sandbox.fails("hushdex revoke anyone", "there is no user");
    assert_eq!(sandbox.ok("hushdex add more; hushdex --key both.key get legal/new"), "a secret");
}

#[test]
fn so_it_is_once_a_job_has_begun_to_revoke() {
    let sandbox = with_user(Sandbox::with_sample());
    sandbox.ok("hushdex export old; hushdex index-step build begin --reducers 1 --previous old --revoke both");
    sandbox.fails("hushdex add more --export old --request token", UNFINISHED);
}
