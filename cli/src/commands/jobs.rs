//! The owner's part in the index jobs.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::Path;

use anyhow::{Result, bail};
use hushdex_client::owner::Owner;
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
use crate::{Outcome, inputs, session};

pub fn pack(at: &Locations, inputs: &Inputs, out: &Path, part_bytes: u64) -> Result<Outcome> {
    let (corpus, top_folders) = list(at, inputs)?;
    let remarks = job::pack_in_parts(&corpus, top_folders, out, part_bytes, &Bar::new())?;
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
        IndexStep::Begin { layout, reducers, previous, revoke, in_parts, segment_size } => {
            let base = |folder| {
                // Before the meta table is read, which may be damaged on purpose.
                let collection = Some(export::manifest(folder)?.collection);
                at.recall(false)?.note_wish(driver.key, collection, &revoke, &BTreeSet::new());
                let plan = |owner: &mut Owner| session::rekey_without(owner, &revoke);
                at.with_edited_owner(Some(folder), plan, |_, owner| {
                    Ok(Options::of(&owner.manifest))
                })
            };
            let base = previous.as_deref().map(base).transpose()?.unwrap_or_default();
            let previous =
                previous.map(|folder| Previous { folder, revoked: revoke.into_iter().collect() });
            let segment_bytes = in_parts.then(|| segment_size.map_or(PART_BYTES, mebibytes));
            driver.begin_with(layout.over(base)?, reducers, previous, segment_bytes)?;
        }
        IndexStep::Scheme => {
            let mut out = terminal::stdout();
            writeln!(out, "{}", driver.scheme()?).and_then(|()| out.flush())?;
        }
        IndexStep::Sources(given) => {
            let roots =
                Vec::from_iter(given.paths.iter().map(|path| path.to_string_lossy().into_owned()));
            driver.plan_sources(&roots, &inputs::listing(&given), input)?;
        }
        IndexStep::Packed => return tell(driver.note_packed(input)?),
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
        }
    }
    Ok(Outcome::Done)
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
