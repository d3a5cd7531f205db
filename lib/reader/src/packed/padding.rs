//! Fake lists and pages, which blur how many words an audience has.
//!
//! A stranger can send mail with a word, and wait until it is merged with older mail. The merged index has one
//! entry more if the word is new, and the store can count the entries of each length. So each such count is raised
//! by a secret random number, which is far larger than one.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::fake_keywords;
use hushdex_scheme::packed::list;

use super::{Masked, Masker};

/// The number of fake lists of each length is drawn from below this, however few real ones there are.
const LIST_NOISE: u64 = 96;

/// The same for a book's pages. A page holds about a hundred words, so fewer will do.
pub(super) const PAGE_NOISE: u64 = 8;

/// That bound grows by this fraction of the real entries.
const NOISE_FRACTION: u64 = 16;

impl Masker<'_> {
    /// The lists of no keyword that go with the real ones, given how many of those there are of each length.
    pub fn fake_lists(&self, real: &BTreeMap<usize, u64>) -> impl Iterator<Item = Masked> {
        let classes = 0..=self.documents().max(1).next_power_of_two().ilog2();
        let lengths = BTreeSet::from_iter(
            classes.map(|class| list::encoded_len(1 << class, self.documents())),
        );
        let lengths = lengths.into_iter().flat_map(|len| {
            let real = real.get(&len).copied().unwrap_or(0);
            let noise = self.noise("lists", len, LIST_NOISE, real);
            // A small audience may have a single message, whose keywords the entries would otherwise count.
            let rounding = if self.is_small() { fake_keywords(real + noise) } else { 0 };
            std::iter::repeat_n(len, (noise + rounding) as usize)
        });
        lengths.enumerate().map(|(number, len)| {
            let tag = self.list_tag(&format!("fake:{number}"));
            Masked { tag, bytes: self.apply(&self.keys.list_key(tag), vec![0; len]) }
        })
    }

    /// How many fake entries of this kind and length go with so many real ones.
    pub(super) fn noise(&self, kind: &str, len: usize, least_bound: u64, real: u64) -> u64 {
        self.keys.noise(kind, len) % (least_bound + real / NOISE_FRACTION)
    }
}
