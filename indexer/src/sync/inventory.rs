//! The items of the collection: from the cache while its version is the same, or else from its documents.

use std::collections::HashSet;
use std::io;

use hushdex_client::Reader;
use hushdex_client::owner::{Cache, Owner, Stored};
use hushdex_corpus::Record;
use hushdex_scheme::{Error::Damaged, Version, batches};
use hushdex_server::Server;
use rayon::prelude::*;

use super::item::{Item, Print};
use crate::reopen::BATCH_BYTES;
use crate::{Progress, Result, Stage};

const NAME: &str = "inventory 1";

pub fn of(
    cache: &Cache,
    server: &dyn Server,
    owner: &Owner,
    progress: &dyn Progress,
) -> Result<Vec<Item>> {
    if let Some((version, items)) = super::read::<(Version, Vec<Item>)>(cache, NAME)
        && version == server.manifest().version()
    {
        return Ok(items);
    }
    let (groups, mut all) = (Vec::from_iter(owner.groups().iter().map(String::as_str)), Vec::new());
    let reader = owner.reader(server)?;
    reader.each_summary(&groups, Reader::SUMMARIES_AT_ONCE, |_, summary| all.push(summary))?;
    // A server that hid a name from an addition could otherwise choose the group of a replacement.
    let mut names = HashSet::new();
    if let Some(second) = all.iter().find(|summary| !names.insert(&summary.name)) {
        return Err(hushdex_client::Error::NamedTwice(second.name.clone()).into());
    }
    progress.start(Stage::Opening, all.len() as u64);
    let mut items = Vec::with_capacity(all.len());
    for summaries in batches(&all, BATCH_BYTES, |summary| summary.sealed_size() + 256) {
        let records = owner.records(server, summaries)?;
        let prints: Vec<_> =
            records.par_iter().map(|record| Print::of(&record.document, record.rules)).collect();
        for (summary, print) in summaries.iter().zip(prints) {
            let group = reader.group_of_summary(summary).unwrap_or_default().to_owned();
            items.push(Item { name: summary.name.clone(), group, print });
        }
        progress.advance(summaries.len() as u64);
    }
    Ok(items)
}

/// The documents that these items stand for.
pub fn find(owner: &Owner, server: &dyn Server, items: &[&Item]) -> Result<Vec<Stored>> {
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
    let hits = Vec::from_iter(find(owner, server, items)?.iter().map(|stored| stored.hit));
    let (summaries, mut indexes) = (owner.reader(server)?.summaries_at_once(&hits)?, 0..);
    for batch in batches(&summaries, BATCH_BYTES, |summary| summary.sealed_size() + 256) {
        let mut records = owner.records(server, batch)?.into_iter().zip(&mut indexes);
        records.try_for_each(|(record, at)| visit(at, record))?;
    }
    Ok(())
}

pub fn remember(cache: &Cache, version: Version, items: &[Item]) -> io::Result<()> {
    super::write(cache, NAME, &(version, items))
}
