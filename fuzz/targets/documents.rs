#![no_main]
//! All that is stored of a document: a line of a pack, an annex with its outline, a summary with its heading,
//! and the tombstones that stay of it.

use std::sync::LazyLock;

use hushdex_corpus::{Annex, Document, Preview, Record};
use hushdex_fuzz::shown;
use hushdex_indexer::job::Packed;
use hushdex_reader::owner::{Opener, Owner, Tombstones};
use hushdex_reader::packed::{bulk_span, with_bulk};
use hushdex_reader::{Key, SegmentKeys};
use hushdex_scheme::packed::{BulkRef, Fetched};
use hushdex_scheme::{Cell, DocId, StoredManifest};
use hushdex_server::{Master, Server};
use hushdex_store::files::FileStore;

/// A sample has a store's manifest, the keys to its segment, and a live document's id and cells. `run.sh` makes the stores.
type Sample = (StoredManifest, SegmentKeys, DocId, Vec<Cell<'static>>);

static SAMPLES: LazyLock<[Sample; 2]> = LazyLock::new(|| {
    ["HUSHDEX_STORE", "PACKED_STORE"].map(|variable| {
        let store = FileStore::in_folder(std::env::var_os(variable).unwrap());
        let (master, key) = (
            Master::open(&store).unwrap(),
            Key::load(std::env::var("HUSHDEX_KEY").unwrap().as_ref()).unwrap(),
        );
        let segment = &master.manifest().segments[0];
        let keys = Owner::unlock(&master, key.owner().unwrap()).unwrap().keys_of(segment).unwrap();
        let id = (0..).map(DocId).find(|&id| segment.is_live(id)).unwrap();
        let row = master.read(&[segment.document_span(id)]).unwrap();
        (master.manifest().clone(), keys, id, row.into_iter().map(Cell::into_owned).collect())
    })
});

fn show(record: Record) {
    let manifest = &SAMPLES[1].0;
    bulk_span(manifest, &record);
    with_bulk(manifest, record.clone(), &Fetched::of(Vec::new()));
    let preview = Preview::from(record);
    let _ = (shown(preview.content()), preview.presentation(), preview.original_len());
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let line = [bytes, &twox_hash::XxHash3_64::oneshot(bytes).to_be_bytes()].concat();
    let unpacked = shown(Packed::decode(&line).and_then(Packed::into_record));
    let empty = Record::from(Document::new("name".into(), Vec::new()));
    let annexed = Annex::from_bytes(bytes).map(|annex| Record { annex, ..empty });
    unpacked.into_iter().chain(annexed).for_each(show);
    BulkRef::split_summary(bytes);
    Tombstones::parse_level(bytes);

    // A summary is masked by a stream, so whoever flips its bits flips those of the heading.
    for (manifest, keys, id, row) in &*SAMPLES {
        let (opener, mut row) = (Opener::new(&manifest.segments[0], keys).unwrap(), row.clone());
        let value = row[0].value().iter().cycle().zip(bytes).map(|(stored, flip)| stored ^ flip);
        row[0] = Cell::new(*row[0].key(), value.collect());
        let _ = (opener.opened_size(*id, &row), shown(opener.open(*id, &row)));
    }
});
