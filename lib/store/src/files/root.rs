//! The root: a store's manifest, and the files that its cells are in.

use std::collections::BTreeMap;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{FORMAT, Manifest, RowKey, SegmentId, StoredManifest};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::family::{Family, Role, Run};
use super::name::{FileName, random_id};
use super::sorted::SortedFile;
use super::{Filled, ROOT};
use crate::{Error, Result};

/// Each run is over twice as large as all later ones together, so no sound family comes near this.
const MOST_RUNS: usize = 40;

/// The runs of each family, oldest first.
pub type Families = BTreeMap<Family, Vec<Run>>;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Root {
    /// It counts the store's roots, also through the removal of a collection.
    pub number: u64,
    /// Random, so that no two roots have the same bytes.
    #[serde(with = "hex")]
    pub id: [u8; 16],
    pub manifest: Option<StoredManifest>,
    #[serde(serialize_with = "write_families", deserialize_with = "read_families")]
    pub families: Families,
    /// The files that were replaced, each with the Unix time until which it is kept for readers.
    pub retired: BTreeMap<FileName, u64>,
    /// In a cache, what it has of each segment.
    #[serde(default, skip_serializing_if = "BTreeMap::is_empty")]
    pub filled: BTreeMap<SegmentId, Filled>,
}

impl Enveloped for Root {
    const KIND: &'static str = "root";

    fn format(&self) -> u32 {
        FORMAT
    }
}

impl Root {
    pub fn empty(number: u64) -> Result<Self> {
        let (families, retired, filled) = Default::default();
        Ok(Self { number, id: random_id()?, manifest: None, families, retired, filled })
    }

    /// The envelope is there twice, since nothing could be read without it.
    pub fn to_bytes(&self) -> Vec<u8> {
        self.to_line().repeat(2)
    }

    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let (first, second) = bytes.split_at(bytes.len() / 2);
        let root = Self::from_line(first).or_else(|_| Self::from_line(second));
        let root = root.map_err(|error| Error::InFile { path: ROOT.into(), error })?;
        let fits = |(family, runs): (&Family, &Vec<Run>)| {
            root.manifest.as_ref().is_some_and(|manifest| belongs_to(manifest, family))
                && runs.len() <= MOST_RUNS
                && runs.iter().all(Run::is_well_formed)
        };
        if root.number == u64::MAX || !root.families.iter().all(fits) {
            return Err(Error::damaged(format!("the files that {ROOT} lists do not fit together")));
        }
        Ok(root)
    }

    pub fn files(&self) -> impl Iterator<Item = &SortedFile> {
        self.families.values().flatten().flat_map(|run| &run.0)
    }
}

/// Whether a family is the collection's, and not of a segment that was dropped or given up.
pub fn belongs_to(manifest: &Manifest, family: &Family) -> bool {
    match family.role {
        Role::Meta => family.segment == RowKey::MANIFEST.segment,
        _ => manifest.segment(family.segment).is_some(),
    }
}

/// JSON's keys can only be strings, so the map is a list of pairs.
fn write_families<S: Serializer>(families: &Families, to: S) -> Result<S::Ok, S::Error> {
    to.collect_seq(families)
}

fn read_families<'de, D: Deserializer<'de>>(from: D) -> Result<Families, D::Error> {
    Vec::<(Family, Vec<Run>)>::deserialize(from).map(Families::from_iter)
}
