use std::io::Write;
use std::path::Path;

use anyhow::{Result, bail, ensure};
use hushdex_client::owner::Owner;
use hushdex_corpus::{Corpus, Grouping, ListOptions, Listing, Name, Root, Rules, Source, Survey};
use hushdex_indexer::sync::{self, Report, Request};
use hushdex_indexer::{Error::NoDocuments, Options};
use hushdex_scheme::Scheme;
use hushdex_server::Server;
use hushdex_store::Writer;

use crate::arguments::{Inputs, Sync};
use crate::location::Locations;
use crate::progress::Bar;
use crate::terminal::{self, counted, note};
use crate::{Outcome, inputs};

pub fn run(at: &Locations, sync: &Sync) -> Result<Outcome> {
    // Before the store is locked, since a large tree takes a while.
    let survey = Survey::of(&sync.index.inputs.paths, &at.own_files()?)?;
    let is_empty = matches!(at.store()?.snapshot(), Err(hushdex_store::Error::NoCollection(_)));
    let mut report = match sync.dry_run {
        _ if is_empty => first(at, sync, &survey)?,
        true => {
            at.with_owner(None, |server, owner| next(at, sync, &survey, None, server, owner))?
        }
        false => at.with_writer(|writer, master, owner| {
            next(at, sync, &survey, Some(writer), master, owner)
        })?,
    };
    if sync.dry_run {
        print_plan(&report)?;
    }
    if sync.dry_run || !is_empty {
        summarize(&report, sync.dry_run);
    }
    if let Some(error) = &report.cache_error {
        note(format_args!("warning: the next sync will read every file again: {error}"));
    }
    report.remarks.skipped.extend(survey.skipped);
    let outcome = inputs::report(&Corpus::default(), &report.remarks);
    for name in &report.withheld {
        note(format_args!(
            "left out {name}: a document of that name has other bytes, and may have been moved out of this file's group. Rename the file if it is another document"
        ));
    }
    Ok(if report.withheld.is_empty() { outcome } else { Outcome::Failed })
}

fn first(at: &Locations, sync: &Sync, survey: &Survey) -> Result<Report> {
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
        "this store held a collection when it was last used, and is empty now; is its disk mounted? To begin a new one here, run `hushdex index --scheme packed` with the groups that it should have"
    );
    if sync.dry_run {
        let corpus = inputs::list(at, &sync.index.inputs, grouping, Rules::LATEST)?;
        let mut added = Vec::from_iter(corpus.entries().iter().map(|entry| entry.name.clone()));
        added.sort();
        return Ok(Report { added, ..Report::default() });
    }
    ensure!(!survey.files.is_empty(), NoDocuments);
    at.confirm_outside_store(&at.key_path()?)?;
    super::index::make_key_if_absent(at)?;
    let (manifest, report) = with_request(at, sync, survey, &listing, grouping, |request| {
        Ok(sync::first(&*at.store()?, at.key()?.owner()?, &options, request)?)
    })?;
    // With no memory of it, the next command says so.
    let _ = at.recall(true)?.accept(&manifest, true);
    report.listed.iter().for_each(inputs::tell);
    super::index::summarize(&manifest);
    Ok(report)
}

fn next(
    at: &Locations,
    sync: &Sync,
    survey: &Survey,
    writer: Option<Box<dyn Writer + '_>>,
    server: &dyn Server,
    owner: Owner,
) -> Result<Report> {
    sync.index.layout.confirm(server.manifest())?;
    let listing = remembered(&sync.index.inputs, owner.roots())?;
    inputs::confirm_rules(&listing, owner.rules())?;
    if owner
        .roots()
        .iter()
        .any(|root| root.listing.rows.is_some() && root.listing.date_order != listing.date_order)
        && sync.index.inputs.date_order.is_some()
    {
        note("rows that are stored keep their dates; `hushdex add --replace` reads them anew");
    }
    let given = inputs::grouping(&sync.index.inputs)?
        .map(Ok)
        .or_else(|| listing.groups.as_ref().map(|rule| rule.grouping()));
    let grouping = inputs::later_grouping(given.transpose()?, &listing, &owner)?;
    let report = with_request(at, sync, survey, &listing, grouping, |request| {
        Ok(sync::next(writer, server, owner, request)?)
    })?;
    report.listed.iter().flat_map(|corpus| &corpus.advice).for_each(note);
    Ok(report)
}

fn with_request<T>(
    at: &Locations,
    &Sync { delete, force, .. }: &Sync,
    survey: &Survey,
    listing: &Listing,
    grouping: Grouping,
    run: impl FnOnce(&Request<'_>) -> Result<T>,
) -> Result<T> {
    let (options, cache) = (
        &ListOptions { grouping, excluded: Vec::new(), rows: listing.rows.clone() },
        at.cache_path(),
    );
    run(&Request {
        survey,
        listing,
        options,
        delete,
        force,
        cache: cache.as_deref(),
        progress: &Bar::new(),
    })
}

/// The options that were given, and for the rest those that each path had before. A new path gets those
/// that all known paths had, if they agree.
fn remembered(inputs: &Inputs, known: &[Root]) -> Result<Listing> {
    let given = inputs::listing(inputs);
    let completed = |Root { listing, .. }: &Root| Listing {
        groups: given.groups.clone().or(listing.groups.clone()),
        rows: given.rows.clone().or(listing.rows.clone()),
        date_order: if given.rows.is_some() { given.date_order } else { listing.date_order },
    };
    let usual = known
        .first()
        .map(completed)
        .filter(|first| known.iter().all(|root| completed(root) == *first));
    let mut listings = Vec::new();
    for path in &inputs.paths {
        let name = Root::name_of(path);
        let own = known.iter().find(|root| root.path == name);
        let outer = known.iter().find(|root| {
            own.is_none() && path.is_dir() && Path::new(&name).starts_with(&root.path)
        });
        if let Some(outer) = outer {
            bail!(
                "{} is inside {}, under which its files have other names; sync that",
                path.display(),
                outer.path
            );
        }
        listings.push(own.map(completed).or(usual.clone()).unwrap_or(given.clone()));
    }
    listings.dedup();
    ensure!(
        listings.len() == 1,
        "these paths are listed or grouped in different ways; sync each by itself"
    );
    Ok(listings.remove(0))
}

fn print_plan(report: &Report) -> Result<()> {
    let mut out = terminal::stdout();
    for (verb, names) in
        [("add", &report.added), ("replace", &report.replaced), ("delete", &report.deleted)]
    {
        names.iter().try_for_each(|name| writeln!(out, "{verb}\t{name}"))?;
    }
    report.moved.iter().try_for_each(|(old, new)| writeln!(out, "move\t{old}\t{new}"))?;
    Ok(out.flush()?)
}

fn summarize(report: &Report, is_dry_run: bool) {
    let count = |names: &[Name]| names.len() as u64;
    if !is_dry_run {
        report.replaced.iter().for_each(|name| note(format_args!("replaced {name}")));
        report.deleted.iter().for_each(|name| note(format_args!("deleted {name}")));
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
            "{count} whose name another has took a free one: {}",
            inputs::examples(report.renamed.iter())
        ));
    }
    if report.in_other_groups > 0 {
        let count = counted(report.in_other_groups, "document");
        note(format_args!(
            "left {count} in another group than it would get now; `hushdex add --replace` with a group moves them"
        ));
    }
    if report.gone > 0 {
        note(format_args!(
            "kept {} that these paths do not have",
            counted(report.gone, "document")
        ));
    }
}
