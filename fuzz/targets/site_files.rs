#![no_main]

use std::sync::LazyLock;

static FOLDER: LazyLock<tempfile::TempDir> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    // SAFETY: libFuzzer runs one input at a time, and its other thread reads no variable.
    unsafe { std::env::set_var("HBASE_CONF_DIR", folder.path()) };
    folder
});

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    std::fs::write(FOLDER.path().join("hbase-site.xml"), bytes).unwrap();
    hushdex_fuzz::shown(hushdex_store::hbase::HBase::open("hbase://host:1/name", None));
});
