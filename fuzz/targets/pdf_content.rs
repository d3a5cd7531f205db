#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| hushdex_parsers::fuzz_pdf_content(bytes, &mut drop));
