//! The owner's part in the index jobs.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use hushdex_client::owner::Owner;
use hushdex_corpus::{Source, Survey};
use hushdex_indexer::Options;
use hushdex_indexer::job::sources::Said;
use hushdex_indexer::job::{self, Driver, PART_BYTES, Previous};
use hushdex_scheme::Generation;
use hushdex_store::export;

use super::index::{list, make_key_if_absent, summarize};
use crate::arguments::{IndexStep, Inputs, mebibytes};
use crate::location::Locations;
use crate::progress::Bar;
use crate::terminal::{self, note};
use crate::{Outcome, groups, inputs, session};

pub fn pack(at: &Locations, inputs: &Inputs, out: &Path, part_bytes: u64) -> Result<Outcome> {
    hushdex_store::confirm_local_unless_timed(out)?;
    let (corpus, top_folders) = list(at, inputs)?;
    let remarks = job::pack(&corpus, top_folders, out, part_bytes, &Bar::new())?;
    groups::tell(corpus.entries().iter().map(|entry| &*entry.group));
    note(format_args!("{} holds the documents in plaintext until it is removed", out.display()));
    Ok(inputs::report(&corpus, &remarks))
}

pub fn step(at: &Locations, folder: &Path, step: IndexStep) -> Result<Outcome> {
    if matches!(step, IndexStep::Begin { previous: None, .. }) {
        make_key_if_absent(at)?;
    }
    let (driver, input) = (Driver { folder, key: at.key()?.owner()? }, &mut io::stdin().lock());
    match step {
        IndexStep::Intend { revoke } => {
            at.recall(false)?.note_wish(driver.key, at.collection, &revoke, &BTreeSet::new());
        }
        IndexStep::Begin { layout, reducers, previous, revoke, segment_size } => {
            let base = |folder| {
                // Before the meta table is read, which may be damaged on purpose.
                let collection = Some(export::manifest(folder)?.collection);
                at.recall(false)?.note_wish(driver.key, collection, &revoke, &BTreeSet::new());
                let plan = |owner: &mut Owner| session::rekey_without(owner, &revoke);
                at.with_edited_owner(Some(folder), plan, |_, owner| {
                    Ok(Options::of(&owner.manifest))
                })
            };
            let base = previous.as_deref().map(base).transpose()?;
            let options = base.map_or_else(|| layout.for_index(), |base| layout.over(base))?;
            let previous =
                previous.map(|folder| Previous { folder, revoked: revoke.into_iter().collect() });
            let segment_bytes = segment_size.map_or(PART_BYTES, mebibytes);
            driver.begin(options, reducers, previous, segment_bytes)?;
        }
        IndexStep::Scheme => {
            let mut out = terminal::stdout();
            writeln!(out, "{}", driver.scheme()?).and_then(|()| out.flush())?;
        }
        IndexStep::Sources(given) => {
            let roots =
                Vec::from_iter(given.paths.iter().map(|path| path.to_string_lossy().into_owned()));
            confirm_links(at, &given, &roots)?;
            driver.plan_sources(&roots, &inputs::listing(&given), input)?;
        }
        IndexStep::Packed => {
            let (said, new_groups) = driver.note_packed(input)?;
            groups::tell(new_groups.iter().map(String::as_str));
            return tell(said);
        }
        IndexStep::Segments { marker, corpus } => driver.plan_segments(&marker, &corpus)?,
        IndexStep::Rebuild { scope, export } if driver.plan_rebuild(&scope, &export)? => {}
        IndexStep::Rebuild { .. } => return Ok(Outcome::NothingFound),
        IndexStep::Ids { marker } => driver.lay_out(input, &marker)?,
        IndexStep::Threshold => driver.set_threshold(input)?,
        IndexStep::Finish { out } => {
            let (manifest, recollection) = (driver.finish(input, &out)?, at.recall(false)?);
            match manifest.generation {
                Generation(1) => recollection.note_committed(&manifest),
                _ => recollection.note_prepared(&manifest, &driver.withdrawn()?),
            }
            summarize(&manifest);
            if !driver.withdrawn()?.is_empty() && at.memory.has_failed() {
                note(
                    "this machine could not remember the revocation, so an older export would undo it \
                     unnoticed. Mend the fault above, and run `hushdex accept --export` on the new export",
                );
                // The script goes on, since a full disk must not keep a user in, and exits with 2.
                return Ok(Outcome::NothingFound);
            }
        }
    }
    Ok(Outcome::Done)
}

/// Hadoop follows every link of a `file:` path, so one that leads out of its group must stop the job.
fn confirm_links(at: &Locations, given: &Inputs, roots: &[String]) -> Result<()> {
    let local = roots.iter().filter_map(|root| root.strip_prefix("file://")).map(PathBuf::from);
    let local = Vec::from_iter(local.filter(|path| path.exists()));
    let grouping = inputs::grouping(given)?.unwrap_or_default();
    let options =
        inputs::list_options(at, given, &inputs::listing(given), grouping, &BTreeSet::new())?;
    if !options.follow_links
        && let Some(error) =
            Survey::of(&local, &options)?.skipped.iter().find(|it| it.is_refused_link())
    {
        bail!("{error}. Give the path without file:// to go on without it");
    }
    Ok(())
}

/// The exit code is 1 if something was left out.
fn tell(all: Vec<Said>) -> Result<Outcome> {
    let mut outcome = Outcome::Done;
    for said in all {
        match said {
            Said::Note(text) => note(text),
            Said::Skipped(text) => {
                note(format_args!("skipped {text}"));
                outcome = Outcome::NothingFound;
            }
            Said::Failed(text) => bail!("{text}"),
            Said::Done => {}
        }
    }
    Ok(outcome)
}
