//! The owner's part in the index jobs.

use std::io::{self, Write};
use std::path::Path;

use anyhow::Result;
use hushdex_client::{Collection, Error, Job};

use crate::arguments::{IndexStep, Inputs, mebibytes};
use crate::terminal::{self, note};
use crate::{Outcome, remarks};

pub fn pack(
    collection: &Collection,
    inputs: &Inputs,
    out: &Path,
    part_bytes: Option<u64>,
) -> Result<Outcome> {
    let report = collection.pack(&inputs.parsed(), out, part_bytes)?;
    remarks::tell_groups(&report.new_groups);
    note(format_args!("{} holds the documents in plaintext until it is removed", out.display()));
    Ok(remarks::report(&report.remarks))
}

/// The exit code 1 tells the script to go on, in another way or with another exit code of its own.
pub fn step(job: &Job<'_>, step: IndexStep) -> Result<Outcome> {
    let input = &mut io::stdin().lock();
    match step {
        IndexStep::Intend { revoke } => job.intend(&revoke)?,
        IndexStep::Begin { layout, reducers, previous, revoke, segment_size } => {
            job.begin(&layout.parsed(), reducers, previous, &revoke, segment_size.map(mebibytes))?;
        }
        IndexStep::Scheme => {
            let mut out = terminal::stdout();
            writeln!(out, "{}", job.scheme()?).and_then(|()| out.flush())?;
        }
        IndexStep::Sources(given) => job.plan_sources(&given.parsed(), input)?,
        IndexStep::Packed => {
            let report = job.note_packed(input)?;
            remarks::tell_groups(&report.new_groups);
            return Ok(remarks::report(&report.remarks).min(Outcome::NothingFound));
        }
        IndexStep::Segments { marker, corpus } => job.plan_segments(&marker, &corpus)?,
        IndexStep::Rebuild { scope, export } if job.plan_rebuild(&scope, &export)? => {}
        IndexStep::Rebuild { .. } => return Ok(Outcome::NothingFound),
        IndexStep::Ids { marker } => job.lay_out(input, &marker)?,
        IndexStep::Threshold => job.set_threshold(input)?,
        IndexStep::Finish { out } => match job.finish(input, &out) {
            // The script goes on, since a full disk must not keep a user in.
            Err(Error::NotRemembered) => {
                note(
                    "this machine could not remember the revocation, so an older export would undo it \
                     unnoticed. Mend the fault above, and run `hushdex accept --export` on the new export",
                );
                return Ok(Outcome::NothingFound);
            }
            manifest => remarks::summarize(&manifest?),
        },
    }
    Ok(Outcome::Done)
}
