use std::ops::Not;

use crate::selection::Selection;

/// Some documents, or all but those. So `a NOT b` never has to list everything.
pub struct Set {
    pub hits: Selection,
    pub is_complement: bool,
}

impl Set {
    pub fn of(hits: Selection) -> Self {
        Self { hits, is_complement: false }
    }

    pub fn all_of(sets: impl Iterator<Item = Self>) -> Self {
        sets.reduce(Self::intersect).unwrap_or(!Self::of(Selection::default()))
    }

    /// The documents themselves, given all that there are.
    pub fn within(self, everything: Option<&Selection>) -> Selection {
        match everything.filter(|_| self.is_complement) {
            Some(everything) => Self::of(everything.clone()).intersect(self).hits,
            None => self.hits,
        }
    }

    fn intersect(mut self, other: Self) -> Self {
        match (self.is_complement, other.is_complement) {
            (true, true) => self.hits.unite(other.hits),
            (true, false) => return other.intersect(self),
            (false, true) => self.hits.subtract(&other.hits),
            (false, false) => self.hits.intersect(&other.hits),
        }
        self
    }
}

impl Not for Set {
    type Output = Self;

    fn not(self) -> Self {
        Self { is_complement: !self.is_complement, ..self }
    }
}
