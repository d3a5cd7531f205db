use std::collections::BTreeSet;
use std::io::Write;

use anyhow::{Result, ensure};
use hushdex_client::owner::Owner;
use hushdex_corpus::{Corpus, Grouping, ListOptions, Listing, Name, Source, Survey};
use hushdex_indexer::sync::{self, Doubt, Report, Request};
use hushdex_indexer::{Error::NoDocuments, Options};
use hushdex_scheme::Scheme;
use hushdex_server::Server;
use hushdex_store::Writer;

use crate::arguments::Sync;
use crate::location::Locations;
use crate::progress::Bar;
use crate::terminal::{self, counted, note};
use crate::{Outcome, groups, inputs};

pub fn run(at: &Locations, sync: &Sync) -> Result<Outcome> {
    if matches!(at.store()?.snapshot(), Err(hushdex_store::Error::NoCollection(_))) {
        match first(at, sync) {
            // Another sync made the collection while this one waited for the lock.
            Err(error) if is_occupied(&error) && can_be_read_again(sync) => {}
            report => return conclude(sync, &report?),
        }
    }
    match sync.dry_run {
        true => at.with_owner(None, |server, owner| next(at, sync, None, server, owner)),
        false => {
            at.with_writer(|writer, master, owner| next(at, sync, Some(writer), master, owner))
        }
    }
}

fn is_occupied(error: &anyhow::Error) -> bool {
    use hushdex_indexer::Error::Store;
    matches!(error.downcast_ref(), Some(Store(hushdex_store::Error::Occupied)))
}

/// False if one of the paths is a pipe.
fn can_be_read_again(sync: &Sync) -> bool {
    sync.index.inputs.paths.iter().all(|path| path.is_dir() || path.is_file())
}

/// Prints the plan of a dry run, and says what was left out.
fn conclude(sync: &Sync, report: &Report) -> Result<Outcome> {
    if sync.dry_run {
        print_plan(report)?;
    }
    if let Some(error) = &report.cache_error {
        note(format_args!("warning: the next sync will read every file again: {error}"));
    }
    let outcome = inputs::report(&Corpus::default(), &report.remarks);
    let outcome = report.listed.iter().map(inputs::report_mailboxes).fold(outcome, Outcome::max);
    for name in &report.withheld {
        note(format_args!(
            "left out {name}: a document of that name has other bytes, and may have been moved out of this file's group. Rename the file if it is another document"
        ));
    }
    Ok(if report.withheld.is_empty() { outcome } else { Outcome::Failed })
}

fn first(at: &Locations, sync: &Sync) -> Result<Report> {
    let (grouping, listing) = (
        inputs::grouping(&sync.index.inputs)?.unwrap_or_default(),
        inputs::listing(&sync.index.inputs),
    );
    let top_folders = matches!(grouping, Grouping::TopFolder);
    let options = sync.index.layout.over(Options {
        scheme: Scheme::Packed,
        top_folders,
        ..Options::default()
    })?;
    ensure!(
        at.collection.is_none(),
        "the store is empty, so it is not the collection that --collection names"
    );
    // A server could otherwise undo every move between groups, and all else that the collection knew.
    ensure!(
        !at.recall(true)?.has_seen_store(),
        "this store held a collection when it was last used, and is empty now; is its disk mounted? To begin a new one here, run `hushdex index` with the groups that it should have"
    );
    if sync.dry_run {
        let corpus = inputs::list(at, &sync.index.inputs, grouping, None)?;
        let mut added = Vec::from_iter(corpus.entries().iter().map(|entry| entry.name.clone()));
        added.sort();
        let report = Report { added, ..Report::default() };
        summarize(&report, true);
        groups::tell(corpus.entries().iter().map(|entry| &*entry.group));
        return Ok(report);
    }
    let listed =
        inputs::list_options(at, &sync.index.inputs, &listing, grouping, &BTreeSet::new())?;
    let report = with_request(at, sync, &listing, &listed, |request| {
        if request.survey.files.is_empty() {
            request.survey.skipped.iter().for_each(|error| note(format_args!("skipped {error}")));
            return Err(NoDocuments.into());
        }
        at.confirm_outside_store(&at.key_path()?)?;
        super::index::make_key_if_absent(at)?;
        let (manifest, report) = sync::first(&*at.store()?, at.key()?.owner()?, &options, request)?;
        // If the new collection cannot be remembered, the next command reports that.
        let _ = at.recall(true)?.accept(&manifest, true);
        report.listed.iter().for_each(inputs::tell);
        super::index::summarize(&manifest);
        Ok(report)
    })?;
    groups::tell(report.listed.iter().flat_map(Corpus::entries).map(|entry| &*entry.group));
    Ok(report)
}

fn next(
    at: &Locations,
    sync: &Sync,
    writer: Option<Box<dyn Writer + '_>>,
    server: &dyn Server,
    mut owner: Owner,
) -> Result<Outcome> {
    let given = &sync.index.inputs;
    sync.index.layout.confirm(server.manifest())?;
    let listing = groups::remembered(given, owner.roots())?;
    inputs::confirm_rules(&listing, owner.rules())?;
    if owner
        .roots()
        .iter()
        .any(|root| root.listing.rows.is_some() && root.listing.date_order != listing.date_order)
        && given.date_order.is_some()
    {
        note("rows that are stored keep their dates; `hushdex add --replace` reads them anew");
    }
    let grouping = groups::of_addition(given, &listing, &owner)?;
    let options = inputs::list_options(at, given, &listing, grouping, owner.groups())?;
    // With --force, the user has said that an empty folder is what it seems.
    let of_sources =
        if sync.force { Outcome::Done } else { inputs::report_empty_sources(given, owner.roots()) };
    if sync.readmit {
        owner.readmit();
    }
    let report = with_request(at, sync, &listing, &options, |request| {
        Ok(sync::next(writer, server, owner, request)?)
    })?;
    report.listed.iter().flat_map(|corpus| &corpus.advice).for_each(note);
    summarize(&report, sync.dry_run);
    Ok(conclude(sync, &report)?.max(of_sources))
}

/// Surveys the paths, and runs a sync on them. For a collection that exists, its lock must be held by now:
/// whatever another sync had added since the survey would seem to be gone from the files.
fn with_request(
    at: &Locations,
    sync @ &Sync { delete, force, replace, .. }: &Sync,
    listing: &Listing,
    options: &ListOptions,
    run: impl FnOnce(&Request<'_>) -> Result<Report>,
) -> Result<Report> {
    let (survey, cache) = (Survey::of(&sync.index.inputs.paths, options)?, at.cache_path());
    let mut report = run(&Request {
        survey: &survey,
        listing,
        options,
        delete,
        force,
        replace,
        cache: cache.as_deref(),
        progress: &Bar::new(),
    })?;
    report.remarks.skipped.extend(survey.skipped);
    Ok(report)
}

fn print_plan(report: &Report) -> Result<()> {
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

fn summarize(report: &Report, is_dry_run: bool) {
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
            inputs::examples(report.renamed.iter())
        ));
    }
    if report.in_other_groups > 0 {
        let count = counted(report.in_other_groups, "document");
        note(format_args!(
            "left {count} in another group than it would get now; `hushdex add --replace` with a group moves them"
        ));
    }
    for (doubt, &count) in &report.spared {
        note(format_args!("did not delete {}: {}", counted(count, "document"), explained(doubt)));
    }
    if report.gone > 0 {
        note(format_args!(
            "kept {} that these paths do not have",
            counted(report.gone, "document")
        ));
    }
}

fn explained(doubt: &Doubt) -> String {
    match doubt {
        Doubt::Busy => "the files kept changing or a mailbox is locked, so mail may have been on its way between two \
                        folders. The next sync will look again"
            .to_owned(),
        Doubt::EmptyFolder(folder) => format!(
            "the folder {folder:?} has no entry at all, as if its disk were not mounted. If its \
             documents are meant to go, remove the folder"
        ),
        Doubt::ShrunkFile(file) => format!(
            "{file} has lost over half of its documents within the last minute, and may be in the \
             middle of a rewrite. A later sync will look again"
        ),
    }
}
