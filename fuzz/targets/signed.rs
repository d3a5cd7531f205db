#![no_main]

use base64::prelude::{BASE64_STANDARD, Engine};
use hushdex_extraction::Kind;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some(Kind::Cms | Kind::Pgp) = Kind::of(bytes) {
        let _ = hushdex_parsers::read(bytes, &mut drop);
    } else {
        // Any other input is taken for OpenPGP packets, which Base64 would hide from the fuzzer.
        let armoured = format!("-----BEGIN PGP MESSAGE-----\n\n{}", BASE64_STANDARD.encode(bytes));
        let _ = hushdex_parsers::read(armoured.as_bytes(), &mut drop);
    }
});
