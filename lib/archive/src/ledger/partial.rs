//! The part of the ledger that one addition needs, so that adding a few files to a large collection, or
//! to an export, reads little of it.
//!
//! It has the *namesakes* of the offered documents. A message's name is only where it lay when it was
//! first seen, so for each message that its namesake does not settle, the ledger also has the
//! *neighbours*: the stored documents that lie where that message could have lain, and those of its
//! content that another source has.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::path::Path;

use hushdex_corpus::{InMaildir, Location, Name, is_in_mailbox};
use hushdex_reader::owner::{Owner, Stored, Tombstones};
use hushdex_reader::{Reader, Summary};
use hushdex_scheme::Error::Damaged;
use hushdex_server::Server;
use hushdex_sources::{Claim, Documents, Grouping, Root, Source};
use rayon::prelude::*;

use super::{item_of, summaries};
use crate::listing::Contents;
use crate::plan::{Answers, Claims, Item, Ledger, Offer, Plan, Policy, Question, Stop, plan};
use crate::{Collection, Result};

/// The stored document that has an offered one's name.
type Namesake = (Stored, Summary);

/// Plans the addition of some files that have been read. Returns the ledger that the plan refers to.
pub fn plan_addition(
    collection: &Collection,
    owner: &Owner,
    server: &dyn Server,
    contents: &Contents<'_>,
    tombstones: Tombstones,
    policy: Policy,
) -> Result<(Ledger, Plan)> {
    let (reader, offers) = (owner.reader(server)?, Vec::from_iter(contents.offers()));
    let namesakes = find_namesakes(owner, server, &offers)?;
    let namesake = |offer: &Offer<'_>| namesakes.get(&offer.item.name);
    let mut answers = Answers::default();
    if matches!(policy, Policy::Add { replace: true, .. }) {
        let differs = |offer: &&Offer<'_>| {
            namesake(offer).is_some_and(|stored| is_in_other_form(contents, offer, stored))
        };
        let positions: Vec<_> = offers.par_iter().filter(differs).map(|it| it.position).collect();
        answers.in_other_form.extend(positions);
    }

    // The ledger has no roots, since an addition takes no path's documents for gone or for another's.
    let (former_groups, has_holds) = (owner.former_groups().clone(), !owner.holds().is_empty());
    let mut ledger = Ledger { former_groups, tombstones, has_holds, ..Ledger::default() };
    let others = OtherSources::of(owner, contents);
    let is_unsettled = |&(item, namesake): &(&Item, Option<&Namesake>)| {
        may_have_other_name(item, namesake, &ledger.tombstones)
            || (item.print.is_message && namesake.is_none() && others.are_worth_asking)
    };
    let unsettled =
        Vec::from_iter(offers.iter().map(|it| (it.item, namesake(it))).filter(is_unsettled));
    let mut groups = groups_to_search(owner, &unsettled);
    loop {
        let messages = Vec::from_iter(unsettled.iter().map(|(item, _)| *item));
        let mut all = neighbours(&reader, contents, &messages, &groups, &others)?;
        all.retain(|(summary, _)| !namesakes.contains_key(&summary.name));
        all.extend(namesakes.values().map(|(_, summary)| (summary.clone(), Claims::new())));
        all.sort_by(|(a, _), (b, _)| a.name.file_and_number().cmp(&b.name.file_and_number()));
        let (summaries, claims): (Vec<_>, Vec<_>) = all.into_iter().unzip();
        ledger.items = summaries.into_iter().map(|summary| item_of(&reader, summary)).collect();
        answers.claims =
            claims.into_iter().enumerate().filter(|(_, claims)| !claims.is_empty()).collect();
        answers.holds.clear();
        let plan = loop {
            match plan(&ledger, &contents.listing(&answers), policy) {
                Ok(plan) => break plan,
                Err(Stop::Refuse(error)) => return Err(error),
                Err(Stop::Ask(Question::Holds(stored))) => {
                    answers
                        .holds
                        .extend(collection.holds_on_items(owner, server, &ledger, stored)?);
                }
                Err(Stop::Ask(question)) => unreachable!("an addition does not ask {question:?}"),
            }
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
    contents: &Contents<'_>,
    Offer { item, position, .. }: &Offer<'_>,
    (_, summary): &Namesake,
) -> bool {
    let is_mailbox_mail = item.print.is_message && is_in_mailbox(&item.name);
    if is_mailbox_mail || item.print.content != summary.print.content {
        return false;
    }
    item.print.form != summary.print.form
        || contents.reading.record(contents.entry(*position)).is_ok_and(|mut record| {
            record.annex.orders_date() && record.prepare().is_ok_and(|it| it.date != summary.date)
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

/// The sources of a collection that the given paths are no part of.
struct OtherSources<'a> {
    source: &'a dyn Source,
    given: Vec<Root>,
    /// Each has its index among the collection's roots.
    roots: Vec<(usize, &'a Root)>,
    /// False if there are none, and for new files that are given one by one, which should cost no search.
    are_worth_asking: bool,
}

impl<'a> OtherSources<'a> {
    fn of(owner: &'a Owner, contents: &Contents<'a>) -> Self {
        let given = contents.source.roots();
        let is_other =
            |root: &Root| given.iter().all(|it| !Path::new(&it.path).starts_with(&root.path));
        let roots =
            Vec::from_iter(owner.roots().iter().enumerate().filter(|(_, root)| is_other(root)));
        let is_known = |it: &Root| owner.roots().iter().any(|root| root.path == it.path);
        let are_worth_asking =
            !roots.is_empty() && given.iter().any(|it| !it.is_file || is_known(it));
        Self { source: contents.source, given, roots, are_worth_asking }
    }

    /// The claim that makes a stored message another source's. The list is empty if it may be from a given path.
    fn claims_on(&self, summary: &Summary, group: &str) -> Claims {
        let is_given = |it: &Location| self.given.iter().any(|root| root.id() == it.source);
        let is_also_here = summary.filing.other_locations.iter().any(is_given);
        let has_it = |root: &Root| {
            is_also_here || self.source.claim_of(root, &summary.name, group) >= Claim::Possible
        };
        self.roots
            .iter()
            .find(|(_, root)| has_it(root))
            .map(|&(at, _)| (at, Claim::Sure))
            .into_iter()
            .collect()
    }
}

/// The summaries in these groups that lie where some messages could have lain, or that another source has the
/// same message in. Each of the latter comes with that source's claim.
///
/// A document that came from another mbox of the same source is no neighbour. It may still be there, so a
/// message like it elsewhere is a copy.
fn neighbours(
    reader: &Reader<'_>,
    contents: &Contents<'_>,
    messages: &[&Item],
    groups: &BTreeSet<String>,
    others: &OtherSources<'_>,
) -> Result<Vec<(Summary, Claims)>> {
    let mut neighbours = Vec::new();
    if messages.is_empty() {
        return Ok(neighbours);
    }
    let entries = contents.reading.entries().iter();
    let mboxes = entries.filter(|it| it.size == 0 || it.name.file_and_number().1.is_some());
    let emptied = contents.reading.corpora.iter().flat_map(|corpus| corpus.empty_mailboxes());
    let names = mboxes.map(|entry| &entry.name).chain(messages.iter().map(|it| &it.name));
    let files = names.map(|name| name.file_and_number().0).chain(emptied.map(Name::as_bytes));
    let files = HashSet::<_>::from_iter(files);
    let uniques = HashSet::<_>::from_iter(messages.iter().filter_map(|it| unique_of(&it.name)));
    let offered = HashSet::<_>::from_iter(messages.iter().map(|it| it.print.content));
    let groups = Vec::from_iter(groups.iter().map(String::as_str));
    reader.each_summary(&groups, Reader::SUMMARIES_AT_ONCE, |group, summary| {
        let is_near = files.contains(summary.name.file_and_number().0)
            || unique_of(&summary.name).is_some_and(|unique| uniques.contains(unique));
        let may_be_shared = !is_near && offered.contains(&summary.print.content);
        let claims = if may_be_shared { others.claims_on(&summary, group) } else { Claims::new() };
        neighbours.extend((is_near || !claims.is_empty()).then_some((summary, claims)));
    })?;
    Ok(neighbours)
}

/// The part of a Maildir's file name that stays wherever the message is filed.
fn unique_of(name: &Name) -> Option<&[u8]> {
    InMaildir::of(name).map(|place| place.unique)
}
