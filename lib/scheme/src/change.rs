use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::envelope::Enveloped;
use crate::{Cell, CellKey, Manifest, Result, RowKey, StoredManifest, Table};

/// One update: absolute puts and deletes, and the manifest that describes the result.
///
/// It applies whole or not at all, and only to the generation before its manifest's.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct ChangeSet {
    pub manifest: StoredManifest,
    /// The new content of each cell that changes; `None` deletes it.
    #[serde(serialize_with = "write_cells", deserialize_with = "read_cells")]
    pub cells: Cells,
}

type Cells = BTreeMap<CellKey, Option<Cell<'static>>>;

impl Enveloped for ChangeSet {
    const KIND: &'static str = "change";

    fn format(&self) -> u32 {
        self.manifest.format
    }
}

impl ChangeSet {
    /// The change that makes staged cells a collection.
    pub fn publishing(manifest: StoredManifest) -> Self {
        Self { manifest, cells: BTreeMap::new() }
    }

    /// Fails unless the meta table will be what the new manifest says, given that it is what
    /// `current` says. What is salvaged into an empty store needs only its catalog.
    pub fn confirm_meta(&self, current: Option<&Manifest>) -> Result<()> {
        // An unsigned collection is only ever carried, and nothing vouches for its rows.
        if !self.manifest.is_signed() {
            return Ok(());
        }
        let next = &self.manifest.authority;
        let before = current.map(|current| &current.authority.rows);
        let mut rows = BTreeMap::<_, Vec<_>>::new();
        for (key, cell) in self.cells.iter().filter(|(key, _)| key.table() == Table::Meta) {
            rows.entry(key.row.tag).or_default().extend(cell.clone());
        }
        for &tag in next.rows.keys().chain(before.into_iter().flat_map(BTreeMap::keys)) {
            if next.rows.get(&tag) != before.and_then(|before| before.get(&tag)) {
                rows.entry(tag).or_default();
            }
        }
        if current.is_none() && self.manifest.is_salvaged() {
            rows.retain(|&tag, _| tag == RowKey::CATALOG.tag);
        }
        rows.iter().try_for_each(|(&tag, cells)| next.confirm_row(tag, cells))
    }
}

/// A list of cells to put, and a list of keys to delete.
fn write_cells<S: Serializer>(cells: &Cells, to: S) -> Result<S::Ok, S::Error> {
    let deletes = cells.iter().filter(|(_, cell)| cell.is_none());
    let deletes: Vec<_> = deletes.map(|(key, _)| hex::encode(key.to_bytes())).collect();
    (cells.values().flatten().collect::<Vec<_>>(), deletes).serialize(to)
}

fn read_cells<'de, D: Deserializer<'de>>(from: D) -> Result<Cells, D::Error> {
    let (puts, deletes) = <(Vec<Cell<'static>>, Vec<String>)>::deserialize(from)?;
    let mut cells: Cells = puts.into_iter().map(|cell| (*cell.key(), Some(cell))).collect();
    for key in deletes {
        let key = hex::decode(key).ok().and_then(|key| CellKey::from_bytes(&key));
        cells.insert(key.ok_or_else(|| de::Error::custom("not a key"))?, None);
    }
    Ok(cells)
}
