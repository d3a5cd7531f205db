//! The paper's experiments on one copy of the mail. Each changes one of its default settings.

use std::collections::BTreeSet;

use anyhow::{Context, Result};
use hushdex_indexer::{Edits, Fresh, Options, PaperOptions};
use hushdex_reader::owner::Owner;
use hushdex_scheme::Table::{Documents, Search, Update};
use hushdex_scheme::{Fields, Oracle};
use hushdex_server::{Master, update};
use hushdex_sources::{Documents as _, InMemory};

use crate::collection::{Collection, search_time};
use crate::mail::Mail;
use crate::measure::seconds;
use crate::report::{Table, megabytes, three_digits};

const GROUP: &str = "all";

pub fn run(mail: &Mail) -> Result<()> {
    let whole = first(mail, mail.corpus.entries().len())?;
    threshold(&whole)?;
    documents(mail)?;
    groups(mail)?;
    unit_length(&whole)?;
    updates(&whole)?;
    oracles(mail, &whole)
}

fn defaults() -> Options {
    with(PaperOptions::default())
}

fn with(paper: PaperOptions) -> Options {
    Options { fields: Fields::None, ..paper.into() }
}

/// So many documents, drawn at random, in one group.
fn first(mail: &Mail, count: usize) -> Result<InMemory> {
    let mut entries = Vec::from_iter(0..mail.corpus.entries().len());
    fastrand::Rng::with_seed(1).shuffle(&mut entries);
    entries[..count].iter().map(|&entry| Ok((GROUP, mail.corpus.read(entry)?))).collect()
}

fn threshold(whole: &InMemory) -> Result<()> {
    let thresholds = [1, 2, 4, 6, 8, 16, 32, 64, 128, 256];
    let mut table = Table::new("threshold", &thresholds);
    for threshold in thresholds.map(Some) {
        let built =
            Collection::of(whole, &with(PaperOptions { threshold, ..PaperOptions::default() }))?;
        table.push("search index, MB", megabytes(built.bytes(&[Search])?));
    }
    table.plot("threshold", "MB")
}

fn documents(mail: &Mail) -> Result<()> {
    let counts = [1, 2, 3, 4, 5, 6].map(|sixths| mail.corpus.entries().len() as u32 * sixths / 6);
    let mut table = Table::new("documents", &counts);
    for count in counts {
        let source = first(mail, count as usize)?;
        let mut own = BTreeSet::new();
        for entry in 0..count as usize {
            own.extend(source.prepare(entry)?.1.keywords(Fields::None));
        }
        let even = fastrand::Rng::with_seed(1).choose_multiple(own, mail.even.len());
        let Collection { store, key, .. } = &Collection::of(&source, &defaults())?;
        table.push("evenly drawn, µs", search_time(store, key, &even)?);
        table.push("commonest, µs", search_time(store, key, &mail.commonest)?);
    }
    table.plot("documents", "µs a search")
}

fn groups(mail: &Mail) -> Result<()> {
    let names: BTreeSet<_> = mail.corpus.entries().iter().map(|entry| &*entry.group).collect();
    let mut counts: Vec<_> =
        [1, 2, 4, 8, 16, 32, 64].map(|count| count.min(names.len() as u32)).into();
    counts.push(names.len() as u32);
    let (built, mut table) =
        (Collection::of(&mail.corpus, &defaults())?, Table::new("the user's groups", &counts));
    for count in counts {
        let key =
            built.grant(names.iter().take(count as usize).map(|&name| name.into()).collect())?;
        table.push("evenly drawn, µs", search_time(&built.store, &key, &mail.even)?);
        table.push("commonest, µs", search_time(&built.store, &key, &mail.commonest)?);
    }
    table.plot("groups", "µs a search")
}

fn unit_length(whole: &InMemory) -> Result<()> {
    let units = [8, 12, 16, 20, 24, 32, 48];
    let mut table = Table::new("unit keyword length, bytes", &units);
    for unit in units {
        let built = Collection::of(whole, &with(PaperOptions { unit, ..PaperOptions::default() }))?;
        table.push("documents, MB", megabytes(built.bytes(&[Documents])?));
        table.push("update index, MB", megabytes(built.bytes(&[Update])?));
        table.push("both, MB", megabytes(built.bytes(&[Documents, Update])?));
    }
    table.plot("unit-length", "MB")
}

/// Deletes and adds again the ten documents whose number of keywords is nearest to each size.
fn updates(whole: &InMemory) -> Result<()> {
    const REPEATS: usize = 10;
    let (built, sizes) = (Collection::of(whole, &defaults())?, [50, 100, 150, 200, 250]);
    let size_of = |entry| Ok((entry, whole.prepare(entry)?.1.keywords(Fields::None).len()));
    let mut entries = (0..whole.entries().len()).map(size_of).collect::<Result<Vec<_>>>()?;
    let mut table = Table::new("keywords in the document", &sizes);
    for size in sizes {
        entries.sort_by_key(|(_, own)| own.abs_diff(size as usize));
        let (mut deleting, mut adding) = (0.0, 0.0);
        for &(entry, _) in entries.get(..REPEATS).context("too few documents")? {
            let document = whole.read(entry)?;
            deleting += seconds(|| {
                let (writer, master) = Master::open_to_write(&built.store)?;
                let owner = Owner::unlock(&master, built.key.owner()?)?;
                let names = std::slice::from_ref(&document.name);
                let found = hushdex_indexer::to_delete(&owner, &master, names)?;
                let token = hushdex_indexer::removal(owner, &master, &found)?;
                Ok(update::commit(&master, writer, token)?)
            })?
            .0;
            let name = document.name.clone();
            let source = InMemory::from_iter([(GROUP, document)]);
            adding += seconds(|| {
                let (writer, master) = Master::open_to_write(&built.store)?;
                let owner = Owner::unlock(&master, built.key.owner()?)?;
                let replaces = owner.find(&master, &[&name])?.remove(0);
                let fresh = Fresh::new(0, name.clone(), GROUP.to_owned(), replaces);
                let edits = Edits { fresh: vec![fresh], removed: Vec::new() };
                Ok(hushdex_indexer::add(writer, &master, owner, &source, edits, &())?)
            })?
            .0;
        }
        table.push("delete, ms", deleting * 1e3 / REPEATS as f64);
        table.push("add, ms", adding * 1e3 / REPEATS as f64);
    }
    table.plot("updates", "ms, durably")
}

fn oracles(mail: &Mail, whole: &InMemory) -> Result<()> {
    println!("| oracle | build, s | evenly drawn, µs | commonest, µs |\n|---|--:|--:|--:|");
    for (name, oracle) in [("AES-256-CTR", Oracle::Aes), ("HMAC-SHA256", Oracle::Hmac)] {
        let built =
            Collection::of(whole, &with(PaperOptions { oracle, ..PaperOptions::default() }))?;
        let time = |keywords| search_time(&built.store, &built.key, keywords);
        let measures = [built.build_seconds, time(&mail.even)?, time(&mail.commonest)?];
        println!("| {name} | {} |", measures.map(three_digits).join(" | "));
    }
    println!();
    Ok(())
}
