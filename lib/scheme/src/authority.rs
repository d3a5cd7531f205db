//! What a signed manifest commits to beyond itself: its ancestors, and every row of the meta table.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::{Cell, Digest, Error, Generation, PublicKey, Result, RowKey, Tag};

/// The part of a manifest that says who signs it, and what it commits to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Authority {
    /// It outlives epochs.
    pub public_key: PublicKey,
    /// Of the manifest that this one was made from. Zero for a first build.
    pub parent_hash: Digest,
    /// The number starts at 1, and rises with each new epoch.
    pub epoch_number: u64,
    /// The catalog, the tombstones, every grant and every page of the lineage, by their tags.
    pub rows: BTreeMap<Tag, Digest>,
    /// The changes that led here.
    pub lineage: Lineage,
}

impl Authority {
    /// What [`Self::rows`] has for the cells of one row.
    pub fn row_hash(cells: &[Cell<'_>]) -> Digest {
        let keys: Vec<_> = cells.iter().map(|cell| cell.key().to_bytes()).collect();
        let parts = keys.iter().zip(cells).flat_map(|(key, cell)| [&key[..], cell.value()]);
        Digest::of("meta row", &parts.collect::<Vec<_>>())
    }

    /// Fails unless `cells` are all that the row of this tag should have.
    pub fn confirm_row(&self, tag: Tag, cells: &[Cell<'_>]) -> Result<()> {
        let found = (!cells.is_empty()).then(|| Self::row_hash(cells));
        if self.rows.get(&tag) == found.as_ref() {
            return Ok(());
        }
        let what = match u128::from_be_bytes(tag.0) {
            1 => "the catalog",
            ..Lineage::LAST_TAG => "a page of the lineage",
            _ if tag < RowKey::tombstones(RowKey::TOMBSTONE_LEVELS).tag => {
                "the record of deletions"
            }
            _ => "a grant",
        };
        let fault =
            if cells.is_empty() { "is missing" } else { "is not the one that the owner signed" };
        Err(Error::Damaged(format!("{what}, row {tag} of the meta table, {fault}")))
    }
}

/// The change of each earlier generation, from `first` on. The older ones are filed in pages in the
/// meta table, so the manifest stays small.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Lineage {
    /// The oldest generation that is known.
    pub first: Generation,
    /// How many changes the pages have.
    pub filed: u64,
    /// The rest, up to the parent's.
    pub recent: Vec<Tag>,
}

impl Lineage {
    /// The changes in a full page.
    pub const PAGE: u64 = 1024;
    /// This many recent changes are worth filing.
    pub const DUE: usize = 32;
    const LAST_TAG: u128 = 1 << 64;

    /// With no ancestors before this generation.
    pub fn starting_at(first: Generation) -> Self {
        Self { first, filed: 0, recent: Vec::new() }
    }

    /// The row of the page with this number, from 0.
    pub fn page_row(page: u64) -> RowKey {
        RowKey::meta(Tag((2 + u128::from(page)).to_be_bytes()))
    }

    /// The generation that it leads up to.
    pub(crate) fn end(&self) -> Option<Generation> {
        self.first.0.checked_add(self.filed)?.checked_add(self.recent.len() as u64).map(Generation)
    }
}
