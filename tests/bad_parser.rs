//! Under the limits that users get, a parser that panics or never ends costs one file's text. Only
//! the build runs a parser, and a compaction for each file whose parser ran out of time.

use std::hint::black_box;

use hushdex_client::{Key, OwnerKey, Query, Reader};
use hushdex_corpus::{Document, Unread};
use hushdex_extraction::Piece;
use hushdex_indexer::Options;
use hushdex_reader::owner::{Origin, Owner};
use hushdex_server::{Master, check};
use hushdex_sources::InMemory;
use hushdex_store::Store;
use hushdex_store::files::FileStore;

/// Its text is its process's id, so parsing a file again would give other keywords.
fn parser(file: &[u8], sink: &mut dyn FnMut(Piece)) -> Result<(), Unread> {
    sink(Piece::Text(format!("parsed by p{}", std::process::id())));
    match &file[b"%PDF-".len()..][..4] {
        b"fail" => panic!("as asked"),
        b"loop" => while black_box(true) {},
        _ => sink(Piece::Text("whole".into())),
    }
    Ok(())
}

fn main() {
    hushdex_extraction::serve_if_asked(parser, |_, _, _| Ok(()));
    let part = |file: &str| format!("--b\nContent-Type: image/gif\n\n%PDF-{file}\n");
    let mail = |first: &str| {
        format!(
            "From: a\nContent-Type: multipart/mixed; boundary=b\n\n{}{}--b\n\noak\n--b--",
            part(first),
            part("fine")
        )
    };
    let document = |name: &str| ("group", Document::new(name.into(), mail(name).into()));
    let source: InMemory = ["fail", "loop", "fine"].map(document).into_iter().collect();

    let folder = tempfile::tempdir().unwrap();
    let (store, key, options) = (
        FileStore::in_folder(folder.path().join("store")),
        OwnerKey::from_bytes([4; 32]),
        Options::default(),
    );
    let report =
        hushdex_indexer::index(&store, &key, &Origin::random().unwrap(), &source, &options, &())
            .unwrap();
    let unread =
        [("fail".into(), [Unread::Damaged].into()), ("loop".into(), [Unread::OutOfTime].into())];
    assert_eq!(report.remarks.unread, unread.into());

    let texts = || {
        let master = Master::open(&store).unwrap();
        let mut faults = check::structure(master.snapshot()).unwrap();
        hushdex_reader::check::contents(&master, &key, &mut faults).unwrap();
        assert_eq!(faults.0, [""; 0]);
        let reader = Reader::unlock(&master, &Key::Owner(key.clone())).unwrap();
        let find = |query| reader.newest(&Query::parse(query).unwrap(), 9).unwrap().summaries;
        assert_eq!(find("has:unindexed").len(), 2);
        let records = Vec::from_iter(reader.records(&find("oak whole \"parsed by\"")));
        Vec::from_iter(records.into_iter().map(|record| record.unwrap().content().unwrap().body))
    };
    let built = texts();
    assert_eq!(built.len(), 3);
    let (writer, master) = (store.writer().unwrap(), Master::open(&store).unwrap());
    hushdex_indexer::rebuild(
        writer,
        &master,
        Owner::unlock(&master, &key).unwrap(),
        &options,
        hushdex_indexer::OnDamage::Fail,
        &(),
    )
    .unwrap();
    drop(master);
    let mut compacted = texts();
    let timed_out = &mut compacted[2][0];
    assert_ne!(*timed_out, built[2][0]);
    timed_out.clone_from(&built[2][0]);
    assert_eq!(compacted, built);
    println!("a parser that panics, and one that never ends ... ok");
}
