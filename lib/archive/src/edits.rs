//! Turns a plan into the edits that the indexer makes.

use hushdex_indexer::{Edits, Fresh};
use hushdex_reader::owner::Owner;
use hushdex_server::Server;
use hushdex_sources::Corpus;

use crate::listing::Contents;
use crate::plan::{Ledger, Plan, Step};
use crate::{Error, Result, ledger};

/// The edits have a fresh document for each step of the plan, in order.
pub fn of_plan(
    plan: &Plan,
    ledger: &Ledger,
    contents: &mut Contents<'_>,
    owner: &mut Owner,
    server: &dyn Server,
) -> Result<Edits> {
    let entries = entries(plan, ledger, contents, owner, server)?;
    let going =
        plan.steps.iter().filter_map(|step| step.replaces).chain(plan.deleted.iter().copied());
    let going = Vec::from_iter(going.map(|index| &ledger.items[index]));
    let mut going = ledger::find(owner, server, &going)?.into_iter();
    let fresh = |(Step { item, replaces, .. }, entry): (&Step, _)| Fresh {
        entry,
        name: item.name.clone(),
        group: item.group.clone(),
        replaces: replaces.and_then(|_| going.next()),
    };
    let fresh = Vec::from_iter(plan.steps.iter().zip(entries).map(fresh));
    confirm_none_returns(owner, &fresh)?;
    owner.note_placement(fresh.iter().map(|fresh| (&fresh.name, &*fresh.group)), false);
    Ok(Edits { fresh, removed: going.collect() })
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
