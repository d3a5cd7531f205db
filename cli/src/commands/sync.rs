use std::io::Write;

use anyhow::Result;
use hushdex_client::{Collection, Name, SyncOptions, SyncReport};
use hushdex_corpus::counted;

use crate::arguments::Sync;
use crate::terminal::{self, note};
use crate::{Outcome, remarks};

pub fn run(collection: &Collection, sync: &Sync) -> Result<Outcome> {
    let mut options = SyncOptions::default();
    options.delete = sync.delete;
    options.force = sync.force;
    options.replace = sync.replace;
    options.dry_run = sync.dry_run;
    options.readmit = sync.readmit;
    options.layout = sync.index.layout.parsed();
    let report = collection.sync(&sync.index.inputs.parsed(), &options)?;
    match &report.built {
        Some(built) => {
            remarks::summarize(&built.manifest);
            remarks::tell_groups(&built.new_groups);
        }
        None => summarize(&report, sync.dry_run),
    }
    if sync.dry_run {
        print_plan(&report)?;
    }
    remarks::report(&report.remarks);
    for name in &report.withheld {
        note(format_args!(
            "left out {name}: a document of that name has other bytes, and may have been moved out of this file's group. Rename the file if it is another document"
        ));
    }
    Ok(if report.is_complete() { Outcome::Done } else { Outcome::Failed })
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
    for (doubt, &count) in &report.spared {
        note(format_args!("did not delete {}: {doubt}", counted(count, "document")));
    }
    if !report.barred.is_empty() {
        note(format_args!(
            "left out {} that `hushdex delete` removed: {}. `hushdex add` would bring back all of them that its paths have",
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
