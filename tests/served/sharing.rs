//! Readers and writers at once.

use std::thread;

use hushdex_client::{Collection, Memory, Query, Reader};
use hushdex_server::Master;
use hushdex_store::Store;

use super::{Served, connect, packed};
use crate::packed::cheating::mail;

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
    let (shared, query) =
        (shared.with_memory(Memory::in_folder(None)), Query::parse("zebra").unwrap());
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
