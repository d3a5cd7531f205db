//! What memory can say with no key. No state is noted here, since nothing was authenticated.

use hushdex_scheme::Manifest;
use hushdex_server::{History, Server};

use super::mark::{Mark, Notes, Relation};
use super::{Recollection, Rollback};
use crate::Result;

impl Recollection<'_> {
    /// Fails if a token that leads to `next` is under keys that this machine has given up.
    pub fn confirm_committing(&self, server: &dyn Server, next: &Manifest) -> Result<()> {
        let (current, history): (&Manifest, _) = (server.manifest(), History::of(server));
        // The store itself refuses a step back, and says why.
        let could_apply = current != next && current.epoch_number() <= next.epoch_number();
        let Some(mut notes) = could_apply.then(|| self.sound_notes(next)).transpose()?.flatten()
        else {
            return Ok(());
        };
        let (next, found) = (Mark::of(next, true), current.generation);
        if notes.have_rekeyed_since(&next) {
            return Err(Rollback::OldCopy { found, seen: notes.newest.version.generation }.into());
        }
        notes.settle(|signed| history.includes(&signed.version));
        if let Some(rival) = notes.rival(|state| history.includes(state)) {
            return Err(Rollback::RivalKeys(rival).into());
        }
        let is_lost = |known: &Mark| known.is_lost_on(&next, &history);
        if is_lost(&notes.newest) {
            return Err(Rollback::OtherCopy(notes.newest.version.generation).into());
        }
        if let Some(lost) = notes.latest().find(|signed| is_lost(signed)) {
            return Err(Rollback::LostRevocation(lost.version.generation).into());
        }
        self.confirm_not_behind(server)?;
        if !notes.wishes.dormant.is_empty() && notes.prepared != Some(next) {
            return Err(Rollback::UnfinishedBeforeToken.into());
        }
        confirm_no_open_wish(&notes)
    }

    /// Fails if keys were changed here, or are about to be, since a token that leads to `next` was begun.
    pub fn confirm_handing_over(&self, next: &Manifest) -> Result<()> {
        let Some(notes) = self.sound_notes(next)? else { return Ok(()) };
        if let Some(rival) = notes.rival(|_| false) {
            return Err(Rollback::RivalKeys(rival).into());
        }
        match notes.latest().find(|known| known.has_rekeyed_from(&Mark::of(next, true))) {
            Some(later) => Err(Rollback::LostRevocation(later.version.generation).into()),
            None => confirm_no_open_wish(&notes),
        }
    }

    fn sound_notes(&self, manifest: &Manifest) -> Result<Option<Notes>> {
        match self.memory.damaged::<Notes>(&manifest.collection.to_string()) {
            Some(file) => Err(Rollback::Forgotten(file).into()),
            None => Ok(self.fresh_notes(manifest.collection)),
        }
    }

    /// Ties a store that this machine has never used to the collection that it is being filled with.
    pub fn note_imported(&self, manifest: &Manifest) {
        let tie = |known: Option<Mark>| known.unwrap_or(Mark::blank(manifest.collection));
        self.try_noting(self.places.iter().try_for_each(|place| self.memory.edit(place, tie)));
    }

    /// Lets a store that was emptied on purpose take another collection. What is known of the old one
    /// stays, for its exports.
    pub fn forget_store(&self) {
        self.try_noting(self.places.iter().try_for_each(|place| self.memory.remove(place)));
    }

    /// Whether this store has held a collection before.
    pub fn has_seen_store(&self) -> bool {
        !self.here.is_empty()
    }

    /// Fails if the store has gone back, or holds another collection than before and than the user named.
    /// Whoever checks or copies such a store would take it for the archive.
    pub fn confirm_not_behind(&self, server: &dyn Server) -> Result<()> {
        let (now, history) = (Mark::of(server.manifest(), false), History::of(server));
        if let Some(file) = self.damaged_file(now.version.collection, true) {
            return Err(Rollback::Forgotten(file).into());
        }
        let is_same = |here: &&Mark| here.version.collection == now.version.collection;
        for here in self.here.iter().filter(is_same).filter(|here| !here.is_blank()) {
            let (found, seen) = (now.version.generation, here.version.generation);
            match here.relation(&now, &history)? {
                Relation::Older => return Err(Rollback::Older { found, seen }.into()),
                Relation::OtherLine => return Err(Rollback::OtherLine(seen).into()),
                Relation::Same | Relation::Later => {}
            }
        }
        let is_meant = self.is_named || self.here.iter().all(|here| is_same(&here));
        if is_meant { Ok(()) } else { Err(Rollback::OtherCollection.into()) }
    }

    /// Warns if this store has shown a later generation before.
    pub fn warn_if_behind(&self, shown: &Manifest) {
        let mut here = self.here.iter().map(|here| here.version);
        let is_ahead = |here: &hushdex_scheme::Version| {
            here.collection == shown.collection && here.generation > shown.generation
        };
        if let Some(here) = here.find(is_ahead) {
            let rollback = Rollback::Older { found: shown.generation, seen: here.generation };
            (self.memory.warn)(&rollback.to_string());
        }
    }
}

/// Only the key shows whether a wish is a slip, and preparing a token uses it.
fn confirm_no_open_wish(notes: &Notes) -> Result<()> {
    if notes.wishes.open.is_empty() { Ok(()) } else { Err(Rollback::UnfinishedBeforeToken.into()) }
}
