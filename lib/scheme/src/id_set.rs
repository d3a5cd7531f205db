//! A set of ids in whichever form it came, so that a common keyword's need never be listed.
#![warn(missing_docs)]

use std::ops::Range;

use crate::DocId;
use crate::bits::{self, Sieve};

/// Some ids of one segment.
#[derive(Clone, Debug)]
pub enum IdSet {
    /// Ascending.
    Listed(Vec<DocId>),
    /// Id `i` is bit `i % 8` of byte `i / 8`. The length is a multiple of [`IdSet::BLOCK`].
    Bits(Vec<u8>),
}

impl Default for IdSet {
    fn default() -> Self {
        Self::Listed(Vec::new())
    }
}

impl IdSet {
    /// Bits come in blocks of this many bytes.
    pub const BLOCK: usize = 32;

    /// From bytes of any length.
    pub fn of_bits(mut bytes: Vec<u8>) -> Self {
        bytes.resize(bytes.len().next_multiple_of(Self::BLOCK), 0);
        Self::Bits(bytes)
    }

    /// Every id of a range.
    pub fn of_range(ids: Range<u32>) -> Self {
        if ids.len() <= ids.end as usize / 32 {
            return Self::Listed(ids.map(DocId).collect());
        }
        let (first, last) = (ids.start as usize / 8, (ids.end as usize - 1) / 8);
        let mut bytes = vec![0; (last + 1).next_multiple_of(Self::BLOCK)];
        bytes[first..=last].fill(0xff);
        bytes[first] &= 0xff << (ids.start % 8);
        bytes[last] &= 0xff >> (7 - (ids.end - 1) % 8);
        Self::Bits(bytes)
    }

    /// How many ids are `first` or higher.
    pub fn count_from(&self, first: DocId) -> usize {
        match self {
            Self::Listed(ids) => ids.len() - ids.partition_point(|&id| id < first),
            Self::Bits(bytes) => {
                words_from(bytes, first).map(|(_, word)| word.count_ones() as usize).sum()
            }
        }
    }

    /// How many ids are in a range.
    pub fn count_within(&self, range: Range<u32>) -> usize {
        match self {
            Self::Listed(_) => self
                .count_from(DocId(range.start))
                .saturating_sub(self.count_from(DocId(range.end))),
            Self::Bits(bytes) => {
                let words = words_from(bytes, DocId(range.start));
                let below_end =
                    |(base, word): (u32, u64)| word << 64u32.saturating_sub(range.end - base);
                let words = words.take_while(|&(base, _)| base < range.end).map(below_end);
                words.map(|word| word.count_ones() as usize).sum()
            }
        }
    }

    /// The ids that are `first` or higher, ascending.
    pub fn iter_from(&self, first: DocId) -> impl Iterator<Item = DocId> {
        let (listed, bytes) = match self {
            Self::Listed(ids) => (&ids[ids.partition_point(|&id| id < first)..], &[][..]),
            Self::Bits(bytes) => (&[][..], &bytes[..]),
        };
        let ones = |(base, word): (u32, u64)| {
            let words = std::iter::successors(Some(word), |word| Some(word & word.wrapping_sub(1)));
            words.take_while(|&word| word != 0).map(move |word| DocId(base + word.trailing_zeros()))
        };
        listed.iter().copied().chain(words_from(bytes, first).flat_map(ones))
    }

    /// Whether it has this id.
    pub fn contains(&self, id: DocId) -> bool {
        match self {
            Self::Listed(ids) => ids.binary_search(&id).is_ok(),
            Self::Bits(bytes) => {
                bytes.get(id.0 as usize / 8).is_some_and(|byte| byte >> (id.0 % 8) & 1 == 1)
            }
        }
    }

    /// The ids, ascending.
    pub fn into_ids(self) -> Vec<DocId> {
        let bytes = match self {
            Self::Listed(ids) => return ids,
            Self::Bits(bytes) => bytes,
        };
        let (mut ids, mut sieve) = (Vec::with_capacity(bits::count(&bytes)), Sieve::default());
        let runs = bytes.as_chunks().0.chunks(Sieve::MAX_BLOCKS);
        for (blocks, first) in runs.zip((0..).step_by(Sieve::MAX_BLOCKS)) {
            sieve.push_ids(&mut ids, blocks, first, 1);
        }
        ids
    }

    /// Keeps the ids that `other` has too.
    pub fn intersect(&mut self, other: &Self) {
        match (&mut *self, other) {
            (Self::Listed(ids), _) => other.sift(ids, true),
            (Self::Bits(bytes), Self::Bits(more)) => {
                bytes.truncate(more.len());
                bytes.iter_mut().zip(more).for_each(|(byte, more)| *byte &= more);
            }
            (Self::Bits(_), Self::Listed(ids)) => {
                let mut ids = ids.clone();
                self.sift(&mut ids, true);
                *self = Self::Listed(ids);
            }
        }
    }

    /// Takes out the ids of `other`.
    pub fn subtract(&mut self, other: &Self) {
        match (self, other) {
            (Self::Listed(ids), _) => other.sift(ids, false),
            (Self::Bits(bytes), Self::Bits(less)) => {
                bytes.iter_mut().zip(less).for_each(|(byte, less)| *byte &= !less);
            }
            (Self::Bits(bytes), Self::Listed(ids)) => {
                for id in ids {
                    if let Some(byte) = bytes.get_mut(id.0 as usize / 8) {
                        *byte &= !(1 << (id.0 % 8));
                    }
                }
            }
        }
    }

    /// Adds the ids of `other`.
    pub fn unite(&mut self, other: Self) {
        *self = match (std::mem::take(self), other) {
            (Self::Listed(none), all) | (all, Self::Listed(none)) if none.is_empty() => all,
            (Self::Listed(mut ids), Self::Listed(mut more)) => {
                ids.append(&mut more);
                // The stable sort sees the two runs and merges them.
                ids.sort();
                ids.dedup();
                // Beyond this, bits are smaller, and take the next list without a merge.
                match ids.last().is_some_and(|last| ids.len() > last.0 as usize / 32) {
                    true => with_ids(Vec::new(), &ids),
                    false => Self::Listed(ids),
                }
            }
            (Self::Bits(bytes), Self::Listed(ids)) | (Self::Listed(ids), Self::Bits(bytes)) => {
                with_ids(bytes, &ids)
            }
            (Self::Bits(mut bytes), Self::Bits(more)) => {
                bytes.resize(bytes.len().max(more.len()), 0);
                bytes.iter_mut().zip(more).for_each(|(byte, more)| *byte |= more);
                Self::Bits(bytes)
            }
        };
    }

    /// Keeps those of `ids` that are in this set, or else those that are not.
    fn sift(&self, ids: &mut Vec<DocId>, keeps_members: bool) {
        // A search costs as much as setting some tens of bits, or clearing some thousands.
        let cost_of_bits =
            |own: &[DocId]| own.len() / 32 + own.last().map_or(0, |last| last.0 as usize / 4096);
        match self {
            Self::Listed(own) if own.is_empty() && !keeps_members => {}
            Self::Listed(own) if ids.len() > cost_of_bits(own) => {
                with_ids(Vec::new(), own).sift(ids, keeps_members)
            }
            _ => {
                // With no branch on each id, which would often be mispredicted.
                let mut kept = 0;
                for at in 0..ids.len() {
                    ids[kept] = ids[at];
                    kept += usize::from(self.contains(ids[at]) == keeps_members);
                }
                ids.truncate(kept);
            }
        }
    }
}

fn with_ids(mut bytes: Vec<u8>, ids: &[DocId]) -> IdSet {
    bytes.resize(bytes.len().max(ids.last().map_or(0, |last| last.0 as usize / 8 + 1)), 0);
    ids.iter().for_each(|id| bytes[id.0 as usize / 8] |= 1 << (id.0 % 8));
    IdSet::of_bits(bytes)
}

/// Each word with the id of its lowest bit, less the bits below `first`.
fn words_from(bytes: &[u8], first: DocId) -> impl Iterator<Item = (u32, u64)> {
    let words = bytes.as_chunks().0.iter().enumerate().skip(first.0 as usize / 64);
    words.map(move |(at, word)| {
        let base = at as u32 * 64;
        (base, u64::from_le_bytes(*word) & u64::MAX << first.0.saturating_sub(base))
    })
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn every_form_does_what_a_plain_set_does() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut draw = || {
            let end = *random.choice(&[1, 9, 64, 300, 70_000]).unwrap();
            let range = random.u32(..end)..end;
            let ids = BTreeSet::from_iter((0..random.u32(..200)).map(|_| DocId(random.u32(..end))));
            let listed = Vec::from_iter(ids.iter().copied());
            match random.u8(..3) {
                0 => (IdSet::Listed(listed), ids),
                1 => (with_ids(Vec::new(), &listed), ids),
                _ => (IdSet::of_range(range.clone()), range.map(DocId).collect()),
            }
        };
        for round in 0..400 {
            let ((a, plain_a), (b, plain_b), first) = (draw(), draw(), DocId(round));
            let mut sets = [a.clone(), a.clone(), a];
            sets[0].intersect(&b);
            sets[1].subtract(&b);
            sets[2].unite(b);
            for (set, due) in sets.into_iter().zip([
                &plain_a & &plain_b,
                &plain_a - &plain_b,
                &plain_a | &plain_b,
            ]) {
                assert_eq!(set.contains(first), due.contains(&first));
                assert_eq!(set.count_from(first), due.range(first..).count());
                let ids = round / 2..round * 7 % 330;
                assert_eq!(
                    set.count_within(ids.clone()),
                    due.iter().filter(|id| ids.contains(&id.0)).count()
                );
                assert!(set.iter_from(first).eq(due.range(first..).copied()));
                assert!(set.into_ids().iter().eq(&due));
            }
        }
    }
}
