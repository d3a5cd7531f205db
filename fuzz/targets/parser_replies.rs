#![no_main]

use hushdex_extraction::wire;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let (mut rest, mut room) = (bytes, 1 << 16);
    while let Ok(Some(piece)) = wire::read(&mut rest, &mut room) {
        let mut again = Vec::new();
        wire::write(&mut again, Some(&piece)).unwrap();
        assert_eq!(wire::read(&mut &again[..], &mut { u64::MAX }).unwrap(), Some(piece));
    }
});
