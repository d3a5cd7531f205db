//! The part of the ledger that one addition needs, so that adding a few files to a large collection, or
//! to an export, reads little of it.
//!
//! It has the *namesakes* of the offered documents. A message's name is only where it lay when it was
//! first seen, so for each message that its namesake does not settle, the ledger also has the
//! *neighbours*: the stored documents that lie where that message could have lain. A document is fetched
//! only if its print could matter.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use hushdex_corpus::{Identity, InMaildir, Name};
use hushdex_reader::owner::{Owner, Stored};
use hushdex_reader::{Reader, Summary};
use hushdex_scheme::Error::Damaged;
use hushdex_server::Server;
use hushdex_sources::{Documents, Entry, Grouping};
use rayon::prelude::*;

use super::{item_of, items_of};
use crate::Result;
use crate::listing::{Contents, OpenFile, Reading};
use crate::plan::{Answers, Item, Ledger, Plan, Policy, Print, Stop, is_in_mailbox, plan};

/// Plans the addition of some opened files. Returns the ledger that the plan refers to.
pub fn plan_addition(
    owner: &Owner,
    server: &dyn Server,
    contents: &mut Contents<'_>,
    opened: Vec<OpenFile>,
    policy: Policy,
) -> Result<(Ledger, Plan)> {
    let replace = matches!(policy, Policy::Add { replace: true, .. });
    let mut partial =
        Partial { owner, server, reader: owner.reader(server)?, items: BTreeMap::new() };
    let namesakes = partial.find_namesakes(contents.reading.entries())?;
    let looks = look_at_all(owner, contents, opened, &namesakes, replace);
    let Compared { unsettled, in_other_form } =
        partial.compare(&contents.reading, &namesakes, &looks)?;
    let offers = contents.offers().map(|offer| offer.position);
    let in_other_form = offers.filter(|&at| in_other_form.contains(&contents.entry(at))).collect();
    let answers = Answers { in_other_form, ..Answers::default() };

    let mut groups = partial.groups_to_search(&unsettled);
    loop {
        partial.add_neighbours(&contents.reading, &unsettled, &groups)?;
        let ledger = partial.ledger();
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

/// What reading one offered document has shown.
#[derive(Default)]
struct Look {
    /// Whether its namesake has the very same bytes.
    is_held: bool,
    /// The date of a message, or of a row that may be stored with its date read in another order.
    date: Option<i64>,
    is_redated_row: bool,
}

/// A message that may be stored under another name.
struct Unsettled<'a> {
    entry: &'a Entry,
    date: Option<i64>,
    namesake: Option<&'a Stored>,
}

struct Compared<'a> {
    unsettled: Vec<Unsettled<'a>>,
    /// The entries that have their namesake's content in another form.
    in_other_form: HashSet<usize>,
}

/// Reads the documents that may be stored already. `None` for one that cannot be read.
fn look_at_all(
    owner: &Owner,
    contents: &mut Contents<'_>,
    opened: Vec<OpenFile>,
    namesakes: &[Option<Stored>],
    replace: bool,
) -> Vec<Option<Look>> {
    let look = |(index, namesake): (usize, &Option<Stored>)| {
        look_at(owner, &contents.reading, index, namesake.as_ref(), replace)
    };
    let looks: Vec<_> = namesakes.par_iter().enumerate().map(look).collect();
    let looks = looks.into_iter().map(|look| look.map_err(|it| contents.failures.push(it)).ok());
    let looks = Vec::from_iter(looks);
    contents.note_items(opened, |reading, index| {
        looks[index].as_ref().map(|_| reading.print(index).unwrap_or_default())
    });
    looks
}

fn look_at(
    owner: &Owner,
    reading: &Reading,
    index: usize,
    namesake: Option<&Stored>,
    replace: bool,
) -> hushdex_sources::Result<Look> {
    let Entry { name, size, .. } = &reading.entries()[index];
    if namesake.is_none() && !is_in_mailbox(name) && *size > 0 {
        return Ok(Look::default());
    }
    let mut record = reading.record(index)?;
    let is_held = namesake.is_some_and(|stored| owner.holds(stored, &record.document.bytes));
    if record.document.is_message() {
        let identity = Identity::of(&record.document);
        reading.set_print(index, Print::of_message(name, &identity));
        return Ok(Look { is_held, date: identity.date, is_redated_row: false });
    }
    reading.set_print(index, Print::of_file(name, &record.document.bytes));
    let is_redated_row = is_held && replace && record.annex.orders_date();
    let date = if is_redated_row { record.prepare()?.date } else { None };
    Ok(Look { is_held, date, is_redated_row })
}

struct Partial<'a> {
    owner: &'a Owner,
    server: &'a dyn Server,
    reader: Reader<'a>,
    items: BTreeMap<Name, Item>,
}

impl Partial<'_> {
    /// Returns what has each entry's name. An empty file may be an mbox that has lost all its mail, so
    /// its first message is looked for too.
    fn find_namesakes(&mut self, entries: &[Entry]) -> Result<Vec<Option<Stored>>> {
        let empty = entries.iter().filter(|entry| entry.size == 0);
        let firsts = Vec::from_iter(empty.map(|entry| entry.name.numbered(1)));
        let names = Vec::from_iter(entries.iter().map(|entry| &entry.name).chain(&firsts));
        let mut found = self.owner.find(self.server, &names)?;
        for Stored { name, group, .. } in found.iter().flatten() {
            self.insert(Item { name: name.clone(), group: group.clone(), print: Print::default() });
        }
        found.truncate(entries.len());
        Ok(found)
    }

    /// Takes the prints of the namesakes that need one, and finds the messages that these do not settle.
    fn compare<'o>(
        &mut self,
        reading: &'o Reading,
        namesakes: &'o [Option<Stored>],
        looks: &[Option<Look>],
    ) -> Result<Compared<'o>> {
        let mut compared = Compared { unsettled: Vec::new(), in_other_form: HashSet::new() };
        let mut rows = Vec::new();
        let mut own_files = Vec::new();
        for (index, (entry, namesake)) in reading.entries().iter().zip(namesakes).enumerate() {
            let Some((look, print)) = looks[index].as_ref().zip(reading.print(index)) else {
                continue;
            };
            let message = Unsettled { entry, date: look.date, namesake: namesake.as_ref() };
            match namesake {
                Some(stored) if look.is_held => {
                    self.insert(Item {
                        name: stored.name.clone(),
                        group: stored.group.clone(),
                        print,
                    });
                    rows.extend(look.is_redated_row.then_some((stored.hit, (index, look.date))));
                }
                _ if print.is_message && is_in_mailbox(&entry.name) => {
                    compared.unsettled.push(message)
                }
                Some(stored) if print.is_message => {
                    own_files.push((stored.hit, (index, print, message)))
                }
                _ => {}
            }
        }

        let (hits, rows): (Vec<_>, Vec<_>) = rows.into_iter().unzip();
        for (stored, (index, date)) in self.summaries(&hits)?.iter().zip(rows) {
            compared.in_other_form.extend((stored.date != date).then_some(index));
        }
        let (hits, own_files): (Vec<_>, Vec<_>) = own_files.into_iter().unzip();
        let stored = items_of(&self.reader, &self.summaries(&hits)?, &())?;
        for (stored, (index, print, message)) in stored.into_iter().zip(own_files) {
            if stored.print.content == print.content {
                compared.in_other_form.insert(index);
            } else if stored.print.is_message && stored.print.origin != print.origin {
                compared.unsettled.push(message);
            }
            self.insert(stored);
        }
        Ok(compared)
    }

    fn summaries(&self, hits: &[hushdex_scheme::Hit]) -> Result<Vec<Summary>> {
        Ok(if hits.is_empty() { Vec::new() } else { self.reader.summaries_at_once(hits)? })
    }

    /// The groups that some messages could be stored in.
    fn groups_to_search(&self, messages: &[Unsettled<'_>]) -> BTreeSet<String> {
        if self.owner.may_have_moved_documents() {
            return self.owner.groups().clone();
        }
        let mut groups = BTreeSet::new();
        for Unsettled { entry, namesake, .. } in messages {
            groups.insert(&*entry.group);
            groups.extend(namesake.map(|stored| &*stored.group));
        }
        // A stored message keeps its group, also if that is named after a Maildir's `cur` or `new`.
        let is_of_top = |it: &Unsettled<'_>| {
            InMaildir::of(&it.entry.name).is_some_and(|it| it.maildir.is_empty())
        };
        if matches!(self.owner.usual_grouping(), Some(Grouping::TopFolder))
            && messages.iter().any(is_of_top)
        {
            groups.extend(["cur", "new"]);
        }
        groups.into_iter().map(str::to_owned).collect()
    }

    /// A document that came from an mbox which is not offered now is no neighbour. It may still be
    /// there, so a message like it elsewhere is a copy.
    fn add_neighbours(
        &mut self,
        reading: &Reading,
        messages: &[Unsettled<'_>],
        groups: &BTreeSet<String>,
    ) -> Result<()> {
        if messages.is_empty() {
            return Ok(());
        }
        let is_mbox = |entry: &&Entry| entry.size == 0 || entry.name.file_and_number().1.is_some();
        let entries =
            reading.entries().iter().filter(is_mbox).chain(messages.iter().map(|it| it.entry));
        let mut files =
            HashSet::<_>::from_iter(entries.map(|entry| entry.name.file_and_number().0));
        files
            .extend(reading.corpora.iter().flat_map(|it| it.empty_mailboxes()).map(Name::as_bytes));
        let uniques =
            HashSet::<_>::from_iter(messages.iter().filter_map(|it| unique_of(&it.entry.name)));

        let mut neighbours = Vec::new();
        let groups = Vec::from_iter(groups.iter().map(String::as_str));
        self.reader.each_summary(&groups, Reader::SUMMARIES_AT_ONCE, |_, summary| {
            let name = &summary.name;
            let is_near = files.contains(name.file_and_number().0)
                || unique_of(name).is_some_and(|unique| uniques.contains(unique));
            let has_print = || self.items.get(name).is_some_and(|it| it.print.content.is_some());
            neighbours.extend((is_near && !has_print()).then_some(summary));
        })?;

        // A neighbour with another date is none of the messages, and only its name matters.
        let sought =
            HashSet::<_>::from_iter(messages.iter().map(|it| (unique_of(&it.entry.name), it.date)));
        let (possible, others): (Vec<_>, Vec<_>) = neighbours.into_iter().partition(|stored| {
            let is_sought = |date| sought.contains(&(unique_of(&stored.name), date));
            stored.date.is_none() || is_sought(stored.date) || is_sought(None)
        });
        let mut items = items_of(&self.reader, &possible, &())?;
        items.extend(others.iter().map(|stored| item_of(&self.reader, stored, Print::default())));
        items.into_iter().for_each(|item| self.insert(item));
        Ok(())
    }

    fn insert(&mut self, item: Item) {
        self.items.insert(item.name.clone(), item);
    }

    /// The ledger has no roots, since an addition takes no path's documents for gone or for another's.
    fn ledger(&self) -> Ledger {
        let mut items = Vec::from_iter(self.items.values().cloned());
        items.sort_by(|a, b| a.name.file_and_number().cmp(&b.name.file_and_number()));
        Ledger { items, former_groups: self.owner.former_groups().clone(), roots: Vec::new() }
    }
}

/// The part of a Maildir's file name that stays wherever the message is filed.
fn unique_of(name: &Name) -> Option<&[u8]> {
    InMaildir::of(name).map(|place| place.unique)
}
