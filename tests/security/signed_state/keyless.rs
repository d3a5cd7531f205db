//! The steps that take no key, beside a server or a cluster that cheats.

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{DocId, Hits, SegmentId};
use hushdex_server::Master;
use hushdex_server::job::{self, Audit, Record};
use hushdex_store::files::FileStore;

use super::scene::Scene;
use crate::support::Sandbox;
use crate::support::relay::Relay;
use crate::support::served::Server;

#[test]
fn a_token_from_before_a_revocation_is_not_committed_to_a_store_that_was_put_back() {
    let [_, scene] = Scene::newest();
    let sandbox = scene.sandbox();
    sandbox.write("more/legal/new", "a secret");
    sandbox.ok("hushdex grant gone --group legal --out gone.key; cp -r store before
        hushdex add more --group legal --token token; hushdex revoke gone; rm -r store owner.key; mv before store");
    sandbox.fails("hushdex commit token", "it was rolled back");
    for line in ["HOME=$PWD env -u HUSHDEX_KEY hushdex check", "hushdex export out"] {
        assert!(sandbox.run(line).err.contains("it was rolled back"), "{line}");
    }
}

#[test]
fn a_server_that_went_back_further_is_sent_nothing_of_a_change() {
    let [_, scene] = Scene::newest();
    let sandbox = scene.sandbox();
    sandbox.write("more/legal/new", "a secret");
    sandbox.ok("cp -r store before; hushdex grant gone --group legal --out gone.key
        hushdex add more --group legal --token token");
    let store = FileStore::in_folder(sandbox.path("store"));
    let token = hushdex_store::read_envelope(&sandbox.path("token")).unwrap();
    let change = hushdex_server::update::change_set(&Master::open(&store).unwrap(), token);
    sandbox.write("change", change.unwrap().unwrap().to_line());
    sandbox.ok("hushdex revoke gone");

    let server = Server::start(&sandbox, "exec hushdex serve --store before --listen 127.0.0.1:0");
    let relay = Relay::to(server.address());
    sandbox.fails(&format!("hushdex --store {} commit change", relay.url), "the collection is at");
    let sent: usize = relay.requests().iter().map(|request| request.body.len()).sum();
    assert!(sent < 1000, "{sent} bytes were sent");
}

#[test]
fn a_change_that_a_job_returns_must_be_that_of_its_token() {
    let [_, scene] = Scene::newest();
    let sandbox = scene.sandbox();
    let change = |name: &str| {
        let token =
            crate::support::deletion(scene.owner().unwrap(), &scene.master(), &[name.into()]);
        let token = token.unwrap();
        let change = hushdex_server::update::change_set(&scene.master(), token.clone()).unwrap();
        (token.to_line(), change.unwrap().to_line())
    };
    let names = sandbox.ok("hushdex search -l '*'");
    for (name, file) in names.lines().zip(["asked", "dropped"]) {
        let (token, change) = change(name);
        sandbox.write(&format!("{file}.token"), token);
        sandbox.write(&format!("{file}.change"), change);
    }
    sandbox.ok("cp shown/manifest.json .; echo > no.change; hushdex-reducer match asked.change asked.token");
    for other in ["dropped", "no"] {
        sandbox
            .fails(&format!("hushdex-reducer match {other}.change asked.token"), "another change");
    }
}

#[test]
fn a_damaged_export_does_not_hold_up_a_revocation() {
    for scene in Scene::all() {
        let sandbox = scene.sandbox_with_counsel();
        sandbox.ok("hushdex export only");
        sandbox.ok("rm -r store only/search/*; sed -i '1s/.$//' only/documents/region-00000");
        sandbox.fails("hushdex import only", "only");
        sandbox.ok("hushdex import only --skip-damaged");
        for line in ["search -c '*'", "get any", "add sample/legal --group legal"] {
            let is_outdated = scene.store.state().manifest.is_outdated();
            let way_on = if is_outdated { "upgrade`" } else { "what was left of a damaged export" };
            sandbox.fails(&format!("hushdex {line}"), way_on);
        }
        sandbox.fails("hushdex revoke counsel", "--skip-damaged");
        sandbox.ok("hushdex revoke counsel --skip-damaged; hushdex check");
        assert_eq!(sandbox.ok("hushdex search -c '*'"), "5\n");
        sandbox.fails("hushdex --key counsel.key search '*'", "revoked");
    }
}

#[test]
fn neither_does_a_grant_that_the_export_has_lost() {
    let [_, scene] = Scene::newest();
    let sandbox = scene.sandbox();
    sandbox.ok("hushdex grant gone --group legal --out gone.key; hushdex grant kept --group legal --out kept.key
        hushdex export only; rm -r store; sed -i '2,$d' only/meta/region-00000
        hushdex import only --skip-damaged; hushdex revoke gone; hushdex check; hushdex --key kept.key search '*'");
}

#[test]
fn an_import_ties_a_new_store_to_its_collection() {
    let sandbox = Sandbox::with_sample();
    sandbox.write("more/legal/new", "a secret");
    sandbox.ok("hushdex export backup; hushdex --store other index --scheme paper sample/legal
        hushdex --store fresh import backup; mv fresh genuine; cp -r other fresh");
    sandbox.fails("hushdex --store fresh add more", "another collection");
    sandbox.ok("rm -r fresh; mv genuine fresh; hushdex --store fresh add more");
}

#[test]
fn the_generation_that_info_shows_is_remembered() {
    let sandbox = Sandbox::with_sample();
    sandbox.write("more/legal/new", "a secret");
    sandbox.ok("cp -r store old; hushdex revoke counsel; XDG_STATE_HOME=$PWD/second hushdex info; rm -r store; mv old store");
    sandbox.fails("XDG_STATE_HOME=$PWD/second hushdex add more", "rolled back");
    assert!(sandbox.run("hushdex info").err.contains("warning: the store shows generation 2"));
}

#[test]
fn an_export_from_before_a_revocation_is_read_with_a_warning_of_forgery() {
    let sandbox = Sandbox::with_sample();
    let run = sandbox
        .run("hushdex export old; hushdex revoke counsel; hushdex trapdoor --export old meeting");
    assert!(run.code == Some(0) && run.err.contains("may have forged its documents"), "{run:?}");
}

#[test]
fn a_revocation_that_was_shown_on_another_line_is_not_forgotten() {
    let sandbox = Sandbox::with_sample();
    sandbox.write("more/legal/new", "a secret");
    let said = sandbox.run("cp -r store fork; hushdex revoke counsel").err;
    assert!(said.contains(sandbox.ok("hushdex info | sed -n 's/^epoch *//p'").trim()));
    let second = "export XDG_STATE_HOME=$PWD/second";
    sandbox.ok(&format!("{second}; mv store revoked; mv fork store; hushdex delete legal/296.eml; hushdex delete legal/002.eml
        mv store fork; mv revoked store; hushdex info; mv store revoked; mv fork store"));
    sandbox.fails(&format!("{second}; hushdex add more"), "someone may have been revoked");
    sandbox
        .ok(&format!("{second}; rm -r store; mv revoked store; hushdex accept; hushdex add more"));
}

#[test]
fn a_job_cannot_answer_with_ids_that_the_reader_has_not() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("hushdex --key legal.key trapdoor meeting > t; hushdex answer t --out r");
    let manifest = hushdex_store::export::manifest(&sandbox.path("r")).unwrap();
    let (id, _) = job::read_trapdoors(&sandbox.path("t"), &manifest).unwrap().remove(0);
    let (own, made_up) = (manifest.segments[0].id, SegmentId([9; 12]));
    for (segment, ids) in [(made_up, vec![0]), (own, vec![u32::MAX]), (own, (0..300).collect())] {
        let (mut hits, mut audit, mut lines) = (Hits::default(), Audit::default(), Vec::new());
        hits.extend(segment, ids.into_iter().map(DocId).collect());
        audit.found(id, &hits);
        let records =
            [Record::Hits(id, hits), Record::Receipt(audit.receipt(&manifest, [id].into()))];
        records.iter().for_each(|record| record.write(&mut lines).unwrap());
        sandbox.write("r/hits/part-00000", lines);
        sandbox.fails("hushdex --key legal.key open r -c meeting", "none of this key's groups");
    }
}

#[test]
fn nor_is_one_that_the_other_line_has_outrun() {
    let sandbox = Sandbox::with_sample();
    sandbox.write("more/legal/new", "a secret");
    let second = "export XDG_STATE_HOME=$PWD/second";
    sandbox.ok(&format!(
        "cp -r store fork; hushdex revoke counsel; hushdex export revoked
        {second}; rm -r store; mv fork store; hushdex compact; hushdex compact
        hushdex trapdoor --export revoked meeting"
    ));
    sandbox.fails(&format!("{second}; hushdex add more"), "someone may have been revoked");
}

#[test]
fn an_old_export_of_the_same_line_holds_nothing_up() {
    let sandbox = Sandbox::with_sample();
    sandbox.write("more/legal/new", "a secret");
    sandbox.ok("hushdex export old; hushdex revoke counsel; export XDG_STATE_HOME=$PWD/second
        hushdex info; hushdex trapdoor --export old meeting; hushdex add more");
}

#[test]
fn a_damaged_memory_is_not_taken_for_an_empty_one() {
    for files in ["store-*", "[0-9a-f][0-9a-f]*"] {
        let sandbox = Sandbox::with_sample();
        sandbox.write("more/legal/new", "a secret");
        let said = sandbox
            .run(&format!("truncate -s 9 state/hushdex/seen/{files}; hushdex search -c meeting"));
        assert!(said.code == Some(0) && said.err.contains("is damaged"), "{said:?}");
        sandbox.fails("hushdex add more", "a rollback would go unnoticed");
        sandbox.ok("hushdex accept; hushdex add more");
    }
}

#[test]
fn a_token_of_a_line_that_was_given_up_is_not_committed_however_often_that_was_rekeyed() {
    for rekeying in ["hushdex compact", "hushdex compact; hushdex compact"] {
        let sandbox = Sandbox::with_sample();
        sandbox.ok(&format!(
            "cp -r store backup; {rekeying}; hushdex delete legal/296.eml --token token
            mv store other; mv backup store; hushdex accept; hushdex revoke counsel"
        ));
        sandbox.fails("rm -r store; mv other store; hushdex commit token", "does not descend");
    }
}

#[test]
fn nor_is_one_once_a_rekeying_has_been_seen_on_another_line() {
    let sandbox = Sandbox::with_sample();
    sandbox.ok("cp -r store other; hushdex delete legal/002.eml; hushdex delete legal/296.eml --token token
        XDG_STATE_HOME=$PWD/second hushdex --store other revoke counsel; hushdex --store other info");
    sandbox.fails("hushdex commit token", "someone may have been revoked");
    assert!(sandbox.run("hushdex accept").err.contains("from before a change of keys"));
}
