//! From unmasked bits to ids: with AES, all the cost of a common keyword.
//!
//! A loop over each word's bits would mispredict its end at nearly every word. So empty words are
//! first sifted out without a branch, and each of the others writes a fixed number of ids, of which
//! the next word overwrites those that are too many.

use crate::DocId;
use crate::payload::{BLOCK_BITS, BLOCK_BYTES};

type Block = [u8; BLOCK_BYTES];

/// Blocks are sifted this many at a time.
const SIEVE: usize = 256;
const WORDS: usize = BLOCK_BYTES / 8;

/// Appends the ids of `blocks`, whose numbers start at `first` and rise by `stride`.
pub fn push_ids(ids: &mut Vec<DocId>, blocks: &[Block], first: u32, stride: u32) {
    #[cfg(target_arch = "x86_64")]
    {
        #[target_feature(enable = "avx2,bmi1,popcnt")]
        fn with_bit_instructions(ids: &mut Vec<DocId>, blocks: &[Block], first: u32, stride: u32) {
            sift(ids, blocks, first, stride);
        }

        use std::arch::is_x86_feature_detected as has;
        if has!("avx2") && has!("bmi1") && has!("popcnt") {
            #[expect(unsafe_code, reason = "a common keyword's search is much faster so")]
            // SAFETY: this processor has the instructions, which is all that the call asks for.
            return unsafe { with_bit_instructions(ids, blocks, first, stride) };
        }
    }
    sift(ids, blocks, first, stride);
}

#[inline(always)]
fn sift(ids: &mut Vec<DocId>, blocks: &[Block], first: u32, stride: u32) {
    let word = |bytes: &[u8; 8]| u64::from_le_bytes(*bytes);
    for (blocks, passed) in blocks.chunks(SIEVE).zip((0..).step_by(SIEVE)) {
        let (mut filled, mut count) = ([0u8; SIEVE], 0);
        for (at, block) in blocks.iter().enumerate() {
            filled[count % SIEVE] = at as u8;
            count += usize::from(*block != [0; BLOCK_BYTES]);
        }

        // Each word that has any bit, as its place in `words`.
        let (words, _) = blocks.as_flattened().as_chunks();
        let (mut places, mut kept, mut total) = ([0u16; SIEVE * WORDS], 0, 0);
        for &block in &filled[..count] {
            let start = usize::from(block) * WORDS;
            for (at, bits) in words[start..start + WORDS].iter().map(word).enumerate() {
                places[kept % (SIEVE * WORDS)] = (start + at) as u16;
                kept += usize::from(bits != 0);
                total += bits.count_ones() as usize;
            }
        }

        let words = places[..kept].iter().map(|&place| {
            let (block, within) =
                (u32::from(place) / WORDS as u32, u32::from(place) % WORDS as u32);
            let first_id = (first + (passed + block) * stride) * BLOCK_BITS + within * u64::BITS;
            (first_id, word(&words[usize::from(place)]))
        });
        // Enough at a time that few words need a second round.
        match 4 * total / kept.max(1) {
            0..=4 => expand::<2>(ids, words, total),
            5..=8 => expand::<4>(ids, words, total),
            9..=13 => expand::<6>(ids, words, total),
            14..=20 => expand::<8>(ids, words, total),
            21..=34 => expand::<12>(ids, words, total),
            _ => expand::<20>(ids, words, total),
        }
    }
}

#[inline(always)]
fn expand<const N: usize>(
    ids: &mut Vec<DocId>,
    words: impl Iterator<Item = (u32, u64)>,
    total: usize,
) {
    let mut len = ids.len();
    ids.resize(len + total + N, DocId(0));
    for (first_id, mut bits) in words {
        let mut at = len;
        len += bits.count_ones() as usize;
        loop {
            for id in &mut ids[at..at + N] {
                *id = DocId(first_id + bits.trailing_zeros());
                bits &= bits.wrapping_sub(1);
            }
            at += N;
            if at >= len {
                break;
            }
        }
    }
    ids.truncate(len);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn both_ways_give_each_bit_at_every_density() {
        let mut random = fastrand::Rng::with_seed(1);
        for (in_thousand, len) in [0, 1, 10, 30, 45, 70, 100, 300, 1000]
            .into_iter()
            .flat_map(|d| [1, 256, 600].map(|len| (d, len)))
        {
            let (mut blocks, mut due) = (vec![[0; BLOCK_BYTES]; len], vec![DocId(7)]);
            for bit in (0..len * 256).filter(|_| random.u32(..1000) < in_thousand) {
                blocks[bit / 256][bit % 256 / 8] |= 1 << (bit % 8);
                due.push(DocId(((5 + bit / 256 * 3) * 256 + bit % 256) as u32));
            }
            for way in [push_ids, sift] {
                let mut ids = vec![DocId(7)];
                way(&mut ids, &blocks, 5, 3);
                assert_eq!(ids, due);
            }
        }
    }
}
