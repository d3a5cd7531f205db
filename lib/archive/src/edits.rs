//! Turns a plan into the edits that the indexer makes.

use foldhash::{HashMap, HashSet};
use hushdex_corpus::Print;
use hushdex_indexer::{Edits, Fresh};
use hushdex_reader::owner::Owner;
use hushdex_server::Server;
use hushdex_sources::{Corpus, Documents};

use crate::listing::Contents;
use crate::plan::{Item, Ledger, Plan, Step};
use crate::{Error, Result, ledger};

/// The edits have a fresh document for each step of the plan, in order. The names that messages give up and the
/// pins of holds are noted in `ledger.tombstones`, and `owner` is told to store those with the change.
pub fn of_plan(
    plan: &Plan,
    ledger: &mut Ledger,
    contents: &mut Contents<'_>,
    owner: &mut Owner,
    server: &dyn Server,
) -> Result<Edits> {
    let entries = entries(plan, ledger, contents, owner, server)?;
    let going = Vec::from_iter(plan.going().map(|index| &ledger.items[index]));
    let mut replaced = ledger::find(owner, server, &going)?;
    let removed = replaced.split_off(going.len() - plan.deleted.len());
    let summaries = ledger::summaries(owner, server, &replaced)?;
    let ids = plan
        .steps
        .iter()
        .filter_map(|step| step.replaces)
        .zip(summaries.iter().map(|it| it.accession.id));
    let ids = HashMap::from_iter(ids.filter(|_| !plan.pinned.is_empty()));
    for (index, holds) in &plan.pinned {
        holds.iter().for_each(|name| ledger.tombstones.pin(&owner.holds()[name], ids[index]));
    }
    let mut replaced = replaced.into_iter().zip(summaries);
    let fresh = |(Step { item, replaces, .. }, entry): (&Step, _)| {
        let (replaces, summary) = replaces.and_then(|_| replaced.next()).unzip();
        // A message is replaced only by itself: made whole, edited, or with other labels.
        let is_same = |old: &Print| {
            old.content == item.print.content || (old.is_message && item.print.is_message)
        };
        let same = summary.filter(|old| is_same(&old.print));
        let (name, group) = (item.name.clone(), item.group.clone());
        let (accession, flags, filing) =
            (same.map(|old| old.accession), Some(item.print.flags), item.filing.clone());
        Fresh { entry, name, group, replaces, accession, flags, filing }
    };
    let fresh = Vec::from_iter(plan.steps.iter().zip(entries).map(fresh));
    confirm_none_returns(owner, &fresh)?;
    owner.note_placement(fresh.iter().map(|fresh| (&fresh.name, &*fresh.group)), false);

    let messages = plan.steps.iter().map(|step| &step.item).filter(|new| new.print.is_message);
    let staying = HashSet::from_iter(messages.map(|new| &new.name));
    for Item { name, print, .. } in going.into_iter().filter(|old| !staying.contains(&old.name)) {
        ledger.tombstones.retire_name(name, print);
    }
    owner.put_tombstones(&ledger.tombstones)?;
    Ok(Edits { fresh, removed })
}

/// Where each step's document is in the reading. Those that are stored already are fetched, and join it.
fn entries(
    plan: &Plan,
    ledger: &Ledger,
    contents: &mut Contents<'_>,
    owner: &Owner,
    server: &dyn Server,
) -> Result<Vec<usize>> {
    let offered = plan.steps.iter().map(|step| step.offered.map_or(0, |at| contents.entry(at)));
    let (mut entries, mut fetched) = (Vec::from_iter(offered), Corpus::default());
    let first = contents.reading.entries().len();
    // What a document says depends on its name, so one that gets another is read again, whole.
    for needs_bulk in [false, true] {
        let stored = plan.steps.iter().enumerate().filter(|(_, step)| step.offered.is_none());
        let due = stored.filter(|(_, step)| step.is_refiling(ledger) != needs_bulk);
        let (steps, items): (Vec<_>, Vec<_>) =
            due.filter_map(|(at, step)| Some((at, &ledger.items[step.replaces?]))).unzip();
        ledger::each_record(owner, server, &items, needs_bulk, |at, record| {
            entries[steps[at]] = first + fetched.entries().len();
            Ok(fetched.push_admitted(&items[at].group, record)?)
        })?;
    }
    contents.reading.push(fetched);
    Ok(entries)
}

/// Fails if a new document could be one that was moved out of its group, and then dropped as damaged.
fn confirm_none_returns(owner: &Owner, fresh: &[Fresh]) -> Result<()> {
    let may_return = |fresh: &&Fresh| fresh.replaces.is_none() && owner.is_barred(&fresh.group);
    let names = Vec::from_iter(fresh.iter().filter(may_return).map(|fresh| fresh.name.clone()));
    if names.is_empty() { Ok(()) } else { Err(Error::MayReturn(names.into())) }
}
