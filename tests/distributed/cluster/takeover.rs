//! A region server is killed, and the other takes its regions over.

use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;

use hushdex_indexer::{Options, PaperOptions};

use super::{SERVERS, client, fresh_name, sample, store, url};
use crate::support::hadoop::with_hadoop;
use crate::support::{Collection, Model, Sandbox};

fn regions_on_second_server(name: &str) -> usize {
    let regions = client().regions(&format!("{name}_search")).unwrap();
    regions.iter().filter(|region| region.server.ends_with(":16021")).count()
}

/// A server gets regions only after its first report, some seconds after it has started.
fn build_on_both_servers(model: &Model) -> (String, Collection) {
    let options = Options {
        regions: 8,
        ..PaperOptions { threshold: Some(64), ..PaperOptions::default() }.into()
    };
    for _ in 0..10 {
        let name = fresh_name();
        let collection = Collection::build_in(Some(store(&name)), model, &options);
        if (1..8).contains(&regions_on_second_server(&name)) {
            return (name, collection);
        }
    }
    panic!("HBase keeps every region on one server");
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn searches_and_exports_go_on_when_a_region_server_is_killed() {
    let _alone = SERVERS.write();
    let (model, sandbox) = (sample(), with_hadoop(Sandbox::new()));
    let (name, collection) = build_on_both_servers(&model);
    // The script's own command for this table, so that it starts while the server is down.
    let export = sandbox
        .ok(&format!("search.sh --store {} word --dry-run | grep {name}_search", url(&name)));

    let is_killed = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !is_killed.load(Ordering::Relaxed) {
                collection.assert_answers(&model, &collection.owner, &model.groups());
            }
        });
        collection.assert_answers(&model, &collection.owner, &model.groups());
        let killed = sandbox.run("kill -9 $(< $HUSHDEX_CLUSTER_STATE/regionserver.pid)");
        is_killed.store(true, Ordering::Relaxed);
        assert_eq!(killed.code, Some(0));
        sandbox.ok(&export);
    });
    collection.assert_answers(&model, &collection.owner, &model.groups());
    assert_eq!((regions_on_second_server(&name), collection.faults()), (0, Vec::new()));

    let audit = |parts| {
        sandbox.ok(&format!("cat {parts} | hushdex-mapper audit | sort | hushdex-reducer combine"))
    };
    sandbox.ok(&format!("hushdex --store {} export ours; cp ours/manifest.json .", url(&name)));
    assert_eq!(audit("hushdex.*/tables/search/part-*"), audit("ours/search/*"));

    assert_eq!(sandbox.run("cluster.sh status").code, Some(1));
    let others = sandbox.ok("cluster.sh status | grep -v regionserver || true");
    assert_eq!(sandbox.ok("cluster.sh up; cluster.sh status | grep -v regionserver"), others);
}
