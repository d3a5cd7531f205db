//! Builds in this process.

use anyhow::Result;
use hushdex_client::owner::{Origin, Owner};
use hushdex_client::{Key, OwnerKey};
use hushdex_corpus::{Corpus, Grouping, Source};
use hushdex_indexer::{Error::NoDocuments, Loss, OnDamage, Options};
use hushdex_scheme::{Manifest, Segment};
use hushdex_server::{Master, Server};
use hushdex_store::Writer;

use crate::arguments::{Damage, Index, Inputs};
use crate::layout::Layout;
use crate::location::Locations;
use crate::progress::Bar;
use crate::session::Wish;
use crate::terminal::{counted, note};
use crate::{Outcome, groups, inputs, passphrase, session};

pub fn run(at: &Locations, index: &Index) -> Result<Outcome> {
    let (store, key_path) = (at.store()?, at.key_path()?);
    at.confirm_outside_store(&key_path)?;
    match store.snapshot() {
        Err(hushdex_store::Error::NoCollection(_)) => {}
        snapshot => return Err(snapshot.err().unwrap_or(hushdex_store::Error::Occupied).into()),
    }
    let options = index.layout.for_index()?;
    let (corpus, top_folders) = list(at, &index.inputs)?;
    make_key_if_absent(at)?;
    let (options, origin) = (
        Options { top_folders, roots: inputs::roots(&index.inputs, &corpus), ..options },
        Origin::random()?,
    );
    let report = hushdex_indexer::index(
        &*store,
        at.key()?.owner()?,
        &origin,
        &corpus,
        &options,
        &Bar::new(),
    )?;
    // If the new collection cannot be remembered, the next command reports that.
    let _ = at.recall(true)?.accept(&report.manifest, true);
    summarize(&report.manifest);
    groups::tell(corpus.entries().iter().map(|entry| &*entry.group));
    Ok(inputs::report(&corpus, &report.remarks))
}

pub fn compact(at: &Locations, layout: &Layout, damage: &Damage) -> Result<Outcome> {
    let plan = |owner: &mut Owner| session::rekey_without(owner, &[]);
    summarize(&at.with_new_access(&Wish::default(), plan, |writer, master, owner, ()| {
        rebuild(writer, master, owner, &layout.over(Options::of(master.manifest()))?, damage)
    })?);
    Ok(Outcome::Done)
}

/// Compacts, and says what was dropped and what a search will not find.
pub fn rebuild(
    writer: Box<dyn Writer + '_>,
    master: &Master<'_>,
    owner: Owner,
    options: &Options,
    damage: &Damage,
) -> Result<Manifest> {
    let on_damage = if damage.skip_damaged { OnDamage::Skip } else { OnDamage::Fail };
    let rebuilt = hushdex_indexer::rebuild(writer, master, owner, options, on_damage, &Bar::new())?;
    for loss in &rebuilt.losses {
        match loss {
            Loss::Document { .. } => note(format_args!("dropped: {loss}")),
            Loss::SameName { name, new_name, groups: [_, group] } => {
                note(format_args!("a second {name}, in the group {group:?}, is now {new_name}"))
            }
            _ => note(format_args!("went on although {loss}")),
        }
    }
    inputs::report_gaps(&rebuilt.remarks);
    Ok(rebuilt.manifest)
}

/// The corpus, and whether its groups are its top folders.
pub fn list(at: &Locations, inputs: &Inputs) -> Result<(Corpus, bool)> {
    let grouping = inputs::grouping(inputs)?.unwrap_or_default();
    let top_folders = matches!(grouping, Grouping::TopFolder);
    let corpus = inputs::list(at, inputs, grouping, None)?;
    if corpus.entries().is_empty() {
        return Err(NoDocuments.into());
    }
    Ok((corpus, top_folders))
}

pub fn summarize(manifest: &Manifest) {
    let groups = manifest.segments.iter().map(|segment| segment.groups.len() as u64).max();
    let (documents, groups) =
        (counted(manifest.documents, "document"), counted(groups.unwrap_or(0), "group"));
    match &manifest.segments[..] {
        [only @ Segment { packed: None, .. }] => note(format_args!(
            "indexed {documents} with {} in {groups}",
            counted(only.keywords, "keyword")
        )),
        [_] => note(format_args!("indexed {documents} in {groups}")),
        all => note(format_args!("indexed {documents} in {} segments", all.len())),
    }
}

/// The key is on the disk before anything is sealed under it.
pub fn make_key_if_absent(at: &Locations) -> Result<()> {
    let path = at.key_path()?;
    if path.symlink_metadata().is_err() {
        let passphrase = match at.given_passphrase() {
            Some(given) => Some(given?),
            None => passphrase::ask_for_new_key(&path)?,
        };
        let key = Key::Owner(OwnerKey::generate()?);
        key.save(&path, passphrase.as_deref().map(String::as_str))?;
        at.loaded.get_or_init(|| key);
        note(format_args!(
            "made the owner's key {}\n  Back it up now, apart from the store. \
             Without it, nobody can ever read these documents again.",
            path.display()
        ));
    }
    Ok(())
}
