//! Makes the planner's ledger of a collection: from the cache while the collection's version is the same,
//! and otherwise from its documents.

mod partial;

use std::collections::HashSet;
use std::io;

use hushdex_corpus::Record;
use hushdex_indexer::{BATCH_BYTES, Progress, Stage};
use hushdex_reader::owner::{Cache, Owner, Stored};
use hushdex_reader::{Reader, Summary};
use hushdex_scheme::{Error::Damaged, Version, batches};
use hushdex_server::Server;
use rayon::prelude::*;

pub use self::partial::plan_addition;
use crate::plan::{Item, Ledger, Print};
use crate::{ReadError, Result, cache};

const CACHE_NAME: &str = "inventory 1";

/// The ledger of all that the collection holds.
pub fn whole(
    owner: &Owner,
    server: &dyn Server,
    cache: &Cache,
    progress: &dyn Progress,
) -> Result<Ledger> {
    let items = match cache::read::<(Version, Vec<Item>)>(cache, CACHE_NAME) {
        Some((version, items)) if version == server.manifest().version() => items,
        _ => read_all(owner, server, progress)?,
    };
    Ok(Ledger {
        items,
        former_groups: owner.former_groups().clone(),
        roots: owner.roots().to_vec(),
    })
}

pub fn remember(cache: &Cache, version: Version, items: &[Item]) -> io::Result<()> {
    cache::write(cache, CACHE_NAME, &(version, items))
}

fn read_all(owner: &Owner, server: &dyn Server, progress: &dyn Progress) -> Result<Vec<Item>> {
    let reader = owner.reader(server)?;
    let groups = Vec::from_iter(owner.groups().iter().map(String::as_str));
    let mut all = Vec::new();
    reader.each_summary(&groups, Reader::SUMMARIES_AT_ONCE, |_, summary| all.push(summary))?;
    // A server that hid a name from an addition could otherwise choose the group of a replacement.
    let mut names = HashSet::new();
    if let Some(second) = all.iter().find(|summary| !names.insert(&summary.name)) {
        return Err(ReadError::NamedTwice(second.name.clone()).into());
    }
    progress.start(Stage::Opening, all.len() as u64);
    items_of(&reader, &all, progress)
}

/// Fetches some stored documents, and takes their prints.
fn items_of(
    reader: &Reader<'_>,
    summaries: &[Summary],
    progress: &dyn Progress,
) -> Result<Vec<Item>> {
    let mut items = Vec::with_capacity(summaries.len());
    for batch in in_batches(summaries) {
        let records = reader.records_at_once(batch)?;
        let prints: Vec<_> = records.par_iter().map(|record| Print::of(&record.document)).collect();
        items.extend(
            batch.iter().zip(prints).map(|(summary, print)| item_of(reader, summary, print)),
        );
        progress.advance(batch.len() as u64);
    }
    Ok(items)
}

fn item_of(reader: &Reader<'_>, summary: &Summary, print: Print) -> Item {
    let group = reader.group_of_summary(summary).unwrap_or_default().to_owned();
    Item { name: summary.name.clone(), group, print }
}

/// Over an export, each batch that is fetched is a job, so the batches are large.
fn in_batches(summaries: &[Summary]) -> impl Iterator<Item = &[Summary]> {
    batches(summaries, BATCH_BYTES, |summary| summary.sealed_size() + 256)
}

/// The documents that these items stand for.
pub fn find(owner: &Owner, server: &dyn Server, items: &[&Item]) -> Result<Vec<Stored>> {
    if items.is_empty() {
        return Ok(Vec::new());
    }
    let names = Vec::from_iter(items.iter().map(|item| &item.name));
    let found = owner.find(server, &names)?.into_iter().zip(&names).map(|(found, name)| {
        found.ok_or_else(|| Damaged(format!("{name} cannot be found by its name")).into())
    });
    found.collect()
}

/// Opens these items' documents, a batch at a time, and visits each with its index among them.
pub fn each_record(
    owner: &Owner,
    server: &dyn Server,
    items: &[&Item],
    mut visit: impl FnMut(usize, Record) -> Result<()>,
) -> Result<()> {
    if items.is_empty() {
        return Ok(());
    }
    let reader = owner.reader(server)?;
    let hits = Vec::from_iter(find(owner, server, items)?.iter().map(|stored| stored.hit));
    let summaries = reader.summaries_at_once(&hits)?;
    let mut indexes = 0..;
    for batch in in_batches(&summaries) {
        let mut records = reader.records_at_once(batch)?.into_iter().zip(&mut indexes);
        records.try_for_each(|(record, at)| visit(at, record))?;
    }
    Ok(())
}
