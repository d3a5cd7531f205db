//! `hushdex erase`.

use std::io::Write;

use anyhow::Result;
use hushdex_client::{Collection, Erasure, Query, Summary};
use hushdex_corpus::counted;

use crate::arguments::Erase;
use crate::terminal::{self, note};
use crate::{Outcome, ask, remarks};

/// So many of the newest documents, and as many of the oldest, are shown before the question.
const SAMPLE: usize = 5;

pub fn run(collection: &Collection, erase: &Erase) -> Result<Outcome> {
    let query = Query::parse(&erase.query.join(" "))?;
    let plan = if erase.yes { None } else { Some(collection.plan_erasure(&query)?) };
    match &plan {
        Some(plan) if erase.dry_run => return print_plan(plan),
        Some(plan) if !plan.documents.is_empty() => confirm(plan)?,
        _ => {}
    }
    let erased = collection.erase(&query, plan.as_ref())?;
    if plan.is_none_or(|plan| plan.documents.is_empty() || plan.spared != erased.spared) {
        remarks::tell_spared(&erased.spared);
    }
    if erased.documents.is_empty() {
        note(
            "erased no document. Whatever earlier deletions and erasures had left in the store is gone now",
        );
        return Ok(Outcome::NothingFound);
    }
    note(format_args!("erased {}", what(&erased)));
    note(beyond_reach(collection)?);
    Ok(Outcome::Done)
}

fn what(erasure: &Erasure) -> String {
    let documents = counted(erasure.documents.len() as u64, "document");
    match erasure.earlier_versions {
        0 => documents,
        count => format!("{documents}, with {} among them", counted(count, "earlier version")),
    }
}

/// A document's name and its other locations, since `folder:` may have matched any of them.
fn locations(summary: &Summary) -> Vec<String> {
    let others = summary.filing.other_locations.iter().map(|it| &it.name);
    [&summary.name].into_iter().chain(others).map(ToString::to_string).collect()
}

fn print_plan(plan: &Erasure) -> Result<Outcome> {
    let mut out = terminal::stdout();
    plan.documents
        .iter()
        .try_for_each(|it| writeln!(out, "erase\t{}", locations(it).join("\t")))?;
    out.flush()?;
    remarks::tell_spared(&plan.spared);
    note(format_args!("would erase {}", what(plan)));
    Ok(if plan.documents.is_empty() { Outcome::NothingFound } else { Outcome::Done })
}

fn confirm(plan: &Erasure) -> Result<()> {
    let (newest, rest) = plan.documents.split_at(SAMPLE.min(plan.documents.len()));
    let (between, oldest) = rest.split_at(rest.len().saturating_sub(SAMPLE));
    let show = |sample: &[Summary]| {
        sample.iter().for_each(|it| {
            note(format_args!(
                "  {}  {}",
                terminal::day(it.accession.received),
                locations(it).join(", also at ")
            ))
        });
    };
    show(newest);
    if !between.is_empty() {
        note(format_args!("  and {} more, which --dry-run lists", between.len()));
    }
    show(oldest);
    remarks::tell_spared(&plan.spared);
    ask::confirm(
        &format!("This would erase {}.", what(plan)),
        "No sync will bring them back.",
        "erase",
    )
}

/// Says where the erased documents may still be.
fn beyond_reach(collection: &Collection) -> Result<String> {
    let of_store = match collection.location()?.to_string_lossy().split_once("://") {
        Some(("s3", _)) => "the earlier versions that the bucket keeps",
        Some(("hbase", _)) => "HBase's files until their next major compaction",
        Some(_) => "what the server's storage keeps, as HBase does until its next major compaction",
        None => "snapshots of the store's disk",
    };
    Ok(format!(
        "this cannot reach the source files, other copies and exports, other machines' caches until their next search, or {of_store}. `hushdex copy` takes the erasure to a copy"
    ))
}
