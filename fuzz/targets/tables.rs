#![no_main]

use hushdex_sources::{Columns, table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let named = Columns { name: Some("1".into()), text: vec!["b".into()], ..Columns::default() };
    for (is_json, columns) in [(false, &named), (true, &named), (false, &Columns::default())] {
        hushdex_fuzz::shown(table::read(bytes, is_json, columns, |_| Ok(())));
    }
});
