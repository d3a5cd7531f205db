//! HBase as a store.

use std::io::Write;
use std::net::TcpListener;

use hushdex_indexer::{Options, PackedOptions, PaperOptions};
use hushdex_scheme::Updates;
use hushdex_scheme::paper::Padding;

use super::admin::administer;
use super::{client, fresh_name, steady_servers, store, with_hbase};
use crate::support::conformance::conforms;
use crate::support::{Collection, Model, Sandbox, sequences, text};

#[test]
#[ignore = "needs a JVM and the cluster"]
fn hbase_conforms() {
    let _servers = steady_servers();
    conforms(|| store(&fresh_name()));
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn every_reader_follows_the_model() {
    let _servers = steady_servers();
    for (seed, regions, padding, updates) in [
        (1, 3, Padding::TwoClass, Updates::InPlace),
        (2, 2, Padding::Tiered, Updates::ForwardPrivate),
    ] {
        let options = Options {
            regions,
            ..PaperOptions {
                threshold: Some(9),
                cell_blocks: 2,
                padding,
                updates,
                ..PaperOptions::default()
            }
            .into()
        };
        sequences::run(Some(store(&fresh_name())), &options, seed, 16);
    }
    let options = Options {
        regions: 3,
        ..PackedOptions { segment_documents: 300, ..PackedOptions::default() }.into()
    };
    sequences::run(Some(store(&fresh_name())), &options, 3, 12);
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn tables_are_split_at_the_region_bound_keys_and_take_large_documents() {
    let _servers = steady_servers();
    let (name, large) = (fresh_name(), format!("large{}", " ".repeat(30 << 20)));
    let mut model: Model = [("all", text("built", &large))].into_iter().collect();
    let collection =
        Collection::build_in(Some(store(&name)), &model, &Options { regions: 4, ..<_>::default() });
    for table in ["search", "update", "helper", "documents"] {
        let regions = client().regions(&format!("{name}_{table}")).unwrap();
        let starts: Vec<_> = regions.iter().map(|region| &region.start[..]).collect();
        assert_eq!(starts, [&[][..], &[0, 1], &[0, 2], &[0, 3]]);
    }
    model.insert("all", text("added", &large));
    collection.add(&model);
    collection.assert_answers(&model, &collection.owner, &["all"]);
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn every_command_works_and_harmful_settings_are_refused() {
    let _servers = steady_servers();
    let sandbox = with_hbase(Sandbox::new());
    let session = "hushdex index --scheme paper sample --groups top-folder --regions 3
        rm -f u.key; hushdex grant u --group legal --out u.key; hushdex delete legal/296.eml
        hushdex --key u.key search meeting; hushdex add sample; hushdex get legal/296.eml
        hushdex trapdoor budget > t; rm -rf r; hushdex answer t --out r; hushdex open r budget
        hushdex compact --regions 4 --updates forward-private; hushdex revoke u; hushdex search budget
        hushdex info | grep -E 'generation|documents|keywords'; hushdex check
        hushdex compact --scheme packed; hushdex delete legal/296.eml; hushdex sync sample; hushdex add sample; hushdex check
        hushdex search 'budg*' after:2025-02 --limit 3; hushdex get legal/296.eml";
    // Nothing listens on the first port, and the second is a region server's.
    let on_hbase =
        sandbox.ok(&format!("HUSHDEX_STORE=hbase://localhost:1,localhost:16020/$NAME; {session}"));
    assert_eq!(on_hbase, sandbox.ok(session));
    sandbox
        .fails("hushdex --store $HBASE index --scheme paper sample", "already holds a collection");
    let name = sandbox.ok("echo -n $NAME");
    administer(&format!("set {name}_search NEW_VERSION_BEHAVIOR true"));
    sandbox.fails("hushdex --store $HBASE add sample", "_search has NEW_VERSION_BEHAVIOR");
    administer(&format!("set {name}_search TTL 86400"));
    sandbox.fails("hushdex --store $HBASE search meeting", "_search has a TTL");
}

#[test]
#[ignore = "needs a JVM and the cluster"]
fn a_wrong_address_says_what_is_wrong() {
    let _servers = steady_servers();
    let (sandbox, web) = (with_hbase(Sandbox::new()), TcpListener::bind("localhost:0").unwrap());
    let port = web.local_addr().unwrap().port();
    std::thread::spawn(move || {
        let answer =
            |mut peer: std::net::TcpStream| peer.write_all(b"HTTP/1.1 400\r\n\r\n").map(|()| peer);
        web.incoming().flatten().map(answer).collect::<Vec<_>>()
    });
    sandbox.fails(
        &format!("hushdex --store hbase://localhost:{port}/x info"),
        "does not speak HBase's RPC",
    );
    sandbox.fails(
        "HUSHDEX_HBASE_TIMEOUT=40 hushdex --store hbase://localhost:1/x info",
        "cannot reach HBase at localhost:1",
    );
    sandbox.fails("hushdex --store hbase://localhost/x info", "hbase://HOST:PORT/NAME");
    sandbox.fails("hushdex --store $HBASE info", "holds no collection");
    sandbox.fails(
        "hushdex --store hbase://localhost:16000/absent:x index --scheme paper sample",
        "NamespaceNotFound",
    );
}
