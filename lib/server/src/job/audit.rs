//! How a job proves that it saw every row exactly once, and lost none of its answers.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, CellKey, Census, Hits, Shard, StoredManifest, Table, Tally};
use hushdex_store::export::{Part, Piece, Stretch};
use serde::{Deserialize, Serialize};

use super::TrapdoorId;
use crate::{Error, Result};

/// What some mappers read and found. Audits add up, in any order.
#[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Audit {
    #[serde(with = "as_pairs")]
    shards: BTreeMap<Shard, Seen>,
    /// A sum over every id found, for every trapdoor.
    hits: u64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
struct Seen {
    rows: u64,
    bytes: u64,
    fingerprint: u64,
}

/// Written once, by the reducer that found the audits complete.
#[derive(Debug, PartialEq, Serialize, Deserialize)]
pub struct Receipt {
    manifest: u64,
    pub(super) trapdoors: BTreeSet<TrapdoorId>,
    hits: u64,
}

impl Audit {
    /// What mappers would see of these parts.
    pub fn of_parts(parts: &[Part]) -> Self {
        let mut audit = Self::default();
        for (shard, &Stretch { rows, bytes, fingerprint, .. }) in
            parts.iter().flat_map(Part::shards)
        {
            audit.add(shard, Seen { rows, bytes, fingerprint });
        }
        audit
    }

    pub fn saw(&mut self, piece: &Piece<'_>) {
        let seen =
            Seen { rows: (!piece.continues).into(), bytes: 0, fingerprint: piece.fingerprint() };
        self.add(Shard::of(piece.table, &piece.row), seen);
    }

    /// Counts the bytes of a cell that was seen. Only [`Audit::census`] needs them.
    pub fn weighed(&mut self, cell: &Cell<'_>) {
        let bytes = (CellKey::LEN + cell.stored().len()) as u64;
        self.add(Shard::of(cell.key().table(), &cell.key().row), Seen { bytes, ..Seen::default() });
    }

    pub fn census(&self) -> Census {
        let tally = |seen: &Seen| Tally { bytes: seen.bytes, fingerprint: seen.fingerprint };
        self.shards.iter().map(|(shard, seen)| (*shard, tally(seen))).collect()
    }

    pub fn rows(&self, of: impl Fn(&Shard) -> bool) -> u64 {
        self.shards.iter().filter(|(shard, _)| of(shard)).map(|(_, seen)| seen.rows).sum()
    }

    pub fn found(&mut self, trapdoor: TrapdoorId, hits: &Hits) {
        let weight = u64::from_be_bytes(trapdoor.0) | 1;
        let ids = hits.iter().fold(0u64, |sum, hit| sum.wrapping_add(u64::from(hit.id.0) + 1));
        self.hits = self.hits.wrapping_add(weight.wrapping_mul(ids));
    }

    pub fn merge(&mut self, other: Self) {
        other.shards.into_iter().for_each(|(shard, seen)| self.add(shard, seen));
        self.hits = self.hits.wrapping_add(other.hits);
    }

    /// Fails, naming the regions, unless the mappers saw just the rows of `table` that the
    /// manifest describes.
    pub fn confirm(&self, manifest: &StoredManifest, table: Table) -> Result<()> {
        self.confirm_share(manifest, &manifest.census, table)
    }

    /// As [`Self::confirm`], for a job whose files add up to `census`.
    pub fn confirm_share(
        &self,
        manifest: &StoredManifest,
        census: &Census,
        table: Table,
    ) -> Result<()> {
        let expected = census.iter().map(|(shard, _)| shard);
        let shards: BTreeSet<_> = expected.chain(self.shards.keys().copied()).collect();
        let faults: Vec<_> = (shards.into_iter().filter(|shard| shard.table == table))
            .filter_map(|shard| self.fault(manifest, shard, census.get(&shard)))
            .collect();
        match faults.len() {
            0 => Ok(()),
            1..=8 => Err(Error::IncompleteExport(faults.join("; "))),
            all => Err(Error::IncompleteExport(format!(
                "{}; and {} more",
                faults[..8].join("; "),
                all - 8
            ))),
        }
    }

    pub fn receipt(&self, manifest: &StoredManifest, trapdoors: BTreeSet<TrapdoorId>) -> Receipt {
        Receipt { manifest: manifest.checksum(), trapdoors, hits: self.hits }
    }

    fn add(&mut self, shard: Shard, more: Seen) {
        let seen = self.shards.entry(shard).or_default();
        seen.rows = seen.rows.wrapping_add(more.rows);
        seen.bytes = seen.bytes.wrapping_add(more.bytes);
        seen.fingerprint = seen.fingerprint.wrapping_add(more.fingerprint);
    }

    fn fault(&self, manifest: &StoredManifest, shard: Shard, due: Tally) -> Option<String> {
        let seen = self.shards.get(&shard).copied().unwrap_or_default();
        if seen.fingerprint == due.fingerprint {
            return None;
        }
        // A row that comes in pieces may be counted twice, so the count only explains.
        let is_counted = shard.table == Table::Search && due == manifest.census.get(&shard);
        let rows = (manifest.segment(shard.segment).filter(|_| is_counted))
            .and_then(|segment| segment.search_rows_in(shard.region));
        Some(match rows {
            Some(rows) if rows != seen.rows => {
                format!("{shard} has {} rows, not {rows}", seen.rows)
            }
            _ => format!("{shard} has rows that are missing, doubled or of another generation"),
        })
    }
}

impl Receipt {
    /// `found` is an audit of the hits that arrived with this receipt.
    pub(super) fn confirm(&self, manifest: &StoredManifest, found: &Audit) -> Result<()> {
        if self.manifest != manifest.checksum() {
            return Err(Error::IncompleteResults("they are from another export"));
        }
        if self.hits != found.hits {
            return Err(Error::IncompleteResults("a file of hits is missing, doubled or damaged"));
        }
        Ok(())
    }
}

/// JSON has no maps with structured keys.
mod as_pairs {
    use serde::{Deserialize, Deserializer, Serializer};

    use super::{BTreeMap, Seen, Shard};

    pub fn serialize<S: Serializer>(map: &BTreeMap<Shard, Seen>, to: S) -> Result<S::Ok, S::Error> {
        to.collect_seq(map)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(
        from: D,
    ) -> Result<BTreeMap<Shard, Seen>, D::Error> {
        Ok(Vec::deserialize(from)?.into_iter().collect())
    }
}
