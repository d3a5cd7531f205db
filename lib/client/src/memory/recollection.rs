//! Holds what a store or an export shows against what is remembered.

use std::collections::BTreeSet;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::atomic::Ordering;
use std::sync::{Once, OnceLock};

use hushdex_scheme::{CollectionId, Manifest, Tag, Version};
use hushdex_server::{History, Server};

use super::mark::{Mark, Notes, Relation, Withdrawal};
use super::wishes::Wish;
use super::{Memory, Rollback, files};
use crate::owner::Owner;
use crate::{Error, Reader, Result};

/// What a machine knew as it turned to one store or export.
pub struct Recollection<'a> {
    pub(super) memory: &'a Memory,
    /// It was recalled after the store was read.
    pub(super) is_late: bool,
    /// Whether the user has said which collection is meant. The caller has checked that it is this one.
    pub(super) is_named: bool,
    /// The store's files. An export has none, and may well be old.
    pub(super) places: Vec<String>,
    /// What those had.
    pub(super) here: Vec<Mark>,
    /// Of the collection that the store had.
    pub(super) notes: Option<Notes>,
    /// The withdrawals that [`Self::confirm_changing`] has held a change against.
    pub(super) judged: OnceLock<Vec<Version>>,
    /// The wishes that it found that change to fulfil.
    pub(super) fulfilled: OnceLock<BTreeSet<Wish>>,
    unwritable: Once,
}

impl<'a> Recollection<'a> {
    pub(super) fn new(memory: &'a Memory, store: Option<&Path>) -> Self {
        let places = store.map(files::names_of).unwrap_or_default();
        let here: Vec<Mark> = places.iter().filter_map(|place| memory.read(place)).collect();
        let notes = here.first().and_then(|here| memory.read(&here.version.collection.to_string()));
        let (judged, fulfilled) = Default::default();
        Self {
            memory,
            is_late: false,
            is_named: false,
            places,
            here,
            notes,
            judged,
            fulfilled,
            unwritable: Once::new(),
        }
    }

    /// Says whether the user has named the collection, so that no other can have taken its place.
    pub fn named(self, is_named: bool) -> Self {
        Self { is_named, ..self }
    }

    /// Fails if the store has turned time back. Otherwise notes what `reader` sees.
    pub fn confirm_reading(&self, reader: &Reader<'_>) -> Result<()> {
        let view = reader.view();
        self.confirm(&Mark::of(view.server.manifest(), view.is_owner), &view.history, false)?;
        if view.server.manifest().is_salvaged() { Err(Error::Salvaged) } else { Ok(()) }
    }

    /// Fails unless `owner`'s change would follow the newest state that this machine knows, and keep
    /// out all whom this machine has shut out. Call it after any `grant`, `revoke` or `plan_rekey` on
    /// `owner`.
    pub fn confirm_changing(&self, server: &dyn Server, owner: &Owner) -> Result<()> {
        let (now, history) = (Mark::of(server.manifest(), true), History::of(server));
        if server.manifest().is_salvaged() && !owner.needs_rekey() {
            return Err(Error::Salvaged);
        }
        self.confirm(&now, &history, true)?;
        if let Some(file) = self.damaged_grants(&owner.manifest) {
            return Err(Rollback::Forgotten(file).into());
        }
        if self.places.is_empty() {
            self.confirm_export_meant(now.version.collection)?;
        }
        let Some(mut notes) = self.fresh_notes(now.version.collection) else { return Ok(()) };
        self.judged.get_or_init(|| notes.withdrawals.iter().map(|it| it.signed.version).collect());
        let is_ancestor = |version: &Version| history.includes(version);
        if let Some(rival) = notes.rival(is_ancestor) {
            return Err(Rollback::RivalKeys(rival).into());
        }
        // Another process may have changed the keys since this one began.
        if notes.have_passed(now.version) || notes.newest.is_lost_on(&now, &history) {
            return Err(hushdex_server::Error::Store(hushdex_store::Error::Superseded).into());
        }
        let is_committed = |mark: &Mark| is_ancestor(&mark.version);
        let strays = notes.strays.clone();
        let is_pending =
            notes.prepared.is_some() || !notes.withdrawals.is_empty() || !strays.is_empty();
        notes.settle(is_committed);
        if notes.wishes.are_overruled_by(owner) {
            return Err(Rollback::RevokedKey.into());
        }
        notes.give_back(&owner.given);

        let mut made_good = Vec::new();
        for Withdrawal { signed, taken } in &notes.withdrawals {
            // A catalog without the user proves nothing while the keys are those that they hold.
            let has_new_keys = now.epoch_number >= signed.epoch_number;
            if !taken.is_disjoint(&owner.holdings()) || !(has_new_keys || owner.needs_rekey()) {
                return Err(Rollback::LostRevocation(signed.version.generation).into());
            }
            // One that is being made again is settled only once that is committed.
            if has_new_keys && taken.is_disjoint(owner.withdrawn()) {
                made_good.push(signed);
            }
        }
        if self.knows_unlisted_keys(owner) {
            return Err(Rollback::UnlistedKeys.into());
        }
        let fulfilled = self.confirm_wishes(&notes.wishes, owner)?;
        self.fulfilled.get_or_init(|| fulfilled);
        // Format 1 cannot tell for a token from longer ago than its parent.
        let can_tell = |token: &&Mark| {
            now.epoch_number > 0 || token.version.generation.next() >= now.version.generation
        };
        if let Some(lost) = notes.prepared.iter().filter(can_tell).find(|it| !is_committed(it)) {
            self.warn(format!(
                "the generation {} that this machine prepared was never committed here",
                lost.version.generation
            ));
        }
        if is_pending {
            self.try_noting(self.edit_notes(&now, |notes| {
                notes.adopt(&strays);
                notes.prepared.take_if(|token| is_committed(token));
                notes.settle(is_committed);
                notes.withdrawals.retain(|withdrawal| !made_good.contains(&&withdrawal.signed));
            }));
        }
        Ok(())
    }

    /// Notes a token or an export that was signed here, and that someone else is to commit.
    /// `withdrawn` is [`Owner::withdrawn`].
    pub fn note_prepared(&self, signed: &Manifest, withdrawn: &BTreeSet<Tag>) {
        let base =
            Mark { version: signed.base(), epoch: None, epoch_number: 0, is_unproven: false };
        let signed = Mark::of(signed, true);
        self.try_noting(self.edit_notes(&base, |notes| match withdrawn.is_empty() {
            true => notes.prepared = Some(signed),
            false => notes.withdrawals.push(Withdrawal { signed, taken: withdrawn.clone() }),
        }));
    }

    /// Notes that the store took this manifest, if it is one that this machine prepared. It needs no
    /// key.
    pub fn note_if_prepared(&self, committed: &Manifest) {
        let mark = Mark::of(committed, true);
        let is_ours = |notes: Notes| {
            let withdrawals = notes.withdrawals.into_iter().map(|withdrawal| withdrawal.signed);
            withdrawals.chain(notes.prepared).any(|signed| signed == mark)
        };
        if self.fresh_notes(committed.collection).is_some_and(is_ours) {
            self.note_committed(committed);
        }
    }

    /// Notes a manifest that this machine signed, and that a store says it has.
    pub fn note_committed(&self, signed: &Manifest) {
        let now = Mark::of(signed, true);
        self.try_noting(self.note_here(&now).and_then(|()| {
            self.edit_notes(&now, |notes| {
                notes.advance(&now);
                notes.prepared = None;
            })
        }));
    }

    /// Takes this state for the newest, and forgets all else of its collection but the owner's wishes.
    pub fn accept(&self, manifest: &Manifest, is_owner: bool) -> io::Result<()> {
        let now = Mark::of(manifest, is_owner);
        self.places.iter().try_for_each(|place| self.memory.edit(place, |_| now.clone()))?;
        self.damaged_grants(manifest).map_or(Ok(()), std::fs::remove_file)?;
        self.memory.edit(&now.version.collection.to_string(), |old: Option<Notes>| Notes {
            wishes: old.map(|old| old.wishes).unwrap_or_default(),
            ..Notes::of(now)
        })
    }

    /// Whether to accept this state is to forget a change of keys, and so perhaps a revocation.
    pub fn knows_later_keys(&self, manifest: &Manifest) -> bool {
        let now = Mark::of(manifest, true);
        self.fresh_notes(manifest.collection).is_some_and(|notes| {
            notes.have_rekeyed_since(&now)
                || notes
                    .strays
                    .keys()
                    .any(|epoch| !notes.has_had(epoch) && now.epoch != Some(*epoch))
                || notes.latest().any(|known| known.has_rekeyed_from(&now))
        })
    }

    fn confirm(&self, now: &Mark, history: &History<'_>, is_changing: bool) -> Result<()> {
        let (found, notes) = (now.version.generation, self.notes_of(now.version.collection));
        if let Some(file) = self.damaged_file(now.version.collection, notes.is_some()) {
            // Nothing is noted, which would write over it.
            return self.refuse_if(is_changing, Rollback::Forgotten(file));
        }
        if notes.as_ref().is_some_and(|notes| notes.belie(now)) {
            return Err(Rollback::Retired(found).into());
        }
        // First, since the store's own mark may refuse a state that follows the newest.
        if let Some(epoch) = notes.as_ref().and_then(|notes| notes.unknown_epoch(now)) {
            self.try_noting(
                self.edit_notes(now, |notes| notes.strays.extend([(epoch, now.version)])),
            );
        }
        let is_same = |here: &&Mark| here.version.collection == now.version.collection;
        let is_other = !self.here.iter().all(|here| is_same(&here));
        for here in self.here.iter().filter(is_same) {
            let seen = here.version.generation;
            match here.relation(now, history)? {
                Relation::Older if self.is_late => {
                    return Err(Rollback::ExportedBefore { found, seen }.into());
                }
                Relation::Older => return Err(Rollback::Older { found, seen }.into()),
                Relation::OtherLine => return Err(Rollback::OtherLine(seen).into()),
                Relation::Same | Relation::Later => {}
            }
        }
        let mut is_newest = true;
        if let Some(notes) = &notes {
            let seen = notes.newest.version.generation;
            let doubt = match notes.newest.relation(now, history)? {
                Relation::Older => Some(Rollback::OldCopy { found, seen }),
                Relation::OtherLine => Some(Rollback::OtherCopy(seen)),
                Relation::Same | Relation::Later => None,
            };
            if let Some(doubt) = doubt {
                // Another process may just have been the first to use this store.
                let is_unread = |place: &String| {
                    self.memory.read::<Mark>(place).is_none_or(|mark| mark.is_blank())
                };
                let is_new_place =
                    self.places.first().is_some_and(|place| is_other || is_unread(place));
                let has_old_keys = notes.have_rekeyed_since(now);
                self.refuse_if(is_changing || (is_new_place && has_old_keys), doubt)?;
                if has_old_keys {
                    self.warn(
                        "its keys have been changed since. Whoever was revoked can tell what is searched for in it, \
                         and may have forged its documents"
                            .to_owned(),
                    );
                }
                is_newest = false;
            }
        }
        // Last, since its advice would make a rollback final.
        if is_other {
            self.refuse_if(is_changing, Rollback::OtherCollection)?;
        }
        let is_noted = |mark: &Mark| mark.version == now.version && mark.epoch.is_some();
        let judged = notes.map(|notes| notes.newest);
        // Another collection's store stays suspect, but the collection has got this far.
        if !is_other && self.here.iter().filter(|mark| is_noted(mark)).count() < self.places.len() {
            self.try_noting(self.note_here(now));
        }
        if is_newest && !judged.as_ref().is_some_and(is_noted) {
            self.try_noting(self.edit_notes(now, |notes| {
                // Keys that another process has noted meanwhile need not lie in the past of `now`.
                if [now.epoch, judged.and_then(|it| it.epoch), None].contains(&notes.newest.epoch) {
                    notes.advance(now);
                }
            }));
        }
        Ok(())
    }

    pub(super) fn damaged_file(
        &self,
        collection: CollectionId,
        has_notes: bool,
    ) -> Option<PathBuf> {
        let mut unread = self.places.iter().filter(|_| self.here.len() < self.places.len());
        let of_store = unread.find_map(|place| self.memory.damaged::<Mark>(place));
        of_store.or_else(|| {
            (!has_notes).then(|| self.memory.damaged::<Notes>(&collection.to_string()))?
        })
    }

    /// An export has no address, so only the one before it tells which of several collections is meant.
    fn confirm_export_meant(&self, collection: CollectionId) -> Result<()> {
        const LAST: &str = "last-export";
        let last = self.memory.read::<CollectionId>(LAST);
        if last.is_some_and(|last| last != collection) && !self.is_named {
            return Err(Rollback::UnnamedExport(collection).into());
        }
        self.try_noting(self.memory.edit(LAST, |_| collection));
        Ok(())
    }

    fn notes_of(&self, collection: CollectionId) -> Option<Notes> {
        let early =
            self.notes.clone().filter(|notes| notes.newest.version.collection == collection);
        early.or_else(|| self.fresh_notes(collection))
    }

    pub(super) fn fresh_notes(&self, collection: CollectionId) -> Option<Notes> {
        self.memory.read(&collection.to_string())
    }

    fn note_here(&self, now: &Mark) -> io::Result<()> {
        let later = |seen: Option<Mark>| {
            let is_ahead = |seen: &Mark| {
                seen.version.collection == now.version.collection && !now.succeeds(seen)
            };
            seen.filter(is_ahead).unwrap_or(now.clone())
        };
        self.places.iter().try_for_each(|place| self.memory.edit(place, later))
    }

    pub(super) fn edit_notes(&self, known: &Mark, edit: impl FnOnce(&mut Notes)) -> io::Result<()> {
        let name = known.version.collection.to_string();
        // Only `accept` may write over damaged notes.
        if self.memory.damaged::<Notes>(&name).is_some() {
            return Ok(());
        }
        self.memory.edit(&name, |notes| {
            let mut notes = notes.unwrap_or_else(|| Notes::of(known.clone()));
            edit(&mut notes);
            notes
        })
    }

    fn refuse_if(&self, is_refused: bool, doubt: Rollback) -> Result<()> {
        if is_refused {
            return Err(doubt.into());
        }
        let message = doubt.to_string();
        // The advice is for one who wants to change this copy.
        self.warn(message.split(", so use").next().unwrap_or_default().to_owned());
        Ok(())
    }

    pub(super) fn try_noting(&self, outcome: io::Result<()>) {
        if let Err(error) = outcome {
            self.memory.has_failed.store(true, Ordering::Relaxed);
            self.unwritable.call_once(|| {
                self.warn(format!(
                "a rollback of this store would go unnoticed: {error}. So would one that undoes a \
                 revocation. Mend that, and run `hushdex info` before you add"
            ))
            });
        }
    }

    fn warn(&self, message: String) {
        (self.memory.warn)(&message);
    }
}
