//! What the targets share.

use std::fmt::Display;

use hushdex_store::export::{Place, each_piece};

/// The input with a checksum that fits its body, so that the fuzzer gets past that check.
pub fn mended(line: &[u8]) -> Vec<u8> {
    let start = line.windows(7).position(|here| here == b"\"body\":");
    let end = line.windows(11).rposition(|here| here == b",\"checksum\"");
    let Some((start, end)) = start.zip(end) else {
        return line.into();
    };
    let checksum = twox_hash::XxHash3_64::oneshot(line.get(start + 7..end).unwrap_or_default());
    [&line[..end], format!(",\"checksum\":\"{checksum:016x}\"}}").as_bytes()].concat()
}

/// Writing the message is part of the work.
pub fn shown<T>(outcome: Result<T, impl Display>) -> Option<T> {
    outcome.map_err(|error| error.to_string()).ok()
}

pub fn read_export(bytes: &[u8]) {
    shown(each_piece::<Box<dyn std::error::Error>>(bytes, &mut Place::default(), |piece, _| {
        piece.fingerprint();
        shown(piece.owned_cells());
        Ok(())
    }));
}
