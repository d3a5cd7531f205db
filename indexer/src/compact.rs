//! Rebuilds a whole collection under new keys: a compaction, a revocation, an upgrade, or a copy for a new owner's key.

use std::collections::{BTreeSet, HashMap};

use hushdex_reader::OwnerKey;
use hushdex_reader::owner::{Loss, Origin, Owner, Tombstones};
use hushdex_scheme::{ChangeSet, Hit, Manifest};
use hushdex_server::{Master, Server, Staging};
use hushdex_sources::{Corpus, Documents};
use hushdex_store::{Store, Writer, first_writer, replace_collection};

use crate::pipeline::Sink;
use crate::reopen::{Reopened, reopen_all};
use crate::{Error, Options, Progress, Remarks, Result, build, upgrade};

/// What a rebuild does about a [`Loss`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OnDamage {
    /// It changes nothing.
    Fail,
    /// It goes on, so that no server can hold up a revocation.
    Skip,
}

/// What a rebuild made.
pub struct Rebuilt {
    pub manifest: Manifest,
    /// What a search will not find.
    pub remarks: Remarks,
    /// What it went on without, if it was told to.
    pub losses: Vec<Loss>,
}

/// Rebuilds the live documents in the newest format, under keys that no earlier grant leads to. Until its
/// one commit, the store is as it was.
pub fn rebuild(
    writer: Box<dyn Writer + '_>,
    master: &Master<'_>,
    mut owner: Owner,
    options: &Options,
    on_damage: OnDamage,
    progress: &dyn Progress,
) -> Result<Rebuilt> {
    options.confirm()?;
    let reopened = take_along(&mut owner, master, &BTreeSet::new(), progress)?;
    replace(writer, master, owner, reopened, (options, on_damage), progress)
}

/// As [`rebuild`], without the documents in some rows. `tombstones` are those that the collection has then.
pub fn rebuild_without(
    writer: Box<dyn Writer + '_>,
    master: &Master<'_>,
    mut owner: Owner,
    (erased, tombstones): (&BTreeSet<Hit>, Tombstones),
    progress: &dyn Progress,
) -> Result<Rebuilt> {
    let reopened = take_along(&mut owner, master, erased, progress)?;
    owner.carry(tombstones)?;
    let options = Options::of(&owner.manifest);
    replace(writer, master, owner, reopened, (&options, OnDamage::Fail), progress)
}

/// Builds all that a collection has, but its users, into an empty store as a new collection of another key.
///
/// The same `origin` gives the same bytes, so a folder or a bucket keeps the files of an attempt that was cut off.
pub fn hand_over(
    master: &Master<'_>,
    mut owner: Owner,
    (target, key, origin): (&dyn Store, &OwnerKey, &Origin),
    progress: &dyn Progress,
) -> Result<Manifest> {
    let (mut writer, options) = (first_writer(target)?, Options::of(&owner.manifest));
    writer.catch_up()?;
    let Reopened { corpus, losses } = take_along(&mut owner, master, &BTreeSet::new(), progress)?;
    if !losses.is_empty() {
        return Err(Error::Losses(losses));
    }
    let (change, _) = build_whole(
        &mut *writer,
        owner.hand_over(key, origin),
        origin,
        &corpus,
        &options,
        progress,
    )?;
    writer.commit(&change)?;
    Ok((*change.manifest).clone())
}

fn replace(
    mut writer: Box<dyn Writer + '_>,
    master: &Master<'_>,
    mut owner: Owner,
    Reopened { corpus, losses }: Reopened,
    (options, on_damage): (&Options, OnDamage),
    progress: &dyn Progress,
) -> Result<Rebuilt> {
    if on_damage == OnDamage::Fail && !losses.is_empty() {
        return Err(Error::Losses(losses));
    }
    for loss in &losses {
        match loss {
            Loss::Document { group, .. } => {
                owner.note_dropped(group);
                owner.manifest.dropped += 1;
            }
            Loss::Count { found, expected } => {
                owner.manifest.dropped += expected.saturating_sub(*found)
            }
            _ => {}
        }
    }

    let origin = Origin::random()?;
    let key = owner.key().clone();
    owner.rekey(origin.epoch, options.fields, options.updates());
    writer.keep_nothing();
    let mut remarks = Remarks::default();
    let build = |writer: &mut dyn Writer| {
        let change;
        (change, remarks) = build_whole(writer, owner, &origin, &corpus, options, progress)?;
        Ok(change)
    };
    let change = match master.manifest().is_outdated() {
        true => upgrade::build_and_check(&mut *writer, &key, progress, build)?,
        false => build(&mut *writer)?,
    };
    let manifest = (*change.manifest).clone();
    replace_collection(writer, Some(master.snapshot()), change)?;
    Ok(Rebuilt { manifest, remarks, losses })
}

/// Stages the segments of some documents, and returns the change that makes those the whole collection.
fn build_whole(
    writer: &mut dyn Writer,
    mut owner: Owner,
    origin: &Origin,
    corpus: &Corpus,
    options: &Options,
    progress: &dyn Progress,
) -> Result<(ChangeSet, Remarks)> {
    let sink = &mut Sink::Store(writer);
    let mut built = build::segments(sink, &mut owner, origin.segment, corpus, options, progress)?;
    built.remarks.skipped.pop().map_or(Ok(()), Err)?;
    owner.manifest.documents = built.documents;
    owner.manifest.add_segments(built.segments);
    let mut staging = Staging::default();
    staging.count_staged(&built.census);
    Ok((owner.whole_change(staging), built.remarks))
}

/// Reads all that the new collection takes over from the old: its lineage, its tombstones, and its documents
/// but for `erased`.
fn take_along(
    owner: &mut Owner,
    master: &Master<'_>,
    erased: &BTreeSet<Hit>,
    progress: &dyn Progress,
) -> Result<Reopened> {
    let manifest = master.manifest();
    let Reopened { mut corpus, mut losses } = match manifest.is_outdated() {
        true => upgrade::reopen(owner, master, progress)?,
        false => reopen_all(owner, master, erased, progress)?,
    };
    losses.extend(rename_namesakes(&mut corpus));
    owner.note_placement(corpus.entries().iter().map(|it| (&it.name, &*it.group)), true);
    let dropped = Vec::from_iter(losses.iter().filter_map(|loss| match loss {
        Loss::Document { hit, name: Some(_), .. } => Some(*hit),
        _ => None,
    }));
    let lineage = (owner.carry_lineage(master), Loss::Lineage);
    for (outcome, loss) in [lineage, (owner.carry_tombstones(master, &dropped), Loss::Tombstones)] {
        match outcome {
            Err(error) if error.damage().is_some() => losses.push(loss),
            outcome => outcome?,
        }
    }
    Ok(Reopened { corpus, losses })
}

fn rename_namesakes(corpus: &mut Corpus) -> Vec<Loss> {
    let renamed = corpus.rename_namesakes();
    if renamed.is_empty() {
        return Vec::new();
    }
    let groups =
        HashMap::<_, _>::from_iter(corpus.entries().iter().map(|it| (&it.name, &it.group)));
    let loss = |(name, new_name)| {
        let groups = [&name, &new_name].map(|name| groups[name].to_string());
        Loss::SameName { name, new_name, groups }
    };
    renamed.into_iter().map(loss).collect()
}
