//! A writer that notes the very manifest that it commits. What the store shows afterwards is the
//! server's word, and may already be rolled back.

use std::collections::BTreeSet;

use hushdex_scheme::{Cell, ChangeSet, Generation, Segment, Tag, Version};
use hushdex_store::{Commit, Error, Result, Writer};

use super::Recollection;
use super::mark::Notes;
use super::wishes::Access;
use crate::owner::{Gifts, Owner};

struct Watched<'a> {
    writer: Box<dyn Writer + 'a>,
    recollection: &'a Recollection<'a>,
    withdrawn: BTreeSet<Tag>,
    given: Gifts,
    access: Access,
    base: Version,
    /// The withdrawals that were pending when the change was judged.
    pending: Vec<Version>,
}

impl Recollection<'_> {
    /// `writer`, for the change that `owner` is about to make.
    pub fn watch<'a>(
        &'a self,
        writer: Box<dyn Writer + 'a>,
        owner: &Owner,
    ) -> Box<dyn Writer + 'a> {
        let (withdrawn, given) = (owner.withdrawn().clone(), owner.given.clone());
        let (access, base) = (Access::of(owner), owner.manifest.version());
        let pending = self.judged.get().cloned().unwrap_or_default();
        Box::new(Watched { writer, recollection: self, withdrawn, given, access, base, pending })
    }
}

impl Watched<'_> {
    /// A server can stall a change while another process here revokes someone on a fork. It must then get
    /// nothing more under the old keys.
    fn confirm_current(&self) -> Result<()> {
        let is_overtaken = |notes: Notes| {
            let is_unwanted = notes.wishes.open.iter().any(|it| self.access.breaker(it).is_some());
            notes.have_passed(self.base)
                || notes.rival(|_| false).is_some()
                || (is_unwanted && self.withdrawn.is_empty())
                || notes.withdrawals.iter().any(|it| !self.pending.contains(&it.signed.version))
        };
        let notes = self.recollection.fresh_notes(self.base.collection);
        if notes.is_some_and(is_overtaken) { Err(Error::Superseded) } else { Ok(()) }
    }
}

impl Writer for Watched<'_> {
    fn generation(&self) -> Generation {
        self.writer.generation()
    }

    fn keep_nothing(&mut self) {
        self.writer.keep_nothing();
    }

    fn announce(&mut self, segment: &Segment, source: u64) -> Result<()> {
        self.writer.announce(segment, source)
    }

    fn stage(&mut self, cells: Vec<Cell<'static>>) -> Result<()> {
        self.confirm_current()?;
        self.writer.stage(cells)
    }

    fn commit(self: Box<Self>, change: &ChangeSet) -> Result<Commit> {
        self.confirm_current()?;
        // A server may answer a revocation with a failure, or with silence.
        if !self.withdrawn.is_empty() {
            self.recollection.note_prepared(&change.manifest, &self.withdrawn);
        }
        self.recollection.note_given(&change.manifest, &self.given.to_known_users);
        let outcome = self.writer.commit(change);
        if matches!(outcome, Ok(_) | Err(Error::Unfinished(_))) {
            self.recollection.note_committed(&change.manifest);
            // Until now, a new user has been handed no key file to open their grant with.
            self.recollection.note_given(&change.manifest, &self.given.to_new_users);
            self.recollection.note_given_back(&change.manifest, &self.given);
            if let Some(fulfilled) = self.recollection.fulfilled.get() {
                self.recollection.forget_wishes(self.base.collection, fulfilled);
            }
        }
        outcome
    }
}
