//! Clients that send too much, too little, or nothing.

use std::io::{BufReader, Read, Write};
use std::net::TcpStream;
use std::thread;

use hushdex_scheme::{Digest, Table};
use hushdex_store::Store;
use hushdex_store::remote::wire::{MOST_SPANS, Request, Route};

use super::refusals::{post, signed};
use super::{Served, packed};
use crate::support::relay::Message;
use crate::support::{Model, owner_key, text};

fn open(served: &Served, bytes: &[u8]) -> BufReader<TcpStream> {
    let mut stream = TcpStream::connect(served.server.address()).unwrap();
    stream.write_all(bytes).unwrap();
    BufReader::new(stream)
}

fn get(served: &Served, head: &str) -> Message {
    Message { head: format!("GET {head}\r\n"), body: Vec::new() }.send(served.server.address())
}

/// Its headers, with this in place of the length.
fn announcing(served: &Served, message: &Message, length: &str) -> BufReader<TcpStream> {
    open(served, format!("{}{length}\r\n\r\n", message.head).as_bytes())
}

#[test]
fn an_oversized_body_is_refused_before_it_is_sent() {
    let served = Served::empty("store");
    let collection = served.build(&Model::from_iter([("all", text("a", "b"))]), &packed());
    let owners = |route| signed(&served.server, &collection.owner, route, Vec::new(), |_| {});
    let refusal = |mut stream| Message::read(&mut stream).unwrap().refusal().to_owned();
    for route in Route::ALL {
        let length = format!("content-length: {}", route.most_bytes() + 1);
        assert_eq!(refusal(announcing(&served, &owners(route), &length)), "too-large");
    }
    let one_span_more = Request::Read(
        Digest::default(),
        vec![hushdex_scheme::StoredManifest::CELL.span(); MOST_SPANS + 1],
        Vec::new(),
    );
    assert!(one_span_more.to_body().len() > Route::Read.most_bytes());

    let mut endless = announcing(&served, &owners(Route::Open), "transfer-encoding: chunked");
    endless.get_mut().write_all(format!("100\r\n{}\r\n", "x".repeat(256)).as_bytes()).unwrap();
    assert_eq!(refusal(endless), "too-large");
    // Nor is a stranger's body waited for.
    let stranger = hushdex_client::Key::Owner(hushdex_client::OwnerKey::from_bytes([9; 32]));
    for route in [Route::Answer, Route::Stage] {
        let request = signed(&served.server, &stranger, route, Vec::new(), |_| {});
        assert_eq!(refusal(announcing(&served, &request, "content-length: 1000000")), "stranger");
    }
    assert_eq!(
        refusal(announcing(&served, &post("stage", "", Vec::new()), "content-length: 9999")),
        "unsigned"
    );
}

#[test]
#[ignore = "is slow"]
fn a_client_that_stalls_is_cut_off_and_holds_up_nobody() {
    let (served, mut random) = (Served::empty("store"), fastrand::Rng::with_seed(1));
    let noise = String::from_iter((0..4 << 20).map(|_| random.char('!'..='/')));
    let collection = served.build(&Model::from_iter([("all", text("large", &noise))]), &packed());
    let scan = Request::Scan(collection.manifest().signed.hash(), Table::Documents, None).to_body();
    let request = || signed(&served.server, &collection.owner, Route::Scan, scan.clone(), |_| {});

    let silent = [open(&served, b""), open(&served, b"POST /v1/open HTTP/1.1\r\nhost")];
    let mut without_body = announcing(&served, &request(), "content-length: 33");
    // The replies come to 400 MB, which is far more than any system's buffers take.
    let mut deaf = open(&served, &Vec::from_iter((0..200).flat_map(|_| request().to_bytes())));
    assert_eq!(collection.faults(), [""; 0]);

    assert_eq!(Message::read(&mut without_body).unwrap().refusal(), "slow");
    for mut stream in silent {
        assert!(stream.read_to_end(&mut Vec::new()).unwrap() < 200);
    }
    drop((without_body, collection));
    while !String::from_utf8(get(&served, "/metrics HTTP/1.1").body)
        .unwrap()
        .contains("hushdex_connections 1\n")
    {
        thread::sleep(std::time::Duration::from_millis(200));
    }
    assert!(std::iter::from_fn(|| Message::read(&mut deaf)).count() < 200);
}

#[test]
fn an_idle_stranger_gives_way_to_a_new_connection_and_health_and_metrics_need_no_key() {
    let served = Served::empty("store");
    assert_eq!(get(&served, "/health HTTP/1.1").body, b"ok\n");
    assert_eq!(
        get(&served, "/metrics HTTP/1.1\r\nx-forwarded-for: 192.0.2.1").refusal(),
        "forbidden"
    );
    let status = |line: &mut BufReader<TcpStream>| {
        let request = signed(
            &served.server,
            &hushdex_client::Key::Owner(owner_key()),
            Route::Remains,
            Vec::new(),
            |_| {},
        );
        line.get_mut().write_all(&request.to_bytes()).unwrap();
        Message::read(line).unwrap().head[9..12].to_owned()
    };
    let mut owners = open(&served, b"");
    assert_eq!(status(&mut owners), "200");
    let mut strangers = Vec::from_iter((0..520).map(|_| open(&served, b"")));
    assert!(Message::read(&mut strangers[0]).is_none());
    assert_eq!([status(&mut owners), status(&mut open(&served, b""))], ["200"; 2]);
    drop(strangers);

    served.build(&Model::from_iter([("all", text("a", "b"))]), &packed());
    served.sandbox.ok(": > store/hushdex.root");
    assert!(get(&served, "/health HTTP/1.1").head.starts_with("HTTP/1.1 503"));
    served.remove().unwrap();
    assert_eq!(get(&served, "/health HTTP/1.1").body, b"ok\n");
}
