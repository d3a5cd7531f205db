//! Whole processes, each beside the least that such a process could do.

use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::process::Command;

use anyhow::{Result, ensure};
use hushdex_client::Reader;
use hushdex_corpus::analyzer;
use hushdex_scheme::Table::Search;
use hushdex_scheme::envelope::Enveloped;
use hushdex_server::job::read_hits;
use hushdex_server::{Master, Server};
use hushdex_store::export::{self, Format, TableWriter};

use crate::collection::Collection;
use crate::mail::Copies;
use crate::measure::{in_turns, median, run, seconds, settle, task};
use crate::report::{Table, megabytes};

const STARTS: usize = 100;

pub fn count(built: &Collection, copies: &Copies<'_>, table: &mut Table) -> Result<()> {
    let start = |arguments: &[&str]| run(built.command().args(arguments));
    for (kind, keywords) in
        [("evenly drawn", &copies.mail.even), ("commonest", &copies.mail.commonest)]
    {
        // A keyword is a stem, which as a query would be stemmed again.
        let is_word = |keyword: &&String| {
            keyword.chars().all(|c| c.is_ascii_alphanumeric())
                && analyzer::keyword(keyword) == **keyword
        };
        let words: Vec<_> = keywords.iter().filter(is_word).take(STARTS).cloned().collect();
        for word in &words {
            let due = format!("{}\n", copies.having(word).count());
            ensure!(start(&["search", "-c", word])? == due.as_bytes(), "a wrong count for {word}");
        }
        let times = in_turns(
            &words,
            &[&task(|word| start(&["search", "-c", word])), &task(|_| start(&["--version"]))],
        )?;
        table.push(&format!("`search -c`, {kind}, µs"), times[0]);
        table.push(&format!("`--version`, in turn with {kind}, µs"), times[1]);
    }
    Ok(())
}

pub fn map(built: &Collection, copies: &Copies<'_>, table: &mut Table) -> Result<()> {
    let (master, folder) = (Master::open(&built.store)?, built.path("export"));
    export::create_empty_directory(&folder)?;
    let mut rows = TableWriter::create(&folder, Search, Format::Text)?;
    master.snapshot().scan(Search)?.try_for_each(|cell| rows.push(cell?))?;
    rows.close()?;
    export::finish(&folder, master.manifest())?;

    let reader = Reader::unlock(&master, &built.key)?;
    let mut trapdoors = BufWriter::new(File::create(folder.join("trapdoors.jsonl"))?);
    let mut due = hushdex_scheme::Hits::default();
    for keyword in &copies.mail.even {
        trapdoors.write_all(&reader.trapdoor(keyword).to_line())?;
        due.unite(reader.lookup(keyword)?);
    }
    trapdoors.flush()?;
    settle()?;

    let (part, out) = (export::part_files(&folder.join("search"))?.remove(0), folder.join("out"));
    let size = megabytes(fs::metadata(&part)?.len());
    for (program, argument) in [("wc", "-l"), ("hushdex-mapper", "search")] {
        let time = median(|| {
            let mut command = Command::new(program);
            command
                .arg(argument)
                .current_dir(&folder)
                .stdin(File::open(&part)?)
                .stdout(File::create(&out)?);
            Ok(seconds(|| run(&mut command))?.0)
        })?;
        table.push(&format!("`{program} {argument}`, MB/s"), size / time);
    }
    ensure!(read_hits(&out)? == due, "the mapper found other documents");
    Ok(fs::remove_dir_all(folder)?)
}
