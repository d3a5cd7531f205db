//! From unmasked bits to ids: with AES, all the cost of a common keyword.
//!
//! A loop over a word's bits would mispredict its end at nearly every word. So each byte looks its
//! ones up in a table and writes eight places, of which the next byte overwrites the surplus. Empty
//! bytes are passed over by the same means: a flag for each byte is itself a string of bits.

use wide::{u8x16, u16x8};

use crate::DocId;
use crate::paper::PaperSegment;
use crate::paper::payload::{BLOCK_BITS, BLOCK_BYTES};

type Block = [u8; BLOCK_BYTES];

/// A cell has no more, so each of its bits has a place of 16 bits.
const MAX_BYTES: usize = (PaperSegment::CELL_BLOCKS as usize * BLOCK_BYTES).next_power_of_two();

/// The places of each byte's ones.
static ONES: [[u16; 8]; 256] = {
    let (mut table, mut byte) = ([[0; 8]; 256], 0);
    while byte < table.len() {
        let (mut rest, mut count) = (byte, 0);
        while rest != 0 {
            table[byte][count] = rest.trailing_zeros() as u16;
            (rest, count) = (rest & (rest - 1), count + 1);
        }
        byte += 1;
    }
    table
};

/// Buffers that serve one cell after another.
#[derive(Default)]
pub struct Sieve([Vec<u16>; 3]);

impl Sieve {
    /// The most that one call takes.
    pub const MAX_BLOCKS: usize = MAX_BYTES / BLOCK_BYTES;

    /// Appends the ids of at most a cell's `blocks`, whose numbers start at `first` and rise by
    /// `stride`.
    pub fn push_ids(&mut self, ids: &mut Vec<DocId>, blocks: &[Block], first: u32, stride: u32) {
        #[cfg(target_arch = "x86_64")]
        {
            #[target_feature(enable = "avx2,popcnt")]
            fn widely(sieve: &mut Sieve, ids: &mut Vec<DocId>, blocks: &[Block], at: (u32, u32)) {
                sieve.sift(ids, blocks, at.0, at.1);
            }
            if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
                #[expect(
                    unsafe_code,
                    reason = "it saves a quarter of a common keyword's sifting"
                )]
                // SAFETY: this processor has the instructions, which is all that the call asks for.
                return unsafe { widely(self, ids, blocks, (first, stride)) };
            }
        }
        self.sift(ids, blocks, first, stride);
    }

    #[inline(always)]
    fn sift(&mut self, ids: &mut Vec<DocId>, blocks: &[Block], first: u32, stride: u32) {
        let bytes = blocks.as_flattened();
        let (mut fine, mut coarse) = ([0; MAX_BYTES / 8], [0; MAX_BYTES / 64]);
        flag_filled(bytes, &mut fine);
        flag_filled(&fine, &mut coarse);

        let (mut filled, mut count) = ([0; MAX_BYTES / 64], 0);
        for (&flags, at) in coarse[..bytes.len().div_ceil(64)].iter().zip(0..) {
            filled[count] = at;
            count += usize::from(flags != 0);
        }
        let [words, within, bits] = &mut self.0;
        let filled = ones(&fine, ones(&coarse, &filled[..count], words), within);
        let places = ones(bytes, filled, bits).iter().map(|&place| u32::from(place));
        if stride == 1 {
            ids.extend(places.map(|place| DocId(first * BLOCK_BITS + place)));
        } else {
            let block = |place| first + place / BLOCK_BITS * stride;
            ids.extend(places.map(|place| DocId(block(place) * BLOCK_BITS + place % BLOCK_BITS)));
        }
    }
}

/// How many ones whole blocks have.
pub fn count(bytes: &[u8]) -> usize {
    bytes.as_chunks().0.iter().map(|word| u64::from_le_bytes(*word).count_ones() as usize).sum()
}

/// Sets a bit for each byte that is not zero.
#[inline(always)]
fn flag_filled(bytes: &[u8], flags: &mut [u8]) {
    for (bytes, flags) in bytes.as_chunks().0.iter().zip(flags.as_chunks_mut().0) {
        let empty = u8x16::from(*bytes).simd_eq(u8x16::ZERO).to_bitmask();
        *flags = (!empty as u16).to_le_bytes();
    }
}

/// The places of the ones in `bytes`, which all lie in those that are `filled`.
#[inline(always)]
fn ones<'a>(bytes: &[u8], filled: &[u16], places: &'a mut Vec<u16>) -> &'a [u16] {
    const RUN: usize = 8;
    let room = 8 * (filled.len() + RUN + 1);
    if places.len() < room {
        places.resize(room, 0);
    }
    let (places, mut count) = (&mut places[..], 0);
    // Within a run, the compiler sees that no write needs a check.
    let mut write = |run: &[u16]| {
        let (window, mut used) = (&mut places[count..count + 8 * (RUN + 1)], 0);
        for &at in run {
            let byte = bytes[usize::from(at)];
            let own = u16x8::from(ONES[usize::from(byte)]) + (u16x8::splat(at) << 3u32);
            window[used..used + 8].copy_from_slice(&own.to_array());
            used += byte.count_ones() as usize;
        }
        count += used;
    };
    let (runs, rest) = filled.as_chunks::<RUN>();
    for run in runs {
        write(run);
    }
    write(rest);
    &places[..count]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_give_each_bit_at_every_density() {
        let (mut random, mut sieve) = (fastrand::Rng::with_seed(1), Sieve::default());
        for (in_thousand, len) in [0, 1, 10, 30, 45, 70, 100, 300, 1000]
            .into_iter()
            .flat_map(|d| [1, 37, 255].map(|len| (d, len)))
        {
            let (mut blocks, mut due) = (vec![[0; BLOCK_BYTES]; len], vec![DocId(7)]);
            for bit in (0..len * 256).filter(|_| random.u32(..1000) < in_thousand) {
                blocks[bit / 256][bit % 256 / 8] |= 1 << (bit % 8);
                due.push(DocId(((5 + bit / 256 * 3) * 256 + bit % 256) as u32));
            }
            for way in [Sieve::push_ids, Sieve::sift] {
                let mut ids = vec![DocId(7)];
                way(&mut sieve, &mut ids, &blocks, 5, 3);
                assert_eq!(ids, due);
            }
        }
    }
}
