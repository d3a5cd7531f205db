//! Which messages a collection holds already, whatever they are called today.
//!
//! A message's name is only where it lay when it was first seen: mboxes are compacted, and Maildir
//! files are renamed. So each message that its name does not settle is compared with the stored ones
//! that could be it. A stored message answers for one offered message, so copies stay copies.

use std::collections::{BTreeMap, BTreeSet, HashMap, HashSet};

use hushdex_client::owner::Owner;
use hushdex_client::{Reader, Summary};
use hushdex_corpus::{Entry, Grouping, Identity, InMaildir, Name, Source};
use hushdex_scheme::{Hit, batches};
use hushdex_server::Server;
use rayon::prelude::*;

use crate::Result;
use crate::reopen::BATCH_BYTES;

/// A message that is to be looked for.
pub struct Offered<'a> {
    pub name: &'a Name,
    pub group: &'a str,
    pub identity: Identity,
    /// The group of whatever has its name now.
    pub name_is_in: Option<&'a str>,
}

pub enum Verdict {
    Stored {
        name: Name,
        group: String,
        has_other_labels: bool,
    },
    /// It is a deleted copy of a message that is stored, or will be.
    Spare,
    New(Name),
}

/// What stays of a message's name while a mail program works on it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Home<'a> {
    /// An mbox, or a message's own file.
    File(&'a [u8]),
    Maildir {
        folder: &'a [u8],
        unique: &'a [u8],
    },
}

impl<'a> Home<'a> {
    pub fn of(name: &'a Name) -> Self {
        InMaildir::of(name).map_or(Self::File(name.file_and_number().0), |place| Self::Maildir {
            folder: place.maildir,
            unique: place.unique,
        })
    }

    /// What a message has in common with itself after a move within its group.
    fn kin(self) -> &'a [u8] {
        match self {
            Self::File(_) => &[],
            Self::Maildir { unique, .. } => unique,
        }
    }
}

struct Known {
    summary: Summary,
    group: String,
}

/// `offered` are some of the documents of `source`. The stored ones in `taken` are accounted for.
pub fn recognize(
    owner: &Owner,
    server: &dyn Server,
    source: &dyn Source,
    offered: &[Offered<'_>],
    taken: &HashSet<Hit>,
) -> Result<Vec<Verdict>> {
    let reader = owner.reader(server)?;
    let mut groups: BTreeSet<_> = offered
        .iter()
        .flat_map(|one| [Some(one.group), one.name_is_in])
        .flatten()
        .map(str::to_owned)
        .collect();
    // A stored message keeps its group, also if that is named after a Maildir's `cur` or `new`.
    if matches!(owner.usual_grouping(), Some(Grouping::TopFolder)) {
        let is_of_top =
            |one: &Offered<'_>| InMaildir::of(one.name).is_some_and(|it| it.maildir.is_empty());
        if offered.iter().any(is_of_top) {
            groups.extend(
                ["cur", "new"].iter().filter_map(|name| owner.groups().get(*name)).cloned(),
            );
        }
    }
    if owner.may_have_moved_documents() {
        groups.extend(owner.groups().iter().cloned());
    }
    loop {
        let known = neighbours(&reader, &groups, source, offered)?;
        let identities = identities(owner, server, &known, offered)?;
        let mut verdicts = pair(offered, &known, &identities, taken);
        name_the_new(offered, &mut verdicts, source.entries(), &known);

        // The same mbox may have messages in a group that was not looked at.
        let renamed = verdicts.iter().zip(offered).filter_map(|(verdict, one)| match verdict {
            Verdict::New(name) if name != one.name => Some(name),
            _ => None,
        });
        let holders = owner.find(server, &renamed.collect::<Vec<_>>())?;
        let (mut holders, before) = (holders.into_iter().flatten().peekable(), groups.len());
        let Some(first) = holders.peek().map(|holder| holder.name.clone()) else {
            return Ok(verdicts);
        };
        groups.extend(holders.map(|holder| holder.group));
        if groups.len() == before {
            return Err(hushdex_scheme::Error::Damaged(format!(
                "{first} has a name and no summary"
            ))
            .into());
        }
    }
}

/// The stored documents that lie where an offered message could have lain. One that came from an
/// mbox which is not offered now may still be there, so a message like it elsewhere is a copy.
fn neighbours(
    reader: &Reader<'_>,
    groups: &BTreeSet<String>,
    source: &dyn Source,
    offered: &[Offered<'_>],
) -> Result<Vec<Known>> {
    let mut files: HashSet<_> = offered.iter().map(|one| one.name.file_and_number().0).collect();
    let is_mbox = |entry: &&Entry| entry.size == 0 || entry.name.file_and_number().1.is_some();
    files.extend(
        source.entries().iter().filter(is_mbox).map(|entry| entry.name.file_and_number().0),
    );
    files.extend(source.empty_mailboxes().iter().map(Name::as_bytes));
    let uniques: HashSet<_> = offered
        .iter()
        .filter_map(|one| InMaildir::of(one.name))
        .map(|place| place.unique)
        .collect();

    let mut known = Vec::new();
    reader.each_summary(
        &Vec::from_iter(groups.iter().map(String::as_str)),
        hushdex_client::Reader::SUMMARIES_AT_ONCE,
        |group, summary| {
            if files.contains(summary.name.file_and_number().0)
                || InMaildir::of(&summary.name).is_some_and(|place| uniques.contains(place.unique))
            {
                known.push(Known { summary, group: group.to_owned() });
            }
        },
    )?;
    known.sort_by(|a, b| a.summary.name.file_and_number().cmp(&b.summary.name.file_and_number()));
    Ok(known)
}

/// Opens those that their dates do not rule out. Each comes with its place in `known`.
fn identities(
    owner: &Owner,
    server: &dyn Server,
    known: &[Known],
    offered: &[Offered<'_>],
) -> Result<Vec<(usize, Identity)>> {
    let sought: HashSet<_> =
        offered.iter().map(|one| (Home::of(one.name).kin(), one.identity.date)).collect();
    let is_possible = |&at: &usize| {
        let Summary { name, date, .. } = &known[at].summary;
        date.is_none()
            || [*date, None].iter().any(|&date| sought.contains(&(Home::of(name).kin(), date)))
    };
    let possible: Vec<_> = (0..known.len()).filter(is_possible).collect();
    let mut identities = Vec::new();
    for batch in batches(&possible, BATCH_BYTES, |&at| known[at].summary.sealed_size() + 256) {
        let summaries: Vec<_> = batch.iter().map(|&at| known[at].summary.clone()).collect();
        let records = owner.records(server, &summaries)?;
        let of_records =
            records.par_iter().map(|record| Identity::of(&record.document, record.rules));
        identities.par_extend(batch.par_iter().copied().zip(of_records));
    }
    Ok(identities)
}

/// Pairs messages that are at home first, so that none is taken for one that moved.
fn pair(
    offered: &[Offered<'_>],
    known: &[Known],
    identities: &[(usize, Identity)],
    taken: &HashSet<Hit>,
) -> Vec<Verdict> {
    /// By home and group, by home, and by kin and group.
    const PASSES: [(bool, bool); 3] = [(true, true), (true, false), (false, true)];
    fn key<'a>(
        (by_home, by_group): (bool, bool),
        name: &'a Name,
        group: &'a str,
        identity: &Identity,
    ) -> impl std::hash::Hash + Eq + use<'a> {
        let home = Home::of(name);
        (identity.content, by_home.then_some(home), home.kin(), by_group.then_some(group))
    }
    let mut verdicts: Vec<_> = offered.iter().map(|one| Verdict::New(one.name.clone())).collect();
    let mut taken = taken.clone();
    for pass in PASSES {
        let mut free = HashMap::<_, Vec<_>>::new();
        for (at, identity) in
            identities.iter().rev().filter(|(at, _)| !taken.contains(&known[*at].summary.hit))
        {
            let Known { summary, group } = &known[*at];
            free.entry(key(pass, &summary.name, group, identity))
                .or_default()
                .push((&known[*at], identity));
        }
        for (one, verdict) in offered.iter().zip(&mut verdicts) {
            if matches!(verdict, Verdict::New(_))
                && !one.identity.is_expunged
                && let Some((twin, identity)) =
                    free.get_mut(&key(pass, one.name, one.group, &one.identity)).and_then(Vec::pop)
            {
                taken.insert(twin.summary.hit);
                let has_other_labels = identity.labels != one.identity.labels;
                *verdict = Verdict::Stored {
                    name: twin.summary.name.clone(),
                    group: twin.group.clone(),
                    has_other_labels,
                };
            }
        }
    }
    let stored = identities.iter().map(|(at, identity)| (&*known[*at].group, identity.content));
    let live = offered.iter().filter(|one| !one.identity.is_expunged);
    let mut held: HashSet<_> =
        stored.chain(live.map(|one| (one.group, one.identity.content))).collect();
    for (one, verdict) in offered.iter().zip(&mut verdicts) {
        if one.identity.is_expunged && !held.insert((one.group, one.identity.content)) {
            *verdict = Verdict::Spare;
        }
    }
    verdicts
}

/// A new message whose name is taken gets the next number of its file.
fn name_the_new(offered: &[Offered<'_>], verdicts: &mut [Verdict], all: &[Entry], known: &[Known]) {
    let mut last = BTreeMap::<_, u64>::new();
    for name in
        all.iter().map(|entry| &entry.name).chain(known.iter().map(|known| &known.summary.name))
    {
        if let (file, Some(number)) = name.file_and_number() {
            last.entry(file).and_modify(|last| *last = number.max(*last)).or_insert(number);
        }
    }
    for (one, verdict) in offered.iter().zip(verdicts) {
        if let (Verdict::New(name), Some(_)) = (verdict, one.name_is_in) {
            let file = one.name.file_and_number().0;
            let number = last.entry(file).or_insert(1);
            *number += 1;
            *name = Name::from(file).numbered(*number);
        }
    }
}
