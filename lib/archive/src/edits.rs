//! Turns a plan into the edits that the indexer makes.

use foldhash::HashSet;
use hushdex_corpus::Print;
use hushdex_indexer::{Edits, Fresh};
use hushdex_reader::owner::Owner;
use hushdex_server::Server;
use hushdex_sources::Corpus;

use crate::listing::Contents;
use crate::plan::{Item, Ledger, Plan, Step};
use crate::{Error, Result, ledger};

/// The edits have a fresh document for each step of the plan, in order. The names that messages give up are
/// noted in `ledger.tombstones`, and `owner` is told to store those with the change.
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
    let mut replaced = replaced.into_iter().zip(summaries);
    let fresh = |(Step { item, replaces, .. }, entry): (&Step, _)| {
        let (replaces, summary) = replaces.and_then(|_| replaced.next()).unzip();
        // A message is replaced only by itself: made whole, edited, or with other labels.
        let is_same = |old: &Print| {
            old.content == item.print.content || (old.is_message && item.print.is_message)
        };
        let same = summary.filter(|old| is_same(&old.print));
        let (name, group) = (item.name.clone(), item.group.clone());
        Fresh { entry, name, group, replaces, accession: same.map(|old| old.accession) }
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

/// Where each step's document is in the reading. Earlier versions are fetched, and join it.
fn entries(
    plan: &Plan,
    ledger: &Ledger,
    contents: &mut Contents<'_>,
    owner: &Owner,
    server: &dyn Server,
) -> Result<Vec<usize>> {
    let earlier = plan.steps.iter().filter(|step| step.offered.is_none());
    let earlier = Vec::from_iter(earlier.filter_map(|step| Some(&ledger.items[step.replaces?])));
    let mut fetched = Corpus::default();
    ledger::each_record(owner, server, &earlier, |at, record| {
        Ok(fetched.push_admitted(&earlier[at].group, record)?)
    })?;
    let mut next_fetched = contents.reading.push(fetched)..;
    let entry =
        |step: &Step| step.offered.map(|at| contents.entry(at)).or_else(|| next_fetched.next());
    Ok(plan.steps.iter().filter_map(entry).collect())
}

/// Fails if a new document could be one that was moved out of its group, and then dropped as damaged.
fn confirm_none_returns(owner: &Owner, fresh: &[Fresh]) -> Result<()> {
    let may_return = |fresh: &&Fresh| fresh.replaces.is_none() && owner.is_barred(&fresh.group);
    let names = Vec::from_iter(fresh.iter().filter(may_return).map(|fresh| fresh.name.clone()));
    if names.is_empty() { Ok(()) } else { Err(Error::MayReturn(names.into())) }
}
