#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, hushdex_fuzz::mended(bytes)).unwrap();
    hushdex_fuzz::shown(hushdex_reader::Key::load(file.path()));
});
