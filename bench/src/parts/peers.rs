//! hushdex, tantivy and Findex on the same documents and keywords, at each size.

use std::collections::BTreeSet;

use anyhow::Result;
use hushdex_corpus::Source;
use hushdex_scheme::Table::{self as Stored, Search};

use super::processes;
use crate::collection::{Collection, confirm, search_time};
use crate::mail::{Copies, Mail};
use crate::measure::{bytes_under, microseconds};
use crate::peers::{Findex, Stemming, Tantivy};
use crate::report::{Table, megabytes};

struct Tables {
    even: Table,
    commonest: Table,
    builds: Table,
    sizes: Table,
    processes: Table,
}

impl Tables {
    fn searches(
        &mut self,
        row: &str,
        mail: &Mail,
        time: impl Fn(&[String]) -> Result<f64>,
    ) -> Result<()> {
        self.even.push(row, time(&mail.even)?);
        self.commonest.push(row, time(&mail.commonest)?);
        Ok(())
    }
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
        let copies = mail.replicate(size)?;
        for measure in [one_group, tiered, mailbox_groups, tantivy, findex] {
            measure(&copies, &mut tables)?;
        }
    }
    let Tables { even, commonest, builds, sizes, processes } = tables;
    [even, commonest, builds, sizes, processes].iter().for_each(Table::print);
    Ok(())
}

fn one_group(copies: &Copies<'_>, tables: &mut Tables) -> Result<()> {
    let built = Collection::by_command(copies, &[])?;
    confirm(&built.store, &built.key, copies, &built.numbers(copies)?)?;
    tables.searches("hushdex", copies.mail, |of| search_time(&built.store, &built.key, of))?;
    tables.builds.push("hushdex, seconds", built.build_seconds);
    tables.builds.push("hushdex, MiB of heap", (built.build_heap >> 20) as f64);
    tables.sizes.push("store on disk", megabytes(bytes_under(&built.path("store"))?));
    tables.sizes.push("its rows", megabytes(built.bytes(&Stored::ALL)?));
    tables.sizes.push("of those, the search index", megabytes(built.bytes(&[Search])?));
    processes::count(&built, copies, &mut tables.processes)?;
    processes::map(&built, copies, &mut tables.processes)
}

fn tiered(copies: &Copies<'_>, tables: &mut Tables) -> Result<()> {
    let built = Collection::by_command(copies, &["--padding", "tiered", "--memory", "1024"])?;
    confirm(&built.store, &built.key, copies, &built.numbers(copies)?)?;
    tables
        .searches("hushdex, tiered", copies.mail, |of| search_time(&built.store, &built.key, of))?;
    tables.builds.push("tiered, `--memory 1024`, seconds", built.build_seconds);
    tables.builds.push("tiered, `--memory 1024`, MiB of heap", (built.build_heap >> 20) as f64);
    tables.sizes.push("the search index, tiered", megabytes(built.bytes(&[Search])?));
    Ok(())
}

fn mailbox_groups(copies: &Copies<'_>, tables: &mut Tables) -> Result<()> {
    let built = Collection::by_command(copies, &["--groups", "top-folder"])?;
    tables.builds.push("a group for each mailbox, seconds", built.build_seconds);
    tables.builds.push("a group for each mailbox, MiB of heap", (built.build_heap >> 20) as f64);
    let groups: Vec<_> = copies.mail.corpus.entries().iter().map(|entry| &*entry.group).collect();
    let size = |group: &String| groups.iter().filter(|&other| other == group).count();
    let all: BTreeSet<_> = groups.iter().map(|&group| group.to_owned()).collect();
    let largest = all.iter().max_by_key(|group| size(group)).cloned();

    let numbers = built.numbers(copies)?;
    for (reader, key) in [
        ("owner of all mailboxes", built.key.clone()),
        ("user of the largest mailbox", built.grant(largest.into_iter().collect())?),
        ("user of all mailboxes", built.grant(all)?),
    ] {
        confirm(&built.store, &key, copies, &numbers)?;
        tables.searches(reader, copies.mail, |of| search_time(&built.store, &key, of))?;
    }
    Ok(())
}

fn tantivy(copies: &Copies<'_>, tables: &mut Tables) -> Result<()> {
    let index = Tantivy::build(copies, Stemming::EveryWord)?;
    let numbers = index.numbers(copies)?;
    let ways: [(_, fn(&Tantivy, &str) -> _); 2] =
        [("tantivy", Tantivy::search), ("tantivy's raw postings", Tantivy::read_postings)];
    for (way, search) in ways {
        let numbered = |keyword: &str| {
            search(&index, keyword).map(|ids| ids.iter().map(|&id| numbers[id as usize]).collect())
        };
        copies.confirm(way, |_| true, numbered)?;
        tables
            .searches(way, copies.mail, |of| microseconds(of, |keyword| search(&index, keyword)))?;
    }
    tables.sizes.push("tantivy on disk", megabytes(index.bytes()?));
    tables.builds.push("tantivy, seconds", index.build_seconds);
    let cached = Tantivy::build(copies, Stemming::OncePerWord)?;
    tables.builds.push("tantivy with hushdex's stem cache, seconds", cached.build_seconds);
    Ok(())
}

fn findex(copies: &Copies<'_>, tables: &mut Tables) -> Result<()> {
    let index = Findex::build(copies)?;
    copies.confirm("Findex", |_| true, |keyword| index.search(keyword))?;
    tables.searches("Findex", copies.mail, |of| microseconds(of, |keyword| index.search(keyword)))
}
