use std::collections::{BTreeSet, HashMap};

use hushdex_client::owner::{Origin, Owner};
use hushdex_corpus::{Rules, Source};
use hushdex_scheme::Manifest;
use hushdex_server::{Master, Server, Staging};
use hushdex_store::{Writer, replace_collection};

use crate::pipeline::Sink;
use crate::reopen::{Reopened, reopen};
use crate::{Error, Loss, OnDamage, Options, Progress, Remarks, Result, build};

/// What a rebuild made.
pub struct Rebuilt {
    pub manifest: Manifest,
    /// What a search will not find.
    pub remarks: Remarks,
    /// What it went on without, if it was told to.
    pub losses: Vec<Loss>,
}

/// Rebuilds the live documents, under keys that no earlier grant leads to. Until its one commit, the store
/// is as it was.
pub fn rebuild(
    mut writer: Box<dyn Writer + '_>,
    master: &Master<'_>,
    mut owner: Owner,
    options: &Options,
    on_damage: OnDamage,
    progress: &dyn Progress,
) -> Result<Rebuilt> {
    options.confirm()?;
    let segments = &master.manifest().segments;
    let Reopened { mut corpus, mut losses } =
        reopen(&owner, master, segments, &BTreeSet::new(), Rules::LATEST, progress)?;
    let renamed = corpus.rename_namesakes();
    let placement = || corpus.entries().iter().map(|entry| (&entry.name, &*entry.group));
    if !renamed.is_empty() {
        let groups: HashMap<_, _> = placement().collect();
        losses.extend(renamed.into_iter().map(|(name, new_name)| {
            let groups = [&name, &new_name].map(|name| groups[name].to_owned());
            Loss::SameName { name, new_name, groups }
        }));
    }
    owner.note_placement(placement(), true);
    match owner.carry_lineage(master) {
        Err(error) if error.damage().is_some() && !losses.contains(&Loss::Lineage) => {
            losses.push(Loss::Lineage)
        }
        Err(error) if error.damage().is_none() => return Err(error.into()),
        _ => {}
    }
    if on_damage == OnDamage::Fail && !losses.is_empty() {
        return Err(Error::Losses(losses));
    }

    for loss in &losses {
        if let Loss::Document { group, .. } = loss {
            owner.note_dropped(group);
        }
    }

    let origin = Origin::random()?;
    owner.rekey(origin.epoch, options.fields, options.updates());
    writer.keep_nothing();
    let mut built = build::segments(
        &mut Sink::Store(&mut *writer),
        &mut owner,
        origin.segment,
        &corpus,
        options,
        progress,
    )?;
    built.remarks.skipped.pop().map_or(Ok(()), Err)?;

    owner.manifest.documents = built.documents;
    owner.manifest.segments = built.segments;
    let mut staging = Staging::default();
    staging.count_staged(&built.census);
    let change = owner.whole_change(staging);
    let manifest = (*change.manifest).clone();
    replace_collection(writer, Some(master.snapshot()), change)?;
    Ok(Rebuilt { manifest, remarks: built.remarks, losses })
}
