//! Which of some documents are new to a collection.

use std::collections::HashSet;

use hushdex_client::owner::{Owner, Stored};
use hushdex_corpus::{Entry, Identity, InMaildir, Name, Record, Source};
use hushdex_server::Server;
use rayon::prelude::*;

use super::messages::{Offered, Verdict, recognize};
use super::{AddOptions, AddReport};
use crate::reopen::BATCH_BYTES;
use crate::{Error, Result, ids};

#[derive(Default)]
pub struct Plan {
    pub fresh: Vec<Fresh>,
    /// These go, and nothing takes their place.
    pub removed: Vec<Stored>,
    pub report: AddReport,
    /// These would take another's place, which was not allowed.
    changed: Vec<Name>,
}

/// A document that is to be added.
pub struct Fresh {
    /// Its index among the source's entries.
    pub entry: usize,
    /// A message may get another than its entry has.
    pub name: Name,
    pub group: String,
    pub replaces: Option<Stored>,
}

impl Fresh {
    pub fn record(&self, source: &dyn Source) -> hushdex_corpus::Result<Record> {
        let mut record = source.record(self.entry)?;
        record.document.name = self.name.clone();
        Ok(record)
    }
}

/// How a document compares with what has its name.
enum Look {
    /// The name is free, and it is no message of a mailbox.
    New,
    Same,
    /// The same row, whose date may have been read in another order.
    SameRow(Option<i64>),
    Other,
    /// A message in a file of its own, which has other bytes.
    OtherMessage(Identity),
    /// A message that may be stored under another name.
    InMailbox(Identity),
}

impl Plan {
    /// For a caller who knows what the collection holds.
    pub fn of(owner: &mut Owner, fresh: Vec<Fresh>, removed: Vec<Stored>) -> Result<Self> {
        confirm_none_returns(owner, &fresh)?;
        owner.note_placement(fresh.iter().map(|fresh| (&fresh.name, &*fresh.group)), false);
        Ok(Self { fresh, removed, ..Self::default() })
    }

    pub fn make(
        owner: &mut Owner,
        server: &dyn Server,
        source: &dyn Source,
        options: &AddOptions,
    ) -> Result<Self> {
        let plan = Self::by_names(owner, server, source, options)?;
        confirm_none_returns(owner, &plan.fresh)?;
        owner.note_placement(plan.fresh.iter().map(|fresh| (&fresh.name, &*fresh.group)), false);
        // A hidden name would leave what is replaced in place, or send a moved document back.
        let has_rival_group =
            |fresh: &Fresh| owner.groups().iter().any(|other| *other != fresh.group);
        if options.replace
            || (!owner.are_all_in_top_folders() && plan.fresh.iter().any(has_rival_group))
        {
            let found = |fresh: &Fresh| fresh.replaces.as_ref().map(|stored| stored.hit);
            let found = plan.fresh.iter().map(|fresh| (&fresh.name, found(fresh)));
            owner.confirm_found(server, &found.collect())?;
        }
        for Fresh { group, replaces, .. } in &plan.fresh {
            if let Some(old) = replaces.as_ref().filter(|old| old.group != *group) {
                owner.note_move(&old.group, group);
            }
        }
        Ok(plan)
    }

    fn by_names(
        owner: &Owner,
        server: &dyn Server,
        source: &dyn Source,
        options: &AddOptions,
    ) -> Result<Self> {
        let entries = source.entries();
        ids::confirm_entries(entries)?;
        let (stored, emptied) = find(owner, server, entries)?;
        let look = |(entry, stored): (usize, &Option<Stored>)| {
            Look::at(owner, source, entry, stored.as_ref())
        };
        let mut looks: Vec<_> = stored.par_iter().enumerate().map(look).collect();
        compare_with_stored(owner, server, &stored, &mut looks, options)?;

        let (mut plan, mut taken) = (Self::default(), HashSet::new());
        let (mut offered, mut offered_entries) = (Vec::new(), Vec::new());
        for (entry, (stored, look)) in stored.iter().zip(looks).enumerate() {
            let Entry { name, group, .. } = &entries[entry];
            let fresh =
                |replaces| Fresh { entry, name: name.clone(), group: group.to_string(), replaces };
            match look {
                Err(error) => plan.report.remarks.skipped.push(error),
                Ok(Look::InMailbox(identity) | Look::OtherMessage(identity)) => {
                    let name_is_in = stored.as_ref().map(|stored| &*stored.group);
                    offered.push(Offered { name, group, identity, name_is_in });
                    offered_entries.push(entry);
                }
                Ok(Look::New) if emptied.contains(&entry) => {}
                Ok(look) => {
                    taken.extend(stored.as_ref().map(|stored| stored.hit));
                    plan.decide(fresh(stored.clone()), matches!(look, Look::Other), options);
                }
            }
        }
        if !plan.changed.is_empty() {
            plan.changed.sort();
            return Err(Error::Changed(plan.changed.into()));
        }
        if !offered.is_empty() {
            let verdicts = recognize(owner, server, source, &offered, &taken)?;
            let judged = offered_entries.into_iter().zip(&offered).zip(verdicts);
            plan.follow(
                owner,
                server,
                judged.map(|((entry, one), verdict)| (entry, one.group, verdict)),
                options,
            )?;
            let is_renamed = |fresh: &&Fresh| {
                fresh.replaces.is_none() && fresh.name != entries[fresh.entry].name
            };
            plan.report.renamed =
                plan.fresh.iter().filter(is_renamed).map(|fresh| fresh.name.clone()).collect();
        }
        Ok(plan)
    }

    fn decide(&mut self, mut fresh: Fresh, differs: bool, options: &AddOptions) {
        let Some(old) = &fresh.replaces else { return self.fresh.push(fresh) };
        if !options.regroup {
            fresh.group = old.group.clone();
        }
        if options.replace && (differs || old.group != fresh.group) {
            self.fresh.push(fresh);
        } else if differs {
            self.changed.push(fresh.name);
        } else {
            self.report.unchanged += 1;
        }
    }

    /// A stored message is replaced only by itself, for the sake of its labels or its group.
    fn follow<'a>(
        &mut self,
        owner: &Owner,
        server: &dyn Server,
        verdicts: impl Iterator<Item = (usize, &'a str, Verdict)>,
        options: &AddOptions,
    ) -> Result<()> {
        let mut renewed = Vec::new();
        for (entry, given, verdict) in verdicts {
            let fresh = |name| Fresh { entry, name, group: given.to_owned(), replaces: None };
            match verdict {
                Verdict::New(name) => self.fresh.push(fresh(name)),
                Verdict::Stored { name, group, has_other_labels }
                    if options.replace
                        && (has_other_labels || (options.regroup && group != given)) =>
                {
                    renewed.push(fresh(name))
                }
                _ => self.report.unchanged += 1,
            }
        }
        let old = owner.find(server, &Vec::from_iter(renewed.iter().map(|fresh| &fresh.name)))?;
        for (fresh, replaces) in renewed.into_iter().zip(old) {
            let lost = || {
                hushdex_scheme::Error::Damaged(format!(
                    "{} cannot be found by its name",
                    fresh.name
                ))
            };
            let replaces = Some(replaces.ok_or_else(lost)?);
            self.decide(Fresh { replaces, ..fresh }, true, options);
        }
        Ok(())
    }

    /// Of the new documents, which must fit in memory.
    pub fn bytes(&self, source: &dyn Source) -> Result<u64> {
        let bytes = self.fresh.iter().map(|fresh| source.entries()[fresh.entry].size).sum();
        if bytes > super::MAX_ADDITION { Err(Error::LargeAddition(bytes)) } else { Ok(bytes) }
    }
}

/// Fails if a new document could be one that was moved out of its group, and then dropped as damaged.
fn confirm_none_returns(owner: &Owner, fresh: &[Fresh]) -> Result<()> {
    let may_return = |fresh: &&Fresh| fresh.replaces.is_none() && owner.is_barred(&fresh.group);
    let names = Vec::from_iter(fresh.iter().filter(may_return).map(|fresh| fresh.name.clone()));
    if names.is_empty() { Ok(()) } else { Err(Error::MayReturn(names.into())) }
}

/// What has each entry's name, and which entries are mboxes that have lost all their mail.
fn find(
    owner: &Owner,
    server: &dyn Server,
    entries: &[Entry],
) -> Result<(Vec<Option<Stored>>, HashSet<usize>)> {
    let empty: Vec<_> = (0..entries.len()).filter(|&at| entries[at].size == 0).collect();
    let firsts: Vec<_> = empty.iter().map(|&at| entries[at].name.numbered(1)).collect();
    let names = entries.iter().map(|entry| &entry.name).chain(&firsts);
    let mut stored = owner.find(server, &names.collect::<Vec<_>>())?;
    let emptied = empty.into_iter().zip(stored.split_off(entries.len()));
    Ok((stored, emptied.filter_map(|(at, first)| first.map(|_| at)).collect()))
}

impl Look {
    fn at(
        owner: &Owner,
        source: &dyn Source,
        entry: usize,
        stored: Option<&Stored>,
    ) -> hushdex_corpus::Result<Self> {
        let name = &source.entries()[entry].name;
        let may_be_in_mailbox = InMaildir::of(name).is_some() || name.file_and_number().1.is_some();
        if stored.is_none() && !may_be_in_mailbox {
            return Ok(Self::New);
        }
        let mut record = source.record(entry)?;
        let (bytes, is_mail) = (&record.document.bytes, record.document.is_message());
        let identity = || Identity::of(&record.document, owner.rules());
        Ok(match stored {
            Some(stored) if owner.holds(stored, bytes) && record.annex.orders_date() => {
                Self::SameRow(record.prepare(owner.rules())?.date)
            }
            Some(stored) if owner.holds(stored, bytes) => Self::Same,
            _ if is_mail && may_be_in_mailbox => Self::InMailbox(identity()),
            Some(_) if is_mail => Self::OtherMessage(identity()),
            Some(_) => Self::Other,
            None => Self::New,
        })
    }
}

/// Settles what the stored document of the same name can: whether a file has the same message,
/// edited or only flagged, and whether a row has another date.
fn compare_with_stored(
    owner: &Owner,
    server: &dyn Server,
    stored: &[Option<Stored>],
    looks: &mut [hushdex_corpus::Result<Look>],
    options: &AddOptions,
) -> Result<()> {
    let is_open = |look: &hushdex_corpus::Result<Look>| {
        matches!(look, Ok(Look::OtherMessage(_)))
            || (options.replace && matches!(look, Ok(Look::SameRow(_))))
    };
    let (open, hits): (Vec<_>, Vec<_>) = (looks.iter_mut().zip(stored))
        .filter_map(|(look, stored)| {
            is_open(look).then_some((look.as_mut().ok()?, stored.as_ref()?.hit))
        })
        .unzip();
    if open.is_empty() {
        return Ok(());
    }
    let (reader, mut open) = (owner.reader(server)?, open.into_iter());
    let summaries = reader.summaries_at_once(&hits)?;
    for batch in
        hushdex_scheme::batches(&summaries, BATCH_BYTES, |summary| summary.sealed_size() + 256)
    {
        for ((summary, old), look) in batch.iter().zip(owner.records(server, batch)?).zip(&mut open)
        {
            let was = Identity::of(&old.document, old.rules);
            *look = match &*look {
                Look::SameRow(date) if *date != summary.date => Look::Other,
                Look::OtherMessage(now) if now.content == was.content && !options.replace => {
                    Look::Same
                }
                Look::OtherMessage(now)
                    if now.origin == was.origin || !old.document.is_message() =>
                {
                    Look::Other
                }
                _ => continue,
            };
        }
    }
    Ok(())
}
