use std::collections::BTreeSet;

use hushdex_hbase::Swap;
use hushdex_scheme::{Cell, ChangeSet, Generation, Segment, Table};

use super::journal::{self, State};
use super::{HBase, segments};
use crate::{Commit, Error, Result, Writer, admit};

/// Takes no lock. Of two writers on one generation, the second to commit is refused.
pub struct HBaseWriter<'a> {
    store: &'a HBase,
    base: Option<State>,
    /// Of the meta table, once there is one.
    incarnation: Option<u64>,
    staged: Vec<Segment>,
    /// The tables that have been seen to keep a cell.
    proven: BTreeSet<Table>,
    catches_up: bool,
}

impl<'a> HBaseWriter<'a> {
    pub fn start(store: &'a HBase) -> Result<Self> {
        let mut base = State::read(store)?;
        // The next commit takes the place of this pointer.
        if let Some(interrupted) = base.as_mut().and_then(|base| base.pending.take()) {
            journal::finish(store, &interrupted)?;
        }
        let incarnation = match store.client.incarnation(&store.table(Table::Meta)) {
            Err(hushdex_hbase::Error::NoTable(_)) if base.is_none() => None,
            incarnation => Some(incarnation?),
        };
        Ok(Self {
            store,
            base,
            incarnation,
            staged: Vec::new(),
            proven: BTreeSet::new(),
            catches_up: false,
        })
    }

    fn create_tables(&mut self, regions: u16) -> Result<()> {
        self.store.create_tables(regions)?;
        self.confirm_same_tables()
    }

    /// A drop would have taken what was staged, and new tables would accept the commit all the same.
    fn confirm_same_tables(&mut self) -> Result<()> {
        let (client, meta) = (&self.store.client, self.store.table(Table::Meta));
        let now = client.regions(&meta).and_then(|_| client.incarnation(&meta))?;
        if *self.incarnation.get_or_insert(now) == now { Ok(()) } else { Err(Error::Remade) }
    }

    /// After a conditional write that did not say yes.
    fn explain(&self, change: &ChangeSet, swap: Swap) -> Result<Commit> {
        let now = State::read(self.store).map_err(|error| Error::Uncertain(error.to_string()))?;
        let now = now.ok_or_else(|| Error::NoCollection(self.store.address.to_string()))?.manifest;
        if now.to_cell() == change.manifest.to_cell() {
            return Ok(if swap == Swap::Unknown {
                Commit::Applied
            } else {
                Commit::AlreadyApplied
            });
        }
        if swap == Swap::Unknown && now.generation > change.manifest.generation {
            return Err(Error::Uncertain(
                "its reply was lost, and later changes followed".to_owned(),
            ));
        }
        let (made_for, current) = (self.generation(), now.generation);
        Err(match self.base {
            Some(_) => {
                hushdex_scheme::Error::OtherGeneration { kind: "change", made_for, current }.into()
            }
            None => Error::Occupied,
        })
    }
}

impl Writer for HBaseWriter<'_> {
    fn generation(&self) -> Generation {
        self.base.as_ref().map(|base| base.manifest.generation).unwrap_or_default()
    }

    fn incarnation(&self) -> u64 {
        self.incarnation.unwrap_or_default()
    }

    fn catch_up(&mut self) -> Result<()> {
        self.catches_up = true;
        Ok(())
    }

    fn announce(&mut self, segment: &Segment, source: u64) -> Result<()> {
        if self.base.is_none() && self.staged.is_empty() {
            self.create_tables(segment.regions)?;
        }
        if self.base.as_ref().is_some_and(|base| {
            base.manifest.segments.iter().all(|old| old.regions < segment.regions)
        }) {
            self.store.split_tables(segment.regions);
        }
        self.staged.push(segment.clone());
        segments::list(self.store, segment, source, self.generation().next())
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> Result<()> {
        let puts = cells.iter().map(|cell| (cell.key(), Some(cell)));
        self.store.write(puts, self.generation().next(), || Ok(true))?;
        if self.store.settings_checked.get() == Some(&true) {
            return Ok(());
        }
        let mut firsts = cells.iter().map(Cell::key).filter(|key| self.proven.insert(key.table()));
        firsts.try_for_each(|key| self.store.confirm_kept(key))
    }

    fn commit(mut self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        let current = self.base.as_ref().map(|base| &base.manifest);
        if admit(current, change, self.catches_up)? == Commit::AlreadyApplied {
            return Ok(Commit::AlreadyApplied);
        }
        if self.base.is_none() && self.staged.is_empty() {
            self.create_tables(change.manifest.segments.first().map_or(1, |first| first.regions))?;
        } else if !self.staged.is_empty() {
            self.confirm_same_tables()?;
        }
        for old in self.base.iter().flat_map(|base| base.manifest.all_segments()) {
            if change.manifest.segment(old.id).is_none() {
                segments::list(self.store, old, 0, change.manifest.generation)?;
            }
        }
        let commit = match journal::commit(self.store, self.base.as_ref(), change)? {
            Swap::Done => Commit::Applied,
            swap => self.explain(change, swap)?,
        };
        self.staged.clear();
        journal::finish(self.store, change)
            .map_err(|error| Error::Unfinished(error.to_string()))?;
        Ok(commit)
    }
}

/// A commit that overtook this writer struck its segments off the list, and more of their rows may
/// have arrived since. Listed again, they go with the next commit.
impl Drop for HBaseWriter<'_> {
    fn drop(&mut self) {
        if !self.staged.is_empty()
            && let Ok(Some(now)) = State::read(self.store)
            && now.manifest.generation != self.generation()
        {
            let stamp = now.manifest.generation.next();
            let _ = self
                .staged
                .iter()
                .try_for_each(|segment| segments::list(self.store, segment, 0, stamp));
        }
    }
}
