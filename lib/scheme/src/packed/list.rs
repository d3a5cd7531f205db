//! A keyword's ids, in a length that depends only on their *class* and on the audience's size. The class
//! is their number, rounded up to a power of two.
//!
//! A list is a bitmap, or else in Elias-Fano's code with whole low bytes. It is cut into pieces of a
//! cell's length, and each piece decodes alone.
//!
//! ```text
//! piece  has two low bytes (1 bit) | ids (15 bits) | base (2), but in the first piece | lows | highs
//! lows   each id's last one or two bytes, little-endian
//! highs  for the id number i, bit i + h - base is set, where h is the rest of the id
//! ```

use crate::{DocId, IdSet, Kind};

/// A full cell is about as large as one block of the file store.
pub const CELL: usize = 8160;
/// Every list of an audience of at most this many documents is a bitmap, so all look alike.
pub const SMALL_AUDIENCE: u32 = 64;

/// More than the header of a piece, and the bytes at its end that the next id does not fit in.
const SLACK: usize = 12;
const TWO_LOW_BYTES: u16 = 1 << 15;

/// How a list is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// Always shorter than the bitmap would be.
    EliasFano,
    /// Id `i` is bit `i % 8` of byte `i / 8`.
    Bitmap,
}

impl Coding {
    /// That of a list of this length, among so many documents.
    pub fn by_length(len: usize, documents: u32) -> Self {
        if len == documents.div_ceil(8) as usize { Self::Bitmap } else { Self::EliasFano }
    }

    /// That of a long list's cell.
    pub fn of(kind: Kind) -> Option<Self> {
        [Self::EliasFano, Self::Bitmap].into_iter().find(|coding| coding.kind() == kind)
    }

    pub(super) fn kind(self) -> Kind {
        [Kind::EliasFano, Kind::Bitmap][self as usize]
    }
}

/// The length of every list that has so many ids among so many documents.
pub fn encoded_len(ids: usize, documents: u32) -> usize {
    shortest_code(ids, documents).map_or(documents.div_ceil(8) as usize, |(_, len)| len)
}

/// The number of low bytes and the length of the shortest code. `None` if a list is a bitmap.
fn shortest_code(ids: usize, documents: u32) -> Option<(usize, usize)> {
    let class = ids.next_power_of_two();
    let len_with =
        |low: usize| match class * low + (class + (documents >> (8 * low)) as usize).div_ceil(8) {
            code if code + 2 <= CELL => code + 2,
            code => code + code.div_ceil(CELL - SLACK) * SLACK,
        };
    let low = if len_with(1) <= len_with(2) { 1 } else { 2 };
    let is_shorter = documents > SMALL_AUDIENCE && len_with(low) < documents.div_ceil(8) as usize;
    is_shorter.then(|| (low, len_with(low)))
}

/// The ids must ascend, and be below `documents`.
pub fn encode(ids: &[DocId], documents: u32) -> Vec<u8> {
    let Some((low, len)) = shortest_code(ids.len(), documents) else {
        let mut bytes = vec![0; documents.div_ceil(8) as usize];
        ids.iter().for_each(|id| bytes[id.0 as usize / 8] |= 1 << (id.0 % 8));
        return bytes;
    };
    let (mut bytes, mut rest) = (vec![0; len], ids);
    for (index, piece) in bytes.chunks_mut(CELL).enumerate() {
        rest = &rest[fill(piece, index == 0, low, rest)..];
    }
    assert!(rest.is_empty(), "every list fits its class");
    bytes
}

/// Writes as many ids as fit, and returns their number.
fn fill(piece: &mut [u8], is_first: bool, low: usize, ids: &[DocId]) -> usize {
    let Some(first) = ids.first() else { return 0 };
    let high = |id: &DocId| id.0 as usize >> (8 * low);
    let base = if is_first { 0 } else { high(first) };
    let (header, code) = piece.split_at_mut(if is_first { 2 } else { 4 });
    let fits = |&(id, count): &(&DocId, usize)| {
        count * low + (count + high(id) - base).div_ceil(8) <= code.len()
    };
    let count = ids.iter().zip(1..).take_while(fits).count();
    let numbers = [count as u16 | if low == 2 { TWO_LOW_BYTES } else { 0 }, base as u16];
    header.copy_from_slice(&numbers.map(u16::to_be_bytes).as_flattened()[..header.len()]);
    let (lows, highs) = code.split_at_mut(count * low);
    for (at, id) in ids[..count].iter().enumerate() {
        lows[at * low] = id.0 as u8;
        lows[at * low + low - 1] = (id.0 >> (8 * (low - 1))) as u8;
        let bit = at + high(id) - base;
        highs[bit / 8] |= 1 << (bit % 8);
    }
    count
}

/// The inverse of [`encode`]. Other bytes give nonsense, which [`are_sound`] can tell.
pub fn decode(bytes: Vec<u8>, documents: u32) -> IdSet {
    if Coding::by_length(bytes.len(), documents) == Coding::Bitmap {
        return IdSet::of_bits(bytes);
    }
    let pieces =
        || bytes.chunks(CELL).zip(0..).filter_map(|(piece, index)| Piece::parse(piece, index));
    let mut ids = Vec::with_capacity(pieces().map(|piece| piece.count).sum::<usize>() + 8);
    pieces().for_each(|piece| piece.push_ids(&mut ids));
    IdSet::Listed(ids)
}

/// The ids in one piece of a list.
pub fn decode_piece(piece: Vec<u8>, coding: Coding, index: u32) -> Vec<DocId> {
    if coding == Coding::Bitmap {
        let first = index.saturating_mul(8 * CELL as u32);
        let ids = IdSet::of_bits(piece).into_ids().into_iter();
        return ids.map(|id| DocId(id.0.saturating_add(first))).collect();
    }
    let mut ids = Vec::new();
    Piece::parse(&piece, index).into_iter().for_each(|piece| piece.push_ids(&mut ids));
    ids
}

/// Whether [`encode`] would take these ids.
pub fn are_sound(ids: &[DocId], documents: u32) -> bool {
    ids.is_sorted_by(|a, b| a < b) && ids.last().is_none_or(|last| last.0 < documents)
}

struct Piece<'a> {
    count: usize,
    has_two_low_bytes: bool,
    base: u32,
    code: &'a [u8],
}

/// For each byte of highs, how many zeros come before each of its ones; and how many ones it has.
static ZEROS_BEFORE: [([u16; 8], u8); 256] = {
    let (mut table, mut byte) = ([([0; 8], 0); 256], 0);
    while byte < table.len() {
        let (mut rest, mut ones) = (byte, 0);
        while rest != 0 {
            table[byte].0[ones] = rest.trailing_zeros() as u16 - ones as u16;
            (rest, ones) = (rest & (rest - 1), ones + 1);
        }
        table[byte].1 = ones as u8;
        byte += 1;
    }
    table
};

impl<'a> Piece<'a> {
    /// `None` for a last piece that is too short to hold anything.
    fn parse(mut code: &'a [u8], index: u32) -> Option<Self> {
        let mut number = || code.split_off(..2).map(|two| u16::from_be_bytes([two[0], two[1]]));
        let (first, base) = (number()?, if index == 0 { 0 } else { number()? });
        let (count, has_two_low_bytes) = ((first & !TWO_LOW_BYTES).into(), first >= TWO_LOW_BYTES);
        Some(Self { count, has_two_low_bytes, base: base.into(), code })
    }

    fn push_ids(&self, ids: &mut Vec<DocId>) {
        match self.has_two_low_bytes {
            false => self.push_with::<1>(ids),
            true => self.push_with::<2>(ids),
        }
    }

    /// Each byte of highs writes eight ids, of which the next overwrites the surplus. So no branch
    /// depends on the ids, and the eight are worked out side by side.
    fn push_with<const LOW: usize>(&self, ids: &mut Vec<DocId>) {
        let (start, lows) = (ids.len(), self.code.as_chunks::<LOW>().0);
        ids.resize(start + self.count + 8, DocId(0));
        let (out, mut done, mut high) = (&mut ids[start..], 0, self.base);
        for &byte in self.code.get(self.count * LOW..).unwrap_or_default() {
            if done >= self.count {
                break;
            }
            let (zeros, ones) = &ZEROS_BEFORE[usize::from(byte)];
            let lows =
                lows[done..].first_chunk::<8>().copied().unwrap_or_else(|| padded(&lows[done..]));
            let low = |at: usize| {
                u32::from(lows[at][0]) | u32::from(lows[at][LOW - 1]) << (8 * (LOW - 1))
            };
            let eight: [_; 8] = std::array::from_fn(|at| {
                DocId((high + u32::from(zeros[at])) << (8 * LOW) | low(at))
            });
            out[done..done + 8].copy_from_slice(&eight);
            (done, high) = (done + usize::from(*ones), high + 8 - u32::from(*ones));
        }
        ids.truncate(start + self.count);
    }
}

#[cold]
fn padded<const LOW: usize>(lows: &[[u8; LOW]]) -> [[u8; LOW]; 8] {
    std::array::from_fn(|at| lows.get(at).copied().unwrap_or([0; LOW]))
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn ids_come_back_whole_and_piece_by_piece_in_the_length_of_their_class() {
        let (mut random, mut lengths) = (fastrand::Rng::with_seed(1), BTreeMap::new());
        for documents in [1, 8, 64, 65, 257, 30_109, 65_537, 1 << 21] {
            let classes = (0..=21).map(|power| 1u32 << power);
            for count in
                classes.flat_map(|class| [class / 2 + 1, class]).filter(|&count| count <= documents)
            {
                let (step, half) = (documents / count, count / 2);
                let spread = (0..count).map(|at| at * step + random.u32(..step)).collect();
                let at_both_ends = (0..half).chain(documents - (count - half)..documents).collect();
                for ids in [spread, at_both_ends, Vec::from_iter(documents - count..documents)] {
                    let ids = Vec::from_iter(ids.into_iter().map(DocId));
                    let bytes = encode(&ids, documents);
                    let class =
                        if documents <= SMALL_AUDIENCE { 0 } else { count.next_power_of_two() };
                    assert_eq!(
                        *lengths.entry((documents, class)).or_insert(bytes.len()),
                        bytes.len()
                    );
                    let coding = Coding::by_length(bytes.len(), documents);
                    let piece =
                        |(piece, index): (&[u8], u32)| decode_piece(piece.to_vec(), coding, index);
                    assert!(bytes.chunks(CELL).zip(0..).flat_map(piece).eq(ids.iter().copied()));
                    assert!(decode(bytes, documents).into_ids() == ids, "{count} of {documents}");
                }
            }
        }
    }

    #[test]
    fn noise_decodes_without_a_panic_and_is_not_sound() {
        let mut random = fastrand::Rng::with_seed(1);
        for len in (0..300).chain([CELL, 3 * CELL + 1]) {
            let mut noise = vec![0; len];
            random.fill(&mut noise);
            let ids = decode(noise, 1 << 21).into_ids();
            assert!(ids.len() < 16 || !are_sound(&ids, 1 << 21));
        }
    }
}
