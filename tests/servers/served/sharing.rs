//! Readers and writers at once.

use std::io::{BufReader, Write};
use std::net::TcpStream;
use std::sync::{Mutex, mpsc};
use std::thread;
use std::time::Duration;

use hushdex_client::{Collection, Key, Memory, Query, Reader};
use hushdex_scheme::Tag;
use hushdex_server::Master;
use hushdex_store::Store;
use hushdex_store::remote::wire::{Request, Step};

use super::refusals::signed;
use super::{Served, connect, packed};
use crate::support::cheating::mail;
use crate::support::owner_key;
use crate::support::relay::{Message, Relay};

#[test]
fn a_reader_keeps_its_generation_through_merges_and_the_owner_through_a_compaction() {
    let served = Served::empty("store");
    let collection = served.build(&mail(0..3, ""), &packed());
    let user = collection.grant("user", &["a"]);
    let remote = connect(&served.server.url, &user);
    let masters = [Master::open(&remote).unwrap(), collection.master()];
    let count = |at: usize| {
        Reader::unlock(&masters[at], [&user, &collection.owner][at])
            .unwrap()
            .lookup("all")
            .unwrap()
            .len()
    };
    collection.add(&mail(3..30, ""));
    assert_eq!([count(0), count(1)], [2, 3]);
    collection.rebuild(&packed(), |_| {});
    assert_eq!(count(1), 3);
}

#[test]
fn the_librarys_readers_see_whole_changes_while_writers_take_turns() {
    let served = Served::empty("store");
    let collection = served.build(&mail(0..3, ""), &packed());
    collection.owner.save(&served.sandbox.path("owner.key"), None).unwrap();
    let shared =
        Collection::open(served.server.url.as_ref(), collection.grant("user", &["a"])).unwrap();
    let (shared, query) = (
        shared.with_memory(Memory::in_folder(None)).with_cache_folder(served.sandbox.path("cache")),
        Query::parse("zebra").unwrap(),
    );
    (0..30).for_each(|at| served.sandbox.write(&format!("batch{}/{at}", at / 5), "zebra"));
    let changes = format!(
        "export HUSHDEX_STORE={}; for batch in batch*; do hushdex add $batch --group a & writers+=($!); done
        hushdex compact; for writer in ${{writers[@]}}; do wait $writer; done",
        served.server.url
    );
    thread::scope(|scope| {
        let owner = scope.spawn(|| served.sandbox.ok(&changes));
        while !owner.is_finished() {
            let read =
                || shared.read(|reader| Ok(reader.newest(&query, 99)?.summaries.len())).unwrap();
            let readers = Vec::from_iter((0..4).map(|_| scope.spawn(read)));
            assert!(readers.into_iter().all(|reader| reader.join().unwrap() % 5 == 0));
        }
    });
    assert_eq!(shared.read(|reader| reader.count(&query)).unwrap(), 30);

    let writer = served.writer().unwrap();
    assert!(served.remove().unwrap_err().to_string().contains("nothing was removed"));
    drop(writer);
    served.remove().unwrap();
}

#[test]
fn an_upload_does_not_give_way_while_a_batch_is_on_its_way() {
    let (served, owner) = (Served::empty("store"), Key::Owner(owner_key()));
    let step = |name, step| {
        let request = Request::Upload(Tag([name; 16]), step);
        signed(&served.server, &owner, request.route(), request.to_body(), |_| {})
    };
    let send = |message: Message| message.send(served.server.address()).refusal().to_owned();
    // Its connection closes, which alone would let the next one in.
    assert_eq!(send(step(1, Step::Begin)), "");
    let mut batch = step(1, Step::Stage(1, Vec::new()));
    batch.head += "expect: 100-continue\r\n";
    let (bytes, mut line) =
        (batch.to_bytes(), BufReader::new(TcpStream::connect(served.server.address()).unwrap()));
    let (head, body) = bytes.split_at(bytes.len() - batch.body.len());
    line.get_mut().write_all(head).unwrap();
    assert!(Message::read(&mut line).unwrap().head.contains(" 100 "));
    assert_eq!(send(step(2, Step::Begin)), "writing");
    line.get_mut().write_all(body).unwrap();
    assert!(Message::read(&mut line).unwrap().head.contains(" 200 "));
}

#[test]
fn an_upload_shows_that_it_is_alive_while_a_proxy_holds_a_batch_back() {
    let served = Served::empty("store");
    let (relay, (beat, beats)) = (Relay::to(served.server.address()), mpsc::channel());
    let beats = Mutex::new(beats);
    relay.follow(move |request, pass| match request.route() {
        "beat" => beat.send(()).ok().and_then(|()| pass()),
        "stage" => {
            beats.lock().unwrap().recv_timeout(Duration::from_secs(100)).ok().and_then(|()| pass())
        }
        _ => pass(),
    });
    let remote = connect(&relay.url, &Key::Owner(owner_key()));
    remote.writer().unwrap().catch_up().unwrap();
}
