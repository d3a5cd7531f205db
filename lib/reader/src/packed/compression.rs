//! Compresses and pads a document's body or bulk, before it is masked.

use std::cell::RefCell;

use zstd::bulk::{Compressor, Decompressor};

const LEVEL: i32 = 3;
const SHORTEST: usize = 256;

thread_local! {
    // Setting one up takes longer than a message does. Neither carries anything from one to the next.
    static COMPRESSOR: RefCell<Compressor<'static>> = RefCell::new(compressor());
    static DECOMPRESSOR: RefCell<Decompressor<'static>> = RefCell::default();
}

fn compressor() -> Compressor<'static> {
    let mut compressor = Compressor::new(LEVEL).expect("the level exists");
    compressor.include_contentsize(false).expect("the summary has the size");
    compressor
}

/// Returns the padded bytes, and the length of their zstd frame. That is 0 if they are not compressed.
pub fn shrink(plain: Vec<u8>, may_compress: bool) -> (Vec<u8>, u32) {
    let compress = || COMPRESSOR.with_borrow_mut(|compressor| compressor.compress(&plain)).ok();
    let frame = may_compress.then(compress).flatten().filter(|frame| frame.len() < plain.len());
    let frame_len = frame.as_ref().map_or(0, Vec::len);
    let mut bytes = frame.unwrap_or(plain);
    bytes.resize(padme(bytes.len().max(SHORTEST)), 0);
    (bytes, frame_len as u32)
}

/// The inverse of [`shrink`], but any padding may stay. Only verified bytes get here, and they expand to no
/// more than their verified length.
pub fn expand(bytes: Vec<u8>, frame_len: u32, plain_len: usize) -> Option<Vec<u8>> {
    if frame_len == 0 {
        return Some(bytes);
    }
    let frame = bytes.get(..frame_len as usize)?;
    DECOMPRESSOR.with_borrow_mut(|decompressor| decompressor.decompress(frame, plain_len)).ok()
}

/// Padmé (Nikitin and others, 2019): a length keeps only as many leading bits as its exponent has.
fn padme(len: usize) -> usize {
    let exponent = len.ilog2();
    len.next_multiple_of(1 << (exponent - exponent.ilog2() - 1))
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_length_is_padded_by_a_sixteenth_at_most() {
        assert_eq!(
            [256, 257, 1000, 1025, 65_537].map(super::padme),
            [256, 272, 1024, 1088, 67_584]
        );
    }
}
