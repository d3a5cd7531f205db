use std::io::Write;

use anyhow::Result;
use hushdex_client::{Collection, Name, SyncOptions, SyncReport};
use hushdex_corpus::counted;
use serde_json::{Value, json};

use crate::arguments::Sync;
use crate::terminal::{self, note};
use crate::{Outcome, json, remarks};

pub fn run(collection: &Collection, sync: &Sync) -> Result<Outcome> {
    let mut options = SyncOptions::default();
    options.delete = sync.delete;
    options.force = sync.force;
    options.replace = sync.replace;
    options.dry_run = sync.dry_run;
    options.readmit = sync.readmit;
    options.layout = sync.index.layout.parsed();
    options.batch = sync.batch.map_or(options.batch, Into::into);
    let mut inputs = sync.index.inputs.parsed();
    inputs.login = sync.login.parsed();
    let outcome = collection.sync(&inputs, &options);
    if sync.json {
        let mut out = terminal::stdout();
        let failure = |error: &hushdex_client::Error| json!({ "complete": false, "error": error.to_string() });
        json::write(
            &mut out,
            &outcome.as_ref().map_or_else(failure, |report| to_json(report, sync.dry_run)),
        )?;
        out.flush()?;
    }
    let report = outcome?;
    if !sync.quiet {
        summarize(&report, sync.dry_run);
        remarks::report_gaps(&report.remarks);
    }
    if sync.dry_run && !sync.json {
        print_plan(&report)?;
    }
    for (doubt, &count) in &report.spared {
        note(format_args!("did not delete {}: {doubt}", counted(count, "document")));
    }
    remarks::tell_spared(&report.held);
    remarks::report_failures(&report.remarks);
    for name in &report.withheld {
        note(format_args!(
            "left out {name}: a document of that name has other bytes, and may have been moved out of this file's group. Rename the file if it is another document"
        ));
    }
    Ok(if report.is_complete() { Outcome::Done } else { Outcome::Failed })
}

fn to_json(report: &SyncReport, is_dry_run: bool) -> Value {
    let sources = report
        .sources
        .iter()
        .map(|(path, account)| json!({ "source": path, "counts": json::account(account) }));
    json!({
        "complete": report.is_complete(),
        "error": null,
        "dry_run": is_dry_run,
        "added": report.built.as_ref().map_or(report.added.len() as u64, |built| built.manifest.documents),
        "replaced": report.replaced.len(),
        "earlier_versions": report.earlier.len(),
        "moved": report.moved.len(),
        "refiled": report.refiled,
        "deleted": report.deleted.len(),
        "unchanged": if report.built.is_some() { 0 } else { report.unchanged },
        "gone": report.gone,
        "not_deleted": report.spared.values().sum::<u64>(),
        "deleted_on_purpose": report.barred.len(),
        "held": json::spared(&report.held),
        "skipped": report.remarks.skipped,
        "withheld": json::names(&report.withheld),
        "new_groups": report.built.as_ref().map_or(&report.new_groups, |built| &built.new_groups),
        "sources": Vec::from_iter(sources),
    })
}

fn print_plan(report: &SyncReport) -> Result<()> {
    let mut out = terminal::stdout();
    for (verb, names) in
        [("add", &report.added), ("replace", &report.replaced), ("delete", &report.deleted)]
    {
        names.iter().try_for_each(|name| writeln!(out, "{verb}\t{name}"))?;
    }
    report
        .moved
        .iter()
        .chain(&report.earlier)
        .try_for_each(|(old, new)| writeln!(out, "move\t{old}\t{new}"))?;
    Ok(out.flush()?)
}

fn summarize(report: &SyncReport, is_dry_run: bool) {
    if let Some(built) = &report.built {
        remarks::summarize(&built.manifest);
        return remarks::tell_groups(&built.new_groups);
    }
    let count = |names: &[Name]| names.len() as u64;
    if !is_dry_run {
        report.replaced.iter().for_each(|name| note(format_args!("replaced {name}")));
        report.deleted.iter().for_each(|name| note(format_args!("deleted {name}")));
        for (name, earlier) in &report.earlier {
            note(format_args!("kept the earlier version of {name} as {earlier}"));
        }
    }
    let mut line = format!(
        "{} {}",
        if is_dry_run { "would add" } else { "added" },
        counted(count(&report.added), "new document")
    );
    let others = [
        (count(&report.replaced), "replaced"),
        (report.moved.len() as u64, "moved"),
        (count(&report.deleted), "deleted"),
        (report.unchanged, "already there"),
    ];
    others
        .iter()
        .filter(|(count, _)| *count > 0)
        .for_each(|(count, what)| line += &format!("; {count} {what}"));
    if report.refiled > 0 {
        line += &format!("; noted new flags or locations of {}", report.refiled);
    }
    if !report.new_groups.is_empty() {
        line += &format!("; new groups: {}", report.new_groups.join(", "));
    }
    note(line);
    if !report.renamed.is_empty() {
        let count = counted(count(&report.renamed), "document");
        note(format_args!(
            "gave the next free number to {count} whose name was taken: {}",
            remarks::examples(report.renamed.iter())
        ));
    }
    if report.in_other_groups > 0 {
        let count = counted(report.in_other_groups, "document");
        note(format_args!(
            "left {count} in another group than it would get now; `hushdex add --replace` with a group moves them"
        ));
    }
    if !report.barred.is_empty() {
        note(format_args!(
            "left out {} that `hushdex delete` or `erase` removed: {}. `hushdex add` would bring back all of its paths that `delete` removed, and none that `erase` did",
            counted(count(&report.barred), "document"),
            remarks::examples(report.barred.iter())
        ));
    }
    if report.gone > 0 {
        note(format_args!(
            "kept {} that these paths do not have",
            counted(report.gone, "document")
        ));
    }
}
