//! Only key holders get in, and each only to what is theirs.

use hushdex_client::{Key, OwnerKey, Reader};
use hushdex_indexer::Options;
use hushdex_scheme::{DocId, Kind, RowKey, Table, Tag};
use hushdex_server::Master;
use hushdex_store::remote::wire::{Credentials, Reason, Request, Route, Step};
use hushdex_store::{Error, Store, remote};

use super::{Served, Server, connect, packed};
use crate::support::cheating::mail;
use crate::support::relay::{Message, Relay};
use crate::support::{Sandbox, first_found, owner_key};

pub fn post(route: &str, authorization: &str, body: Vec<u8>) -> Message {
    Message {
        head: format!("POST /v1/{route} HTTP/1.1\r\nhost: x\r\nauthorization: {authorization}\r\n"),
        body,
    }
}

/// A request with a new ticket, whose credentials `edit` may change before they are signed.
pub fn signed(
    server: &Server,
    key: &Key,
    route: Route,
    body: Vec<u8>,
    edit: impl FnOnce(&mut Credentials),
) -> Message {
    let (caller, ticket) =
        (key.caller(), post("ticket", "", Vec::new()).send(server.address()).body);
    let mut credentials = Credentials {
        key: caller.public_key(),
        grant: caller.grant().unwrap_or_default(),
        ticket: ticket.try_into().unwrap(),
        count: 1,
        body: Credentials::hash(&body),
        host: "localhost".to_owned(),
    };
    edit(&mut credentials);
    post(route.name(), &credentials.signed(route, &*caller), body)
}

#[track_caller]
fn reason<T>(outcome: hushdex_store::Result<T>) -> Reason {
    match outcome.map(drop).unwrap_err() {
        Error::Remote(remote::Error::Refused { refusal, .. }) => refusal.reason,
        error => panic!("{error}"),
    }
}

#[test]
fn no_route_opens_without_a_key_or_to_another_collections() {
    let (served, other) = (Served::empty("store"), Served::empty("store"));
    let strangers = Key::Owner(OwnerKey::from_bytes([9; 32]));
    let send = |message: Message| message.send(served.server.address()).refusal().to_owned();
    assert_eq!(reason(connect(&served.server.url, &strangers).writer()), Reason::Stranger);
    let collection = served.build(&mail(0..6, ""), &packed());
    let user = collection.grant("user", &["a"]).caller();
    let others_user = other.build(&mail(0..6, ""), &packed()).grant("user", &["a"]);
    for route in Route::ALL {
        let body = match route {
            Route::Read => vec![0; 40],
            Route::Scan | Route::Answer => vec![0; 33],
            _ => Vec::new(),
        };
        assert_eq!(send(post(route.name(), "", body.clone())), "unsigned");
        for key in [&strangers, &others_user] {
            let edited = |edit: &dyn Fn(&mut Credentials)| {
                send(signed(&served.server, key, route, body.clone(), edit))
            };
            assert_eq!(edited(&|_| {}), "stranger");
            assert_eq!(edited(&|it| it.grant = user.grant().unwrap()), "stranger");
            assert_eq!(edited(&|it| it.grant = RowKey::CATALOG.tag), "stranger");
            assert_eq!(edited(&|it| it.key = owner_key().public_key()), "unsigned");
        }
    }
}

#[test]
fn a_user_changes_nothing_and_reads_only_their_own() {
    for options in [packed(), Options::default()] {
        let served = Served::empty("store");
        let collection = served.build(&mail(0..12, ""), &options);
        let [key, other] =
            [("one", "a"), ("two", "b")].map(|(name, group)| collection.grant(name, &[group]));
        let remote = connect(&served.server.url, &key);
        assert_eq!(
            [reason(remote.writer()), reason(remote.remove()), reason(remote.has_remains())],
            [Reason::Forbidden; 3]
        );
        let beat = Request::Upload(Tag::default(), Step::Beat).to_body();
        for route in [Route::Stage, Route::Beat, Route::Commit, Route::Abandon] {
            let reply = signed(&served.server, &key, route, beat.clone(), |_| {})
                .send(served.server.address());
            assert_eq!(reply.refusal(), "forbidden");
        }

        let snapshot = remote.snapshot().unwrap();
        let segment = &snapshot.manifest().segments[0];
        let may_read = |span| match snapshot.read(&[span]) {
            Ok(cells) => !cells.is_empty(),
            refused => reason(refused) != Reason::Forbidden,
        };
        assert_eq!((0..13).filter(|&id| may_read(segment.document_span(DocId(id)))).count(), 8);
        let all_kinds =
            |id| segment.document_row(DocId(id)).span(Kind::Summary, Kind::DocumentNode);
        assert!((0..12).filter(|&id| may_read(all_kinds(id))).count() <= 8);
        let meta = |tag| RowKey::meta(tag).span(Kind::Meta, Kind::Meta);
        let [own, others] = [&key, &other].map(|key| key.caller().grant().unwrap());
        assert_eq!(
            [own, others, RowKey::CATALOG.tag].map(|tag| may_read(meta(tag))),
            [true, false, false]
        );
        assert!(snapshot.scan(Table::Meta).unwrap().all(|cell| cell.unwrap().key().row.tag == own));
        for table in [Table::Search, Table::Update, Table::Documents] {
            assert_eq!(reason(snapshot.scan(table).unwrap().next().unwrap()), Reason::Forbidden);
        }
        snapshot.expect(Vec::from_iter((0..12).map(|id| segment.document_span(DocId(id)))));
        assert!(!may_read(meta(own)));
    }
}

#[test]
fn a_revoked_user_is_out_at_once_and_so_is_one_group_of_another() {
    let served = Served::empty("store");
    let collection = served.build(&mail(0..12, ""), &packed());
    let keys = ["gone", "narrowed"].map(|name| collection.grant(name, &["a", "b"]));
    let remotes = keys.each_ref().map(|key| connect(&served.server.url, key));
    let masters = remotes.each_ref().map(|remote| Master::open(remote).unwrap());
    let readers = [0, 1].map(|at| Reader::unlock(&masters[at], &keys[at]).unwrap());
    assert_eq!(readers.each_ref().map(|reader| reader.lookup("all").unwrap().len()), [12; 2]);
    collection.rebuild(&packed(), |owner| {
        owner.revoke("gone").unwrap();
        owner.grant("narrowed", ["b".to_owned()].into()).unwrap();
    });
    // The server still has the generation that they opened.
    assert!(readers[0].lookup("odd").unwrap_err().to_string().contains("may have been revoked"));
    assert_eq!(reason(remotes[0].snapshot()), Reason::Stranger);
    assert!(hushdex_client::Error::from(readers[1].lookup("odd").unwrap_err()).is_superseded());
    let master = Master::open(&remotes[1]).unwrap();
    assert_eq!(Reader::unlock(&master, &keys[1]).unwrap().lookup("all").unwrap().len(), 4);
}

#[test]
fn a_recorded_request_works_neither_again_nor_elsewhere_and_none_is_logged() {
    let (served, twin) = (Served::empty("store"), Served::empty("store"));
    let relay = Relay::to(served.server.address());
    let store = Box::new(connect(&relay.url, &Key::Owner(owner_key())));
    let collection = crate::support::Collection::build_in(Some(store), &mail(0..6, ""), &packed());
    let user = collection.grant("user", &["a"]);
    let remote = connect(&relay.url, &user);
    Reader::unlock(&Master::open(&remote).unwrap(), &user).unwrap().lookup("all").unwrap();
    let recorded = Vec::from_iter(relay.requests().into_iter().filter(|it| it.route() != "ticket"));
    for route in ["begin", "stage", "commit", "open", "read"] {
        assert!(recorded.iter().any(|request| request.route() == route));
    }
    for request in &recorded {
        assert_eq!(request.send(served.server.address()).refusal(), "replayed");
        assert_eq!(request.send(twin.server.address()).refusal(), "expired");
    }

    // One that a server holds back, to pass it on or to change it.
    let (server, owner) = (&served.server, &collection.owner);
    let refusal = |message: Message| message.send(server.address()).refusal().to_owned();
    let for_other =
        signed(server, owner, Route::Drop, Vec::new(), |it| it.host = "other.example".to_owned());
    assert_eq!(refusal(for_other), "elsewhere");
    let open = signed(server, owner, Route::Open, Vec::new(), |_| {});
    assert_eq!(refusal(Message { head: open.head.replace("/open", "/drop"), ..open }), "unsigned");
    let scan = signed(server, owner, Route::Scan, vec![0; 33], |_| {});
    assert_eq!(refusal(Message { body: vec![1; 33], ..scan }), "unsigned");
    assert_eq!(refusal(signed(server, owner, Route::Scan, vec![9; 33], |_| {})), "malformed");
    assert_eq!(collection.faults(), [""; 0]);

    let metrics = Message { head: "GET /metrics HTTP/1.1\r\n".into(), body: Vec::new() }
        .send(server.address());
    let replayed = format!("hushdex_refusals_total{{reason=\"replayed\"}} {}\n", recorded.len());
    assert!(first_found(&metrics.body, &[replayed]).is_some());
    served.sandbox.write("metrics", metrics.body);
    served.sandbox.ok("grep 'refused commit from 127.0.0.1: replayed' log; ! grep -E '[[:alnum:]+/]{12}' log metrics");
}

#[test]
fn a_server_does_not_start_on_what_it_cannot_guard() {
    let (sandbox, stranger) = (Sandbox::with_sample(), owner_key().public_key());
    let serve = "hushdex serve --listen 127.0.0.1:0";
    sandbox.fails(&format!("{serve} --store empty"), "give --owner");
    sandbox.fails(&format!("{serve} --owner {stranger}"), "not by the key of --owner");
    sandbox.fails("hushdex serve --listen 192.0.2.1:0", "so it needs TLS");
    sandbox.fails("hushdex serve --listen 8443", "give --listen HOST:PORT");
    sandbox.fails(&format!("{serve} --behind-proxy https://a"), "takes the host name");
    sandbox.fails(
        &format!("{serve} --tls-cert legal.key --tls-key legal.key"),
        "no certificate in PEM",
    );
    sandbox.fails("hushdex --store http://192.0.2.1:1 info", "use https://");
    sandbox.ok("cp -R $PROJECT/tests/fixtures/format-1 old");
    sandbox.fails(&format!("{serve} --store old/in-place"), "give --owner");

    let owner = "--owner $(hushdex --key old/owner.key public-key)";
    let server = Server::start(&sandbox, &format!("exec {serve} --store empty {owner}"));
    let remote = format!("hushdex --store {}", server.url);
    sandbox.fails(&format!("{remote} --key absent info"), "admits only the holders of its keys");
    sandbox.fails(&format!("{remote} index sample"), "neither its owner's nor");
}

#[test]
fn a_server_carries_a_collection_of_format_1_until_its_owner_upgrades_it() {
    for mode in ["in-place", "forward-private"] {
        let sandbox = Sandbox::new();
        sandbox.ok("cp -R $PROJECT/tests/fixtures/format-1/. .");
        let serve = "exec hushdex serve --listen 127.0.0.1:0 --owner $(hushdex public-key)";
        let server = Server::start(&sandbox, serve);
        let remote = format!("hushdex --store {}", server.url);
        let as_user = format!("{remote} --key {mode}.key");
        sandbox.ok(&format!("{remote} import {mode}.export; {remote} export again"));
        sandbox.ok(&format!("cmp {mode}.export/manifest.json again/manifest.json"));
        for command in [format!("{remote} sync mail"), format!("{as_user} search meeting")] {
            sandbox.fails(&command, "its owner must run `hushdex upgrade`");
        }
        sandbox.ok(&format!("{remote} upgrade; {remote} check"));
        sandbox.ok(&format!("{as_user} search '*' --out own; diff -r mail/legal own/legal"));
    }
}
