//! Keeps each level of the tombstones in a sealed row of the meta table.
//!
//! ```text
//! row   nonce (12) | sealed: the number of tombstones (4) | tombstones (16 each) | zeros to a multiple of 1,024
//! ```

use std::collections::BTreeMap;

use hushdex_scheme::{Cell, Hit, Kind, RowKey};
use hushdex_server::{Server, meta_row};

use super::tombstones::Tombstone;
use super::{Cache, Owner, Tombstones};
use crate::prf::Secret;
use crate::{Error, Result};

const LABEL: &str = "tombstones";
/// Hides how many tombstones a change has made.
const PADDING: usize = 1024;

impl Tombstones {
    /// The entries of one level, from the opened text of its row.
    pub fn parse_level(text: &[u8]) -> Option<Vec<Tombstone>> {
        let (count, entries) = text.split_first_chunk()?;
        Some(entries.as_chunks().0.get(..u32::from_be_bytes(*count) as usize)?.to_vec())
    }

    fn confirm_limit(&self) -> Result<()> {
        let stored: usize = self.levels.values().map(Vec::len).sum();
        if stored + self.new.len() > Self::MOST { Err(Error::TooManyTombstones) } else { Ok(()) }
    }
}

impl Owner {
    /// Reads the tombstones of the generation that was unlocked. A `cache` spares the unchanged levels.
    pub fn tombstones(&self, server: &dyn Server, cache: Option<&Cache>) -> Result<Tombstones> {
        let mut levels = BTreeMap::new();
        for level in 0..RowKey::TOMBSTONE_LEVELS {
            let row = RowKey::tombstones(level);
            let Some(hash) = server.manifest().authority.rows.get(&row.tag) else { continue };
            let name = format!("{LABEL} {level}");
            let cached = cache.and_then(|cache| cache.read(&name));
            let entries = match cached.as_ref().and_then(|cached| cached.strip_prefix(&hash.0)) {
                Some(entries) => entries.as_chunks().0.to_vec(),
                None => {
                    let entries = self.fetch_level(server, row)?;
                    // A cache that cannot be written costs only time.
                    let _ =
                        cache.map(|it| it.write(&name, [&hash.0, entries.as_flattened()].concat()));
                    entries
                }
            };
            levels.insert(level, entries);
        }
        Ok(Tombstones { key: self.tombstone_key().prf(), levels, new: BTreeMap::new() })
    }

    /// Has the next change store the tombstones that were noted since these were read.
    pub fn put_tombstones(&mut self, tombstones: &Tombstones) -> Result<()> {
        if tombstones.new.is_empty() {
            return Ok(());
        }
        tombstones.confirm_limit()?;
        let (level, entries) = tombstones.merged();
        for merged in 0..level {
            self.manifest.authority.rows.remove(&RowKey::tombstones(merged).tag);
        }
        self.tombstone_cells = self.vouch_for(self.seal_level(level, &entries));
        Ok(())
    }

    /// Reads the tombstones, so that [`Owner::whole_change`] can put them again. They gain the name of each
    /// `dropped` row whose summary still opens.
    pub fn carry_tombstones(&mut self, server: &dyn Server, dropped: &[Hit]) -> Result<()> {
        let mut tombstones = self.tombstones(server, None)?;
        if !dropped.is_empty() && !server.manifest().is_outdated() {
            let reader = self.reader(server)?;
            let summaries =
                dropped.iter().flat_map(|&row| reader.summaries_of_rows(&[row])).flatten();
            summaries.for_each(|summary| tombstones.retire_name(&summary.name, &summary.print));
        }
        self.carry(tombstones)
    }

    /// Has [`Owner::whole_change`] put these tombstones, with those that were noted since they were read.
    pub fn carry(&mut self, mut tombstones: Tombstones) -> Result<()> {
        tombstones.confirm_limit()?;
        tombstones.settle();
        self.carried = Some(tombstones);
        Ok(())
    }

    pub(super) fn tombstone_key(&self) -> Secret {
        self.catalog.tombstone_key.clone().unwrap_or_else(|| self.keys.tombstones())
    }

    pub(super) fn carried_tombstones(&self) -> Vec<Vec<Cell<'static>>> {
        let levels = self.carried.iter().flat_map(|tombstones| &tombstones.levels);
        levels.map(|(&level, entries)| self.seal_level(level, entries)).collect()
    }

    fn fetch_level(&self, server: &dyn Server, row: RowKey) -> Result<Vec<Tombstone>> {
        let sealed = Cell::join(&meta_row(server, row)?)?;
        let open = || {
            let epoch = &server.manifest().epoch.0;
            let (_, text) = self.keys.catalog_sealer().open_with_nonce(LABEL, epoch, &sealed)?;
            Tombstones::parse_level(&text)
        };
        open().ok_or_else(|| Error::Forged("the record of deletions".to_owned()))
    }

    fn seal_level(&self, level: u8, entries: &[Tombstone]) -> Vec<Cell<'static>> {
        let (row, epoch) = (RowKey::tombstones(level), self.manifest.epoch);
        let mut text = [&(entries.len() as u32).to_be_bytes(), entries.as_flattened()].concat();
        text.resize(text.len().next_multiple_of(PADDING), 0);
        let nonce = self.keys.meta_nonce(epoch, row.tag, &text);
        let sealed = self.keys.catalog_sealer().seal_with_nonce(LABEL, &epoch.0, nonce, text);
        Cell::chunks(row, Kind::Meta, sealed)
    }
}
