//! The part of the ledger that one addition needs, so that adding a few files to a large collection, or
//! to an export, reads little of it.
//!
//! It has the *namesakes* of the offered documents. A message's name is only where it lay when it was
//! first seen, so for each message that its namesake does not settle, the ledger also has the
//! *neighbours*: the stored documents that lie where that message could have lain.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use hushdex_corpus::{InMaildir, Name, is_in_mailbox};
use hushdex_reader::owner::{Owner, Stored, Tombstones};
use hushdex_reader::{Reader, Summary};
use hushdex_scheme::Error::Damaged;
use hushdex_server::Server;
use hushdex_sources::{Documents, Grouping};
use rayon::prelude::*;

use super::{item_of, summaries};
use crate::Result;
use crate::listing::Contents;
use crate::plan::{Answers, Item, Ledger, Offer, Plan, Policy, Stop, plan};

/// The stored document that has an offered one's name.
type Namesake = (Stored, Summary);

/// Plans the addition of some files that have been read. Returns the ledger that the plan refers to.
pub fn plan_addition(
    owner: &Owner,
    server: &dyn Server,
    contents: &Contents<'_>,
    policy: Policy,
) -> Result<(Ledger, Plan)> {
    let (reader, offers) = (owner.reader(server)?, Vec::from_iter(contents.offers()));
    let namesakes = find_namesakes(owner, server, &offers)?;
    let namesake = |offer: &Offer<'_>| namesakes.get(&offer.item.name);
    let mut answers = Answers::default();
    if matches!(policy, Policy::Add { replace: true, .. }) {
        let differs = |offer: &&Offer<'_>| {
            namesake(offer).is_some_and(|stored| is_in_other_form(owner, contents, offer, stored))
        };
        let positions: Vec<_> = offers.par_iter().filter(differs).map(|it| it.position).collect();
        answers.in_other_form.extend(positions);
    }

    // The ledger has no roots, since an addition takes no path's documents for gone or for another's.
    let (former_groups, tombstones) =
        (owner.former_groups().clone(), owner.tombstones(server, None)?);
    let mut ledger = Ledger { former_groups, tombstones, ..Ledger::default() };
    let unsettled = offers.iter().map(|offer| (offer.item, namesake(offer)));
    let unsettled = Vec::from_iter(
        unsettled
            .filter(|&(item, namesake)| may_have_other_name(item, namesake, &ledger.tombstones)),
    );
    let mut groups = groups_to_search(owner, &unsettled);
    loop {
        let messages = unsettled.iter().map(|(item, _)| &item.name);
        let mut all = neighbours(&reader, contents, messages.collect(), &groups)?;
        all.retain(|summary| !namesakes.contains_key(&summary.name));
        all.extend(namesakes.values().map(|(_, summary)| summary.clone()));
        all.sort_by(|a, b| a.name.file_and_number().cmp(&b.name.file_and_number()));
        ledger.items = all.into_iter().map(|summary| item_of(&reader, summary)).collect();
        let plan = match plan(&ledger, &contents.listing(&answers), policy) {
            Ok(plan) => plan,
            Err(Stop::Refuse(error)) => return Err(error),
            Err(Stop::Ask(question)) => unreachable!("an addition does not ask {question:?}"),
        };
        // A name that seemed free may be that of a message in a group that was not searched.
        let renamed = Vec::from_iter(&plan.renamed);
        let found = if renamed.is_empty() { Vec::new() } else { owner.find(server, &renamed)? };
        let holders = Vec::from_iter(found.into_iter().flatten());
        let Some(first) = holders.first() else { return Ok((ledger, plan)) };
        if holders.iter().all(|holder| groups.contains(&holder.group)) {
            return Err(Damaged(format!("{} has a name and no summary", first.name)).into());
        }
        groups.extend(holders.into_iter().map(|holder| holder.group));
    }
}

/// Returns what has each offered name. An empty file may be an mbox that has lost all its mail, so its
/// first message is looked for too.
fn find_namesakes(
    owner: &Owner,
    server: &dyn Server,
    offers: &[Offer<'_>],
) -> Result<BTreeMap<Name, Namesake>> {
    let items = offers.iter().map(|offer| offer.item);
    let firsts = items.clone().filter(|it| it.print.is_empty()).map(|it| it.name.numbered(1));
    let firsts = Vec::from_iter(firsts);
    let names = Vec::from_iter(items.map(|item| &item.name).chain(&firsts));
    let found = Vec::from_iter(owner.find(server, &names)?.into_iter().flatten());
    let summaries = summaries(owner, server, &found)?;
    Ok(found.into_iter().zip(summaries).map(|pair| (pair.0.name.clone(), pair)).collect())
}

/// Whether an offered document has its namesake's content, and would be stored otherwise all the same: a
/// message with other flags in a file of its own, or a row whose date is read in another order.
fn is_in_other_form(
    owner: &Owner,
    contents: &Contents<'_>,
    Offer { item, position, .. }: &Offer<'_>,
    (stored, summary): &Namesake,
) -> bool {
    let is_mailbox_mail = item.print.is_message && is_in_mailbox(&item.name);
    if is_mailbox_mail || item.print.content != summary.print.content {
        return false;
    }
    contents.reading.record(contents.entry(*position)).is_ok_and(|mut record| {
        !owner.holds(stored, &record.document.bytes)
            || (record.annex.orders_date()
                && record.prepare().is_ok_and(|it| it.date != summary.date))
    })
}

/// Whether an offered document is a message that the collection may have under another name.
fn may_have_other_name(item: &Item, namesake: Option<&Namesake>, tombstones: &Tombstones) -> bool {
    let Item { name, print, .. } = item;
    print.is_message
        && match namesake.map(|(_, summary)| &summary.print) {
            Some(stored) if stored.is_message => !print.is_same_message(stored, name),
            _ => is_in_mailbox(name) || tombstones.was_anothers(name, print),
        }
}

/// The groups that some messages could be stored in.
fn groups_to_search(owner: &Owner, messages: &[(&Item, Option<&Namesake>)]) -> BTreeSet<String> {
    if owner.may_have_moved_documents() {
        return owner.groups().clone();
    }
    let mut groups = BTreeSet::new();
    for (item, namesake) in messages {
        groups.insert(&*item.group);
        groups.extend(namesake.map(|(stored, _)| &*stored.group));
    }
    // A stored message keeps its group, also if that is named after a Maildir's `cur` or `new`.
    let is_of_top = |item: &Item| InMaildir::of(&item.name).is_some_and(|it| it.maildir.is_empty());
    if matches!(owner.usual_grouping(), Some(Grouping::TopFolder))
        && messages.iter().any(|(item, _)| is_of_top(item))
    {
        groups.extend(["cur", "new"]);
    }
    groups.into_iter().map(str::to_owned).collect()
}

/// The summaries in these groups that lie where the messages of these names could have lain.
///
/// A document that came from an mbox which is not offered now is no neighbour. It may still be there, so a
/// message like it elsewhere is a copy.
fn neighbours(
    reader: &Reader<'_>,
    contents: &Contents<'_>,
    messages: Vec<&Name>,
    groups: &BTreeSet<String>,
) -> Result<Vec<Summary>> {
    let mut neighbours = Vec::new();
    if messages.is_empty() {
        return Ok(neighbours);
    }
    let entries = contents.reading.entries().iter();
    let mboxes = entries.filter(|it| it.size == 0 || it.name.file_and_number().1.is_some());
    let emptied = contents.reading.corpora.iter().flat_map(|corpus| corpus.empty_mailboxes());
    let names = mboxes.map(|entry| &entry.name).chain(messages.iter().copied());
    let files = names.map(|name| name.file_and_number().0).chain(emptied.map(Name::as_bytes));
    let files = HashSet::<_>::from_iter(files);
    let uniques = HashSet::<_>::from_iter(messages.into_iter().filter_map(unique_of));
    let groups = Vec::from_iter(groups.iter().map(String::as_str));
    reader.each_summary(&groups, Reader::SUMMARIES_AT_ONCE, |_, summary| {
        let is_near = files.contains(summary.name.file_and_number().0)
            || unique_of(&summary.name).is_some_and(|unique| uniques.contains(unique));
        neighbours.extend(is_near.then_some(summary));
    })?;
    Ok(neighbours)
}

/// The part of a Maildir's file name that stays wherever the message is filed.
fn unique_of(name: &Name) -> Option<&[u8]> {
    InMaildir::of(name).map(|place| place.unique)
}
