//! hushdex, tantivy and Findex on the same documents and keywords, at each size.

use std::collections::BTreeSet;

use anyhow::Result;
use hushdex_client::Reader;
use hushdex_scheme::Table::{self as Stored, Search};
use hushdex_server::Master;
use hushdex_sources::Documents;

use super::processes;
use crate::collection::{Collection, confirm};
use crate::mail::{Copies, Mail};
use crate::measure::{bytes_under, in_turns, task};
use crate::peers::{Findex, Stemming, Tantivy};
use crate::report::{Table, megabytes};

struct Tables {
    even: Table,
    commonest: Table,
    builds: Table,
    sizes: Table,
    processes: Table,
}

pub fn run(mail: &Mail, sizes: &[u32]) -> Result<()> {
    let mut tables = Tables {
        even: Table::new("µs for an evenly drawn keyword; copies", sizes),
        commonest: Table::new("µs for one of the commonest; copies", sizes),
        builds: Table::new("build; copies", sizes),
        sizes: Table::new("MB; copies", sizes),
        processes: Table::new("whole processes; copies", sizes),
    };
    for &size in sizes {
        compare(&mail.replicate(size)?, &mut tables)?;
    }
    let Tables { even, commonest, builds, sizes, processes } = tables;
    [even, commonest, builds, sizes, processes].iter().for_each(Table::print);
    Ok(())
}

fn compare(copies: &Copies<'_>, tables: &mut Tables) -> Result<()> {
    // The one build that has all fields, as `index` has by default.
    let usual = Collection::by_verb("index", copies, &["--fields", "all"])?;
    tables.builds.push("with all fields, seconds", usual.build_seconds);
    tables
        .sizes
        .push("store on disk, with all fields", megabytes(bytes_under(&usual.path("store"))?));
    drop(usual);
    let plain = build("hushdex", &[], copies, tables)?;
    let tantivy = build_tantivy(copies, tables)?;
    let tiered = ["--padding", "tiered", "--memory", "1024"];
    let tiered = build("tiered, `--memory 1024`", &tiered, copies, tables)?;
    tables.sizes.push("store on disk", megabytes(bytes_under(&plain.path("store"))?));
    tables.sizes.push("its rows", megabytes(plain.bytes(&Stored::ALL)?));
    tables.sizes.push("of those, the search index", megabytes(plain.bytes(&[Search])?));
    tables.sizes.push("the search index, tiered", megabytes(tiered.bytes(&[Search])?));
    processes::count(&plain, copies, &mut tables.processes)?;
    processes::map(&plain, copies, &mut tables.processes)?;

    let grouped = build("a group for each mailbox", &["--groups", "top-folder"], copies, tables)?;
    let groups: Vec<_> = copies.mail.corpus.entries().iter().map(|entry| &*entry.group).collect();
    let all: BTreeSet<_> = groups.iter().map(|&group| group.to_owned()).collect();
    let size = |group: &&String| groups.iter().filter(|other| other == group).count();
    let largest = all.iter().max_by_key(size).cloned();
    let (of_one, of_all) = (grouped.grant(largest.iter().cloned().collect())?, grouped.grant(all)?);
    let keys = [
        ("hushdex", &plain, &plain.key),
        ("hushdex, tiered", &tiered, &tiered.key),
        ("owner of all mailboxes", &grouped, &grouped.key),
        ("user of the largest mailbox", &grouped, &of_one),
        ("user of all mailboxes", &grouped, &of_all),
    ];
    let masters = keys.iter().map(|(_, built, _)| Master::open(&built.store));
    let masters = masters.collect::<Result<Vec<_>, _>>()?;
    let findex = Findex::build(copies)?;
    copies.confirm("Findex", |_| true, |keyword| findex.search(keyword))?;

    let mut searches = Vec::new();
    for ((row, built, key), master) in keys.into_iter().zip(&masters) {
        let may_read =
            |group: &str| !std::ptr::eq(key, &of_one) || largest.as_deref() == Some(group);
        confirm(&built.store, key, may_read, copies, built.numbers(copies)?)?;
        let reader = Reader::unlock(master, key)?;
        searches.push((row, task(move |keyword| Ok(reader.lookup(keyword)?))));
    }
    searches.extend([
        ("tantivy", task(|keyword| tantivy.search(keyword))),
        ("tantivy's raw postings", task(|keyword| tantivy.read_postings(keyword))),
        ("Findex", task(|keyword| findex.search(keyword))),
    ]);
    let tasks: Vec<_> = searches.iter().map(|(_, search)| search).collect();
    for (keywords, table) in
        [(&copies.mail.even, &mut tables.even), (&copies.mail.commonest, &mut tables.commonest)]
    {
        for ((row, _), time) in searches.iter().zip(in_turns(keywords, &tasks)?) {
            table.push(row, time);
        }
    }
    Ok(())
}

fn build(
    row: &str,
    arguments: &[&str],
    copies: &Copies<'_>,
    tables: &mut Tables,
) -> Result<Collection> {
    let built = Collection::by_command(copies, arguments)?;
    tables.builds.push(&format!("{row}, seconds"), built.build_seconds);
    tables.builds.push(&format!("{row}, MiB of heap"), (built.build_heap >> 20) as f64);
    Ok(built)
}

fn build_tantivy(copies: &Copies<'_>, tables: &mut Tables) -> Result<Tantivy> {
    let index = Tantivy::build(copies, Stemming::EveryWord)?;
    tables.builds.push("tantivy, seconds", index.build_seconds);
    tables.sizes.push("tantivy on disk", megabytes(index.bytes()?));
    let cached = Tantivy::build(copies, Stemming::OncePerWord)?;
    tables.builds.push("tantivy, stemming each word once, seconds", cached.build_seconds);

    let numbers = index.numbers(copies)?;
    for search in [Tantivy::search, Tantivy::read_postings] {
        let numbered = |keyword: &str| {
            search(&index, keyword).map(|ids| ids.iter().map(|&id| numbers[id as usize]).collect())
        };
        copies.confirm("tantivy", |_| true, numbered)?;
    }
    Ok(index)
}
