#![no_main]

use hushdex_sources::imap::{Address, fuzz_replies};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    fuzz_replies(bytes);
    let typed = format!("imaps://{}", String::from_utf8_lossy(bytes));
    let _ = Address::of(typed.as_ref()).map(|address| address.map(|it| it.to_string()));
});
