#![no_main]

use hushdex_extraction::Kind;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let mut bytes = bytes.to_vec();
    let has_message = |bytes: &[u8]| {
        let mark: Vec<u8> = "__substg1.0_".bytes().flat_map(|byte| [byte, 0]).collect();
        bytes.get(512..).is_some_and(|rest| rest.windows(mark.len()).any(|here| here == mark))
    };
    match Kind::of(&bytes) {
        Some(Kind::Tnef) => {}
        // Without its byte-order mark, `cfb` refuses the file at once and sees only our rebuilt copy.
        Some(Kind::Compound) if has_message(&bytes) => bytes[28] = 0,
        _ => return,
    }
    let _ = hushdex_parsers::read(&bytes, &mut drop);
});
