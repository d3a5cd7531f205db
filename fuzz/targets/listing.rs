#![no_main]

use hushdex_sources::{Columns, Corpus, Documents, ListOptions, RootOptions};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::with_suffix(".mbox").unwrap();
    std::fs::write(&file, bytes).unwrap();
    let said = RootOptions { rows: Some(Columns::default()), ..RootOptions::default() };
    let options = ListOptions { said, ..ListOptions::default() };
    if let Some(corpus) = hushdex_fuzz::shown(Corpus::list(&[file.path().into()], &options)) {
        for at in 0..corpus.entries().len() {
            hushdex_fuzz::shown(corpus.record(at).and_then(|record| Ok(record.content()?)));
        }
    }
});
