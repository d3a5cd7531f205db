#![no_main]

use hushdex_scheme::packed::LongList;
use hushdex_scheme::packed::list::{self, Coding};
use hushdex_scheme::{Cell, Kind, RowKey};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ =
        LongList::all_in(&Cell::new(RowKey::CATALOG.cell(Kind::KeywordBucket.at(0)), bytes.into()));
    list::decode_piece(bytes.into(), Coding::EliasFano, 1);
    for documents in [100, 70_000] {
        let ids = list::decode(bytes.into(), documents).into_ids();
        if list::are_sound(&ids, documents) {
            assert_eq!(list::decode(list::encode(&ids, documents), documents).into_ids(), ids);
        }
    }
});
