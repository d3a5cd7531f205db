#![no_main]

libfuzzer_sys::fuzz_target!(|text: &str| {
    if let Some(query) = hushdex_fuzz::shown(hushdex_reader::Query::parse(text)) {
        assert!(query.keywords().len() <= hushdex_reader::Query::MAX_KEYWORDS);
        query.hints();
    }
});
