#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With this start, every input reaches the RTF reader and no other.
    let _ = hushdex_parsers::read(&[br"{\rtf1", bytes].concat(), &mut drop);
});
