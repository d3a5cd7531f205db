//! The packed scheme beside tantivy, notmuch and find, with all fields and the default settings.

use std::process::Command;

use anyhow::{Context, Result, ensure};
use hushdex_client::{Query, Reader};
use hushdex_server::Master;
use hushdex_sources::Documents;

use crate::collection::{Collection, confirm};
use crate::mail::{Copies, Mail};
use crate::measure::{Task, bytes_under, in_turns, run as output_of, task};
use crate::peers::{Notmuch, Stemming, Tantivy};
use crate::report::{Table, megabytes};

const SHOWN: usize = 20;
/// So many queries are timed for the newest hits, and so many processes are started.
const QUERIES: usize = 200;
const STARTS: usize = 20;

pub fn run(mail: &Mail, sizes: &[u32]) -> Result<()> {
    let (mut table, mut stores) = (Table::new("copies", sizes), Vec::new());
    for &size in sizes {
        let copies = mail.replicate(size)?;
        let built = build(&copies, &mut table)?;
        in_process(&built, &copies, &mut table)?;
        stores.push(built);
    }
    processes(&stores, mail, &mut table)?;
    table.print();
    Ok(())
}

fn build(copies: &Copies<'_>, table: &mut Table) -> Result<Collection> {
    let mail = copies.mail.corpus.entries().iter().map(|entry| entry.size).sum::<u64>();
    table.push("the mail, MB", megabytes(mail * u64::from(copies.copies)));
    let mut measure = |row: &str, verb, arguments: &[&str]| -> Result<Collection> {
        let built = Collection::by_verb(verb, copies, arguments)?;
        table.push(
            &format!("{row}: store on disk, MB"),
            megabytes(bytes_under(&built.path("store"))?),
        );
        table.push(&format!("{row}: seconds"), built.build_seconds);
        table.push(&format!("{row}: MiB of heap"), (built.build_heap >> 20) as f64);
        Ok(built)
    };
    measure(
        "a group for each mailbox",
        "index",
        &["--scheme", "packed", "--groups", "top-folder"],
    )?;
    measure("`index`", "index", &["--scheme", "packed"])?;
    let built = measure("first `sync`", "sync", &[])?;

    let sync =
        task(|_| output_of(built.command().args(["sync", "--follow-links"]).arg(&copies.folder)));
    let find = task(|_| {
        output_of(Command::new("find").arg("-L").arg(&copies.folder).args([
            "-fprintf",
            "/dev/null",
            "%s %T@\\n",
        ]))
    });
    let rows = [("`sync` with nothing new, µs", &sync), ("`find -L`, µs", &find)];
    compare(&[String::new()], rows, table)?;
    drop(sync);
    Ok(built)
}

fn in_process(built: &Collection, copies: &Copies<'_>, table: &mut Table) -> Result<()> {
    let tantivy = Tantivy::build(copies, Stemming::EveryWord)?;
    table.push("tantivy: on disk, MB", megabytes(tantivy.bytes()?));
    table.push("tantivy: seconds", tantivy.build_seconds);
    let numbers = tantivy.numbers(copies)?;
    copies.confirm(
        "tantivy",
        |_| true,
        |keyword| Ok(tantivy.search(keyword)?.iter().map(|&id| numbers[id as usize]).collect()),
    )?;
    confirm(&built.store, &built.key, |_| true, copies, built.numbers(copies)?)?;

    let master = Master::open(&built.store)?;
    let reader = Reader::unlock(&master, &built.key)?;
    let (ours, theirs) =
        (task(|keyword| Ok(reader.lookup(keyword)?)), task(|keyword| tantivy.search(keyword)));
    for (kind, keywords) in
        [("evenly drawn", &copies.mail.even), ("commonest", &copies.mail.commonest)]
    {
        compare(
            keywords,
            [
                (&format!("all ids, {kind}, µs"), &ours),
                (&format!("tantivy: all ids, {kind}, µs"), &theirs),
            ],
            table,
        )?;
    }

    let newest = |text: &str| -> Result<Vec<_>> {
        let summaries = reader.newest(&Query::parse(text)?, SHOWN)?.summaries;
        Ok(summaries
            .iter()
            .map(|summary| summary.date)
            .zip(reader.records_at_once(&summaries)?)
            .collect())
    };
    let words = Vec::from_iter(
        copies.mail.commonest.iter().filter(|keyword| is_query(keyword)).take(2 * QUERIES).cloned(),
    );
    let pairs = Vec::from_iter(words.chunks_exact(2).map(|pair| pair.join(" ")));
    let (ours, theirs) = (task(newest), task(|text| tantivy.newest(text, SHOWN)));
    for (kind, queries) in [("commonest", &words[..QUERIES.min(words.len())]), ("pairs", &pairs)] {
        for query in queries {
            let due = tantivy.newest(query, SHOWN)?.into_iter().map(|(date, _)| date);
            ensure!(
                newest(query)?.iter().map(|(date, _)| *date).eq(due),
                "the newest of {query:?} differ"
            );
        }
        compare(
            queries,
            [
                (&format!("newest 20, {kind}, µs"), &ours),
                (&format!("tantivy: newest 20, {kind}, µs"), &theirs),
            ],
            table,
        )?;
    }
    Ok(())
}

/// Every size takes its turn with the others, and with notmuch on one copy.
fn processes(stores: &[Collection], mail: &Mail, table: &mut Table) -> Result<()> {
    let is_word = |keyword: &&String| {
        keyword.len() > 2
            && keyword.bytes().all(|byte| byte.is_ascii_lowercase())
            && is_query(keyword)
    };
    let word = mail
        .commonest
        .iter()
        .filter(is_word)
        .max_by_key(|word| mail.postings[*word].len())
        .context("no word")?;
    // notmuch reads no mbox.
    let notmuch = (!mail.has_mbox()).then(|| Notmuch::build(&mail.folder)).transpose()?;
    let mut tasks = Vec::from_iter(stores.iter().map(|built| {
        task(|word| output_of(built.command().args(["search", "--limit", "20", word])))
    }));
    if let Some(notmuch) = &notmuch {
        let search = |word: &str| notmuch.run(&["search", "--limit=20", word]);
        ensure!(search(word)?.iter().filter(|&&byte| byte == b'\n').count() == SHOWN);
        tasks.push(task(search));
    }
    let mut times = in_turns(&vec![word.clone(); STARTS], &Vec::from_iter(&tasks))?;
    for time in times.split_off(stores.len()) {
        table.push(&format!("`notmuch search --limit=20 {word}`, one copy, µs"), time);
    }
    times.into_iter().for_each(|time| table.push(&format!("`search --limit 20 {word}`, µs"), time));
    super::web::first_page(stores, word, table)
}

/// A keyword is a stem, which as a query would be stemmed again.
fn is_query(keyword: &str) -> bool {
    Query::parse(keyword).is_ok_and(|query| query.keywords().iter().eq([keyword]))
}

fn compare(keywords: &[String], rows: [(&str, &Task<'_>); 2], table: &mut Table) -> Result<()> {
    let times = in_turns(keywords, &rows.map(|(_, task)| task))?;
    rows.iter().zip(times).for_each(|((row, _), time)| table.push(row, time));
    Ok(())
}
