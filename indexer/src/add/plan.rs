//! Which of some documents are new to a collection.

use hushdex_client::owner::{Owner, Stored};
use hushdex_corpus::{Entry, Source};
use hushdex_server::Server;
use rayon::prelude::*;

use super::{AddOptions, AddReport};
use crate::remarks::{Gaps, Remarks};
use crate::{Error, Result, ids};

#[derive(Default)]
pub struct Plan {
    fresh: Vec<Fresh>,
    unchanged: u64,
    remarks: Remarks,
}

/// A document that is to be added.
pub struct Fresh {
    /// Its index among the source's entries.
    pub entry: usize,
    pub group: String,
    pub replaces: Option<Stored>,
}

impl Plan {
    pub fn make(
        owner: &Owner,
        server: &dyn Server,
        source: &dyn Source,
        options: &AddOptions,
    ) -> Result<Self> {
        let entries = source.entries();
        ids::confirm_entries(entries)?;
        let stored =
            owner.find(server, &entries.iter().map(|entry| &entry.name).collect::<Vec<_>>())?;
        let is_same = |(entry, stored): (usize, &Option<Stored>)| match stored {
            Some(stored) => source.read(entry).map(|document| owner.holds(stored, &document.bytes)),
            None => Ok(false),
        };
        let verdicts: Vec<_> = stored.par_iter().enumerate().map(is_same).collect();

        let (mut plan, mut changed) = (Self::default(), Vec::new());
        for (entry, (replaces, is_same)) in stored.into_iter().zip(verdicts).enumerate() {
            let Entry { name, group, .. } = &entries[entry];
            let group =
                replaces.as_ref().filter(|_| !options.regroup).map_or(&**group, |old| &old.group);
            let moves = options.replace && replaces.as_ref().is_some_and(|old| old.group != group);
            match is_same {
                Err(error) => plan.remarks.skipped.push(error),
                Ok(true) if !moves => plan.unchanged += 1,
                Ok(_) if replaces.is_some() && !options.replace => changed.push(name.clone()),
                Ok(_) => plan.fresh.push(Fresh { entry, group: group.to_owned(), replaces }),
            }
        }
        if !changed.is_empty() {
            changed.sort();
            return Err(Error::Changed(changed.into()));
        }
        Ok(plan)
    }

    /// Of the new documents, which must fit in memory.
    pub fn bytes(&self, source: &dyn Source) -> Result<u64> {
        let bytes = self.fresh.iter().map(|fresh| source.entries()[fresh.entry].size).sum();
        if bytes > super::MAX_ADDITION { Err(Error::LargeAddition(bytes)) } else { Ok(bytes) }
    }

    pub fn leave_out_unreadable(&mut self, source: &dyn Source) {
        let verdicts: Vec<_> = self
            .fresh
            .par_iter()
            .map(|fresh| source.open(fresh.entry).map(|(_, content)| Gaps::of(&content)))
            .collect();
        for (fresh, verdict) in std::mem::take(&mut self.fresh).into_iter().zip(verdicts) {
            match verdict {
                Ok(gaps) => {
                    self.remarks.note(&source.entries()[fresh.entry].name, gaps);
                    self.fresh.push(fresh);
                }
                Err(error) => self.remarks.skipped.push(error),
            }
        }
    }

    pub fn into_report(self) -> (Vec<Fresh>, AddReport) {
        (
            self.fresh,
            AddReport { unchanged: self.unchanged, remarks: self.remarks, ..AddReport::default() },
        )
    }
}
