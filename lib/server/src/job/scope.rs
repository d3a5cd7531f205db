//! Which of an export's files a job reads, and so what its mappers must have seen.
#![warn(missing_docs)]

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Census, RowKey, StoredManifest, Table};
use hushdex_store::export::{Part, Parts};
use serde::{Deserialize, Serialize};

/// Rows that a job must see if they exist.
pub type Rows = BTreeSet<(Table, RowKey)>;

/// The lengths of the files that an export's tables really have.
pub struct RootOptions(pub BTreeMap<(Table, String), u64>);

impl RootOptions {
    /// From lines that start with a length and end with a path, as of `hadoop fs -du` and `wc -c`.
    pub fn parse(text: &str) -> Self {
        let file = |line: &str| {
            let (folder, name) = line
                .rsplit_once('/')
                .filter(|(_, name)| !name.starts_with(['_', '.']) && !name.ends_with(".json"))?;
            let table = Table::ALL
                .into_iter()
                .find(|it| folder.rsplit(['/', ' ']).next() == Some(it.name()))?;
            Some(((table, name.to_owned()), line.split_whitespace().next()?.parse().ok()?))
        };
        Self(text.lines().filter_map(file).collect())
    }

    /// As [`Self::parse`], of one among the exports that `text` lists.
    pub fn of_folder(text: &str, folder: &str) -> Self {
        let own = text.lines().filter(|line| line.rsplit(['/', ' ']).nth(2) == Some(folder));
        Self::parse(&Vec::from_iter(own).join("\n"))
    }

    /// `parts`, unless the files have been renamed, cut or compressed since. A generation that shares
    /// files has nothing else to go by.
    pub fn admit(&self, parts: Parts) -> Option<Parts> {
        let listed = parts.all.iter().map(|part| ((part.table, part.name.to_string()), part.len));
        (self.0 == listed.collect() || parts.are_shared()).then_some(parts)
    }
}

/// What one job reads, beside the meta table.
#[derive(Serialize, Deserialize)]
pub struct Scope {
    /// `None` for whole tables whose parts are not known.
    pub parts: Option<Vec<Part>>,
    /// Tables and files, from the export's folder.
    pub inputs: Vec<String>,
}

impl Enveloped for Scope {
    const KIND: &'static str = "scope";
}

impl Scope {
    /// Those parts of some tables that are needed; or with no list of parts, all.
    pub fn of(
        parts: Option<Parts>,
        tables: &BTreeSet<Table>,
        is_needed: impl Fn(&Part) -> bool,
    ) -> Self {
        let tables = tables.iter().copied().filter(|&table| table != Table::Meta);
        let Some(Parts { all, .. }) = parts else {
            return Self { parts: None, inputs: tables.map(|table| table.to_string()).collect() };
        };
        let (mut chosen, mut inputs) = (Vec::new(), Vec::new());
        for table in tables {
            let (needed, spared): (Vec<_>, Vec<_>) =
                all.iter().filter(|part| part.table == table).partition(|part| is_needed(part));
            // A folder makes a shorter command than its files do.
            let is_folder = spared.is_empty() && needed.iter().any(|part| part.folder.is_none());
            inputs.extend(is_folder.then(|| table.to_string()));
            let files = needed.iter().filter(|part| !is_folder || part.folder.is_some());
            inputs.extend(files.map(|part| part.path()));
            chosen.extend(needed.into_iter().cloned());
        }
        Self { parts: Some(chosen), inputs }
    }

    /// The same, with no folder in place of known files.
    pub fn by_files(self) -> Self {
        let files = self.parts.as_ref().map(|parts| parts.iter().map(Part::path).collect());
        Self { inputs: files.unwrap_or(self.inputs), parts: self.parts }
    }

    /// What the job's tables add up to.
    pub fn census(&self, manifest: &StoredManifest) -> Census {
        let Some(parts) = &self.parts else { return manifest.census.clone() };
        let meta = manifest.census.iter().filter(|(shard, _)| shard.table == Table::Meta);
        meta.chain(Part::census(parts).iter()).collect()
    }
}
