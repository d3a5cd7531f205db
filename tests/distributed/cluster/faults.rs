//! Clients die, regions split and writers race. Nothing is lost, and no answer is wrong.

use std::thread;

use hushdex_client::{Key, Reader};
use hushdex_hbase::{Bytes, Get, Scan};
use hushdex_indexer::{Options, PaperOptions, Progress, Stage};
use hushdex_scheme::RowKey;
use hushdex_server::{Master, update};

use super::{client, fresh_name, sample, steady_servers, store, with_hbase};
use crate::support::{Collection, ORIGIN, Sandbox, owner_key};

#[test]
#[ignore = "needs a JVM, the cluster and strace"]
fn a_client_that_is_killed_at_any_call_leaves_the_old_state_or_the_new() {
    let _servers = steady_servers();
    kill_at_each_call("--regions 3", "add mail --replace");
    // Every other of these additions drops a segment that it has merged.
    kill_at_each_call("--updates forward-private --padding tiered", "add mail --replace");
    kill_at_each_call("--padding tiered", "compact");
    kill_at_each_call("--updates forward-private", "revoke user");
}

#[test]
#[ignore = "needs a JVM, the cluster and strace"]
fn so_does_one_that_changes_a_packed_collection() {
    let _servers = steady_servers();
    kill_at_each_call("--scheme packed", "sync mail --replace");
    kill_at_each_call("--scheme packed", "revoke user");
}

/// Whether the last change is committed, but its journal is still in force.
fn is_pending(name: &str) -> bool {
    let row = Get::row(RowKey::MANIFEST.to_bytes().to_vec().into());
    client().get(&format!("{name}_meta"), vec![row]).unwrap()[0].len() > 1
}

fn kill_at(call: u32, sandbox: &Sandbox, command: &str) -> Option<i32> {
    let kill = format!("strace -o /dev/null -e inject=sendto:signal=KILL:when={call}");
    sandbox.run(&format!("{kill} hushdex {command} && true")).code
}

fn kill_at_each_call(layout: &str, command: &str) {
    let (mut sandbox, name) = (with_hbase(Sandbox::new()), fresh_name());
    sandbox.variables.push(("HUSHDEX_STORE", super::url(&name).into()));
    let versions = ["zebra meeting", "yak meeting budget"];
    sandbox.write("mail/one", versions[0]);
    sandbox.ok(&format!("cp sample/legal/296.eml mail; hushdex index mail {layout}"));

    let (mut version, mut left_pending, mut call, mut finished) = (0, 0, 1, 0);
    // Short and long changes may take turns, so one that finishes is not yet the end.
    while finished < 2 {
        // Any writer finishes what was left, so the next kill meets the same calls.
        let grant = "hushdex grant user --group default --out user.key";
        sandbox.ok(&format!("rm -f user.key; {grant} || {grant} --new-key"));
        assert!(!is_pending(&name));
        sandbox.write("mail/one", versions[1 - version]);
        let code = kill_at(call, &sandbox, command);
        left_pending += u32::from(is_pending(&name));
        let text = sandbox.ok("hushdex check; hushdex get one");
        version = versions.iter().position(|version| *version == text).unwrap();
        assert_eq!(sandbox.ok("hushdex search -l zebra || true"), ["one\n", ""][version]);
        assert_eq!(
            sandbox.run("hushdex --key user.key get one").out == text,
            !sandbox.ok("hushdex users").is_empty()
        );
        match code {
            Some(137) => (call, finished) = (call + 1, 0),
            Some(0) => finished += 1,
            _ => panic!("{command} ended with {code:?} at call {call}"),
        }
    }
    assert!(left_pending >= 3, "{command}: {left_pending} kills after the commit");
}

#[test]
#[ignore = "needs a JVM, the cluster and strace"]
fn a_grant_that_loses_its_connection_writes_the_key_file_only_once_it_is_made() {
    let _servers = steady_servers();
    let mut sandbox = Sandbox::new();
    sandbox.variables.push(("HUSHDEX_STORE", super::url(&fresh_name()).into()));
    sandbox.write("mail/one", "zebra");
    sandbox.ok("hushdex index --scheme paper mail");
    let mut said = String::new();
    for call in 1.. {
        let run = sandbox.run(&format!(
            "HUSHDEX_HBASE_TIMEOUT=1 strace -o /dev/null -e inject=sendto:error=EPIPE:when={call}+ \
             hushdex grant user{call} --group default --out {call}.key"
        ));
        let is_made = sandbox.ok("hushdex users").contains(&format!("user{call}\t"));
        let is_in_doubt = run.err.contains("did not say which");
        let is_claimed = run.code == Some(0) || run.err.contains("the change is made");
        assert!(is_in_doubt || is_made == is_claimed, "{}", run.err);
        assert_eq!(sandbox.path(&format!("{call}.key")).exists(), is_claimed);
        if is_in_doubt {
            sandbox.ok(&format!("hushdex grant user{call} --group default --out {call}.key"));
        }
        let read = sandbox.run(&format!("hushdex --key {call}.key get one"));
        assert_eq!(read.out == "zebra", is_claimed || is_in_doubt);
        said += &run.err;
        if run.code != Some(2) {
            break;
        }
    }
    for outcome in ["did not say which", "the change is made", "can read 1 group"] {
        assert!(said.contains(outcome), "{said}");
    }
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_load_that_a_change_overtakes_commits_nothing() {
    let _servers = steady_servers();
    let sandbox = with_hbase(Sandbox::with_sample());
    sandbox.ok("hushdex export old; hushdex --store $HBASE import old
        hushdex compact; hushdex export new; cp new/manifest.json .
        export XDG_STATE_HOME=$PWD/elsewhere
        cat new/*/* | hushdex-mapper load --store $HBASE | sort > staged
        hushdex --store $HBASE delete legal/296.eml");
    sandbox.fails("hushdex-reducer confirm --store $HBASE < staged", "changed during the load");
    sandbox.ok("XDG_STATE_HOME=$PWD/elsewhere hushdex --store $HBASE check");
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_journal_does_not_pass_for_the_rows_that_a_compaction_took() {
    let _servers = steady_servers();
    let (mut sandbox, name) = (with_hbase(Sandbox::new()), fresh_name());
    sandbox.variables.push(("HUSHDEX_STORE", super::url(&name).into()));
    ["old/1", "old/2", "old/3", "new/4"].iter().for_each(|name| sandbox.write(name, "zebra"));
    sandbox.ok("hushdex index old --threshold 1");
    for call in (1..).take_while(|_| !is_pending(&name)) {
        assert_eq!(kill_at(call, &sandbox, "add new"), Some(137));
    }
    let (store, key) = (store(&name), Key::load(&sandbox.path("owner.key")).unwrap());
    let master = Master::open(&*store).unwrap();
    let reader = Reader::unlock(&master, &key).unwrap();
    assert_eq!(reader.lookup("zebra").unwrap().len(), 4);
    sandbox.ok("hushdex compact");
    assert!(hushdex_client::Error::from(reader.lookup("zebra").unwrap_err()).is_superseded());
}

/// Splits a table between the stages of a build, which has its old regions in mind.
struct Splitter(String);

impl Progress for Splitter {
    fn start(&self, stage: Stage, _: u64) {
        if matches!(stage, Stage::Keywords) {
            let middle = Bytes::from([&[0, 0][..], &ORIGIN.segment.0, &[0x80]].concat());
            client().split(&format!("{}_documents", self.0), middle.clone()).unwrap();
            // This one is under way while its rows arrive.
            let table = format!("{}_search", self.0);
            thread::spawn(move || client().split(&table, middle));
        }
    }
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_load_goes_on_when_its_regions_split() {
    let _servers = steady_servers();
    let (name, model) = (fresh_name(), sample());
    let (store, options) = (
        store(&name),
        Options {
            regions: 2,
            ..PaperOptions { threshold: Some(20_000), ..PaperOptions::default() }.into()
        },
    );
    hushdex_indexer::index(
        &*store,
        &owner_key(),
        &ORIGIN,
        &model.source(),
        &options,
        &Splitter(name.clone()),
    )
    .unwrap();
    let collection = Collection::open(store);
    collection.assert_answers(&model, &collection.owner, &model.groups());
    assert_eq!(collection.faults(), [""; 0]);
    for table in ["documents", "search"] {
        assert_eq!(client().regions(&format!("{name}_{table}")).unwrap().len(), 3);
    }
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn of_two_writers_the_second_is_refused_and_readers_see_whole_changes() {
    let _servers = steady_servers();
    let (name, mut model) = (fresh_name(), sample());
    let collection =
        Collection::build_in(Some(store(&name)), &model, &Options { regions: 2, ..<_>::default() });
    let [first, second] = ["legal/296.eml", "support/299.eml"].map(|name| {
        let token =
            collection.deletion(&[model.documents[&name.into()].clone()].into_iter().collect());
        (
            collection.store.writer().unwrap(),
            update::change_set(&collection.master(), token).unwrap().unwrap(),
        )
    });
    first.0.commit(&first.1).unwrap();
    assert!(second.0.commit(&second.1).unwrap_err().to_string().contains("nothing was changed"));
    model.remove(&"legal/296.eml".into());
    collection.assert_answers(&model, &collection.owner, &model.groups());

    let mut sandbox = Sandbox::new();
    sandbox.variables.push(("HUSHDEX_STORE", super::url(&name).into()));
    collection.owner.save(&sandbox.path("owner.key"), None).unwrap();
    (0..30).for_each(|at| sandbox.write(&format!("batch{}/{at}", at / 5), "zebra"));
    let counts = sandbox.ok("for batch in batch*; do
            until hushdex add $batch --group legal 2> $batch.said; do grep -q 'nothing was changed' $batch.said; done &
            writers+=($!)
        done
        for turn in {1..30}; do hushdex search -l zebra | wc -l || ((PIPESTATUS == 1)); done
        for writer in ${writers[@]}; do wait $writer; done
        hushdex check; hushdex search -c zebra");
    let counts: Vec<u32> = counts.lines().map(|count| count.parse().unwrap()).collect();
    assert!(counts.is_sorted() && counts.iter().all(|count| count % 5 == 0), "{counts:?}");
    assert_eq!(counts.last(), Some(&30));
}

/// Commits a change in the middle of another's build.
struct Rival<'a>(&'a Collection);

impl Progress for Rival<'_> {
    fn start(&self, stage: Stage, _: u64) {
        if matches!(stage, Stage::Keywords) {
            self.0.grant("early", &["legal"]);
        }
    }
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn what_an_overtaken_compaction_wrote_goes_with_the_next_change() {
    let _servers = steady_servers();
    let (name, model, options) = (fresh_name(), sample(), Options::default());
    let collection = Collection::build_in(Some(store(&name)), &model, &options);
    let (writer, master) = (collection.store.writer().unwrap(), collection.master());
    let outcome = hushdex_indexer::rebuild(
        writer,
        &master,
        collection.unlock(),
        &options,
        hushdex_indexer::OnDamage::Fail,
        &Rival(&collection),
    );
    assert!(outcome.is_err_and(|error| error.to_string().contains("nothing was changed")));

    let strays = || {
        let (client, all) = (client(), Scan { family: b"c", keys_only: true, ..Scan::default() });
        let rows = client.scan(&format!("{name}_search"), all).map(|cell| cell.unwrap().row);
        rows.filter(|row| RowKey::from_bytes(row).unwrap().segment != ORIGIN.segment).count()
    };
    assert!(strays() > 0);
    collection.grant("late", &["legal"]);
    assert_eq!(strays(), 0);
    collection.assert_answers(&model, &collection.owner, &model.groups());
}
