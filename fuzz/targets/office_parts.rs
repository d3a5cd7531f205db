#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hushdex_parsers::fuzz_office_parts(bytes, &mut drop));
