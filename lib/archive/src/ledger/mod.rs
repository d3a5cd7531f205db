//! Reads a collection's ledger for the planner.
//!
//! Each document's entry is its summary, which has its name, print and accession, and which whoever sealed
//! the document wrote. The catalog has the sources, and the tombstones have what has left. A row's summary
//! never changes, so a machine fetches each only once, and keeps what it needs in a sealed cache.

mod partial;

use std::io;

use foldhash::{HashMap, HashSet};
use hushdex_corpus::{Name, Record};
use hushdex_indexer::{BATCH_BYTES, Progress, Stage};
use hushdex_reader::owner::{Cache, Owner, Stored};
use hushdex_reader::{Reader, Summary};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::{Hit, Version, batches};
use hushdex_server::{History, Server};

pub use self::partial::plan_addition;
use crate::plan::{Item, Ledger, Plan};
use crate::{ReadError, Result, cache};

const CACHE_NAME: &str = "inventory 1";
/// So many missing entries are fetched between two reports of progress.
const ENTRIES_AT_ONCE: usize = 1 << 16;

/// The ledger of all that the collection holds, and the row of each of its items.
pub fn whole(
    owner: &Owner,
    server: &dyn Server,
    cache: &Cache,
    progress: &dyn Progress,
) -> Result<(Ledger, Vec<Hit>)> {
    let manifest = server.manifest();
    let mut entries = cached(server, cache)?;
    entries.retain(|(row, _)| manifest.is_live(*row));
    let (mut rows, mut items): (Vec<_>, Vec<_>) = entries.into_iter().unzip();

    let known = HashSet::from_iter(rows.iter().copied());
    let live = manifest.segments.iter();
    let live =
        live.flat_map(|segment| segment.live_ids().map(|id| Hit { segment: segment.id, id }));
    let missing = Vec::from_iter(live.filter(|row| !known.contains(row)));
    if !missing.is_empty() {
        let reader = owner.reader(server)?;
        progress.start(Stage::Opening, missing.len() as u64);
        for batch in missing.chunks(ENTRIES_AT_ONCE) {
            items.extend(
                reader.summaries_of_rows(batch)?.into_iter().map(|it| item_of(&reader, it)),
            );
            progress.advance(batch.len() as u64);
        }
        rows.extend(missing);
        // A server that hid a name from an addition could otherwise choose the group of a replacement.
        let mut names = HashSet::default();
        if let Some(second) = items.iter().find(|item| !names.insert(&item.name)) {
            return Err(ReadError::NamedTwice(second.name.clone()).into());
        }
    }
    let ledger = Ledger {
        items,
        former_groups: owner.former_groups().clone(),
        roots: owner.roots().to_vec(),
        tombstones: owner.tombstones(server, Some(cache))?,
        has_holds: !owner.holds().is_empty(),
    };
    Ok((ledger, rows))
}

/// The cached entries, unless they are of a state that this one does not descend from. After a backup was
/// restored, a row can be another document's.
fn cached(server: &dyn Server, cache: &Cache) -> Result<Vec<(Hit, Item)>> {
    let Some((version, entries)) = cache::read::<(Version, _)>(cache, CACHE_NAME) else {
        return Ok(Vec::new());
    };
    let is_past = History::of(server).change_at(version.generation)? == Some(version.change);
    Ok(if is_past { entries } else { Vec::new() })
}

pub fn remember(cache: &Cache, version: Version, entries: &[(Hit, &Item)]) -> io::Result<()> {
    cache::write(cache, CACHE_NAME, &(version, entries))
}

/// The items that the collection has once a plan is carried out, each with its row. `rows` are those of the
/// ledger's items before, and `written` those of the documents that the change wrote.
pub fn entries_after<'a>(
    plan: &'a Plan,
    ledger: &'a Ledger,
    rows: &[Hit],
    written: &[(Name, Hit)],
) -> Vec<(Hit, &'a Item)> {
    let gone = HashSet::from_iter(plan.going());
    let written = HashMap::from_iter(written.iter().map(|(name, row)| (name, row)));
    let kept = ledger.items.iter().zip(rows).enumerate().filter(|(at, _)| !gone.contains(at));
    let kept = kept.map(|(_, (item, row))| (**written.get(&item.name).unwrap_or(&row), item));
    let new = plan.steps.iter().filter_map(|it| Some((**written.get(&it.item.name)?, &it.item)));
    kept.chain(new).collect()
}

fn item_of(reader: &Reader<'_>, summary: Summary) -> Item {
    let group = reader.group_of_summary(&summary).unwrap_or_default().to_owned();
    Item { name: summary.name, group, print: summary.print, filing: summary.filing }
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

/// The summaries of some stored documents, in their order.
pub fn summaries<'s>(
    owner: &Owner,
    server: &dyn Server,
    stored: impl IntoIterator<Item = &'s Stored>,
) -> Result<Vec<Summary>> {
    let (rows, mut all) = (Vec::from_iter(stored.into_iter().map(Stored::row)), Vec::new());
    for batch in rows.chunks(Reader::SUMMARIES_AT_ONCE) {
        all.append(&mut owner.reader(server)?.summaries_of_rows(batch)?);
    }
    Ok(all)
}

/// Opens these items' documents, a batch at a time, and visits each with its index among them. Unless
/// `needs_bulk`, the record of a large one is only outlined.
pub fn each_record(
    owner: &Owner,
    server: &dyn Server,
    items: &[&Item],
    needs_bulk: bool,
    mut visit: impl FnMut(usize, Record) -> Result<()>,
) -> Result<()> {
    let (summaries, mut indexes) = (summaries(owner, server, &find(owner, server, items)?)?, 0..);
    // Over an export, each batch that is fetched is a job, so the batches are large.
    for batch in batches(&summaries, BATCH_BYTES, |summary| summary.sealed_size() + 256) {
        let reader = owner.reader(server)?;
        let records = if needs_bulk {
            reader.originals_at_once(batch)
        } else {
            reader.outlines_at_once(batch)
        };
        records?.into_iter().zip(&mut indexes).try_for_each(|(record, at)| visit(at, record))?;
    }
    Ok(())
}
