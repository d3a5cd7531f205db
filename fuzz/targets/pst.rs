#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let _ = hushdex_parsers::read_mailbox(&bytes, 0, &mut drop);
});
