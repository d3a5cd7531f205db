//! Search time against the number of regions, on HBase and embedded; and HBase's own client.

use std::process::Command;

use anyhow::{Context, Result};
use hushdex_client::Reader;
use hushdex_scheme::Table::{Meta, Search};
use hushdex_scheme::{ChangeSet, Region};
use hushdex_server::{Master, Server};
use hushdex_store::Store;
use hushdex_store::export::{Loader, publish};

use crate::collection::{Collection, confirm, search_time};
use crate::in_project;
use crate::mail::{Copies, Mail};
use crate::measure::{PASSES, run as output_of, settle};
use crate::report::{Table, three_digits};

const REGIONS: [u32; 4] = [1, 3, 6, 12];

pub fn run(mail: &Mail, most: u32) -> Result<()> {
    for (size, plot) in [(1, "regions"), (most, "regions-at-scale")] {
        let (copies, mut table) = (mail.replicate(size)?, Table::new("regions", &REGIONS));
        println!("Copies: {size}\n");
        for regions in REGIONS {
            let built = Collection::by_command(&copies, &["--regions", &regions.to_string()])?;
            let name = format!("{}{regions}", plot.replace('-', ""));
            let hbase = hushdex_store::open(
                format!("hbase://localhost:16000/{name}").as_ref(),
                None,
                None,
            )?;
            copy_search_table(&built.store, &*hbase)?;
            java("settle", &name, "")?;
            confirm(&*hbase, &built.key, |_| true, &copies, built.numbers(&copies)?)?;
            settle()?;
            if regions == 1 {
                beside_java(&built, &*hbase, &name, &copies)?;
            }
            table.push("HBase, µs", search_time(&*hbase, &built.key, &mail.even)?);
            table.push("embedded, µs", search_time(&built.store, &built.key, &mail.even)?);
            java("drop", &name, "")?;
        }
        table.plot(plot, "µs a search")?;
    }
    Ok(())
}

/// A search for ids reads no other table.
fn copy_search_table(from: &dyn Store, to: &dyn Store) -> Result<()> {
    let snapshot = from.snapshot()?;
    let mut change = ChangeSet::publishing(snapshot.manifest().clone());
    let mut loader = Loader::start(to, &change.manifest)?;
    snapshot.scan(Search)?.try_for_each(|cell| loader.push(vec![cell?.into_owned()]))?;
    for cell in snapshot.scan(Meta)? {
        let cell = cell?.into_owned();
        change.cells.insert(*cell.key(), Some(cell));
    }
    Ok(publish(loader.finish()?, to, change)?)
}

fn beside_java(
    built: &Collection,
    hbase: &dyn Store,
    name: &str,
    copies: &Copies<'_>,
) -> Result<()> {
    let master = Master::open(&built.store)?;
    let (reader, segment) = (Reader::unlock(&master, &built.key)?, &master.manifest().segments[0]);
    let row = |keyword: &String| {
        hex::encode(
            segment.search_row(Region(0), reader.trapdoor(keyword).segments[0].tag).to_bytes(),
        )
    };
    println!("| µs on HBase | hushdex searches | Java's client fetches |\n|---|--:|--:|");
    for (kind, keywords) in
        [("evenly drawn", &copies.mail.even), ("commonest", &copies.mail.commonest)]
    {
        let rows = keywords.iter().map(row).collect::<Vec<_>>().join(",");
        // Both clients find the servers' code compiled.
        (0..3).try_for_each(|_| search_time(hbase, &built.key, keywords).map(drop))?;
        let theirs = java("fetch", name, &rows)?.trim().parse().context("Java's time")?;
        let ours = search_time(hbase, &built.key, keywords)?;
        println!("| {kind} | {} | {} |", three_digits(ours), three_digits(theirs));
    }
    println!();
    Ok(())
}

fn java(task: &str, name: &str, rows: &str) -> Result<String> {
    let classpath = String::from_utf8(output_of(Command::new("hbase").arg("classpath"))?)?;
    let mut java = Command::new("java");
    java.args(["--add-opens=java.base/java.nio=ALL-UNNAMED", "-cp", classpath.trim()]);
    java.arg(in_project("bench/java/SearchTable.java"));
    java.args([task, &format!("{name}_search"), &PASSES.to_string(), rows]);
    Ok(String::from_utf8(output_of(&mut java)?)?)
}
