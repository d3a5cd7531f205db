//! One round of a sync, as the planner sees it. A message that is not fetched in this round counts as left out.

use std::collections::{HashMap, HashSet};
use std::time::{Duration, Instant};

use hushdex_corpus::{Document, Format, Name, counted};

use super::fetching::{Receiver, fetch};
use super::listing::{Listing, Message};
use super::{Imap, failure, locked};
use crate::corpus::{Location, checksum};
use crate::{
    Claim, Corpus, Entry, Error, Grouping, Item, LeftOut, ListOptions, Opened, Result, Root,
    SecondListing, Source, Stamp,
};

/// A batch also ends once it has this many bytes, or has taken this long.
const BATCH_BYTES: u64 = 512 << 20;
const BATCH_TIME: Duration = Duration::from_secs(300);

/// What the rounds so far have made of one listing's messages.
#[derive(Default)]
pub(super) struct Tried {
    /// These do not count towards a batch again, so every round gets further.
    fetched: HashSet<usize>,
    /// Why each message that could not be fetched could not.
    pub failed: HashMap<usize, String>,
    /// How many were left out only because their batch was full.
    pub waiting: usize,
    /// Why nothing more is asked of the server.
    pub given_up: Option<String>,
}

pub(super) struct Round {
    pub imap: Imap,
    pub options: ListOptions,
    pub batch: Option<usize>,
}

/// The messages that one call fetches. They wait in the corpus's spool, encrypted.
struct Batch<'a> {
    listing: &'a Listing,
    tried: &'a mut Tried,
    corpus: Corpus,
    /// The offset and the length of each message in the spool.
    spooled: HashMap<usize, (u64, u64)>,
    spool_error: Option<Error>,
    new_bytes: u64,
    /// `None` if the batch has no limit.
    start: Option<Instant>,
}

impl Receiver for Batch<'_> {
    fn receive(&mut self, index: usize, mut bytes: Vec<u8>) {
        bytes.splice(..0, self.listing.messages[index].labels_field().bytes());
        let len = bytes.len() as u64;
        match self.corpus.spool.append(bytes) {
            Ok(offset) => _ = self.spooled.insert(index, (offset, len)),
            Err(error) => self.spool_error = Some(error),
        }
        self.new_bytes += if self.tried.fetched.insert(index) { len } else { 0 };
    }

    fn fail(&mut self, index: usize, reason: String) {
        self.tried.failed.insert(index, reason);
    }

    fn is_full(&self) -> bool {
        let is_over =
            |start: Instant| self.new_bytes >= BATCH_BYTES || start.elapsed() >= BATCH_TIME;
        self.spool_error.is_some() || (self.new_bytes > 0 && self.start.is_some_and(is_over))
    }
}

impl Message {
    fn labels_field(&self) -> &str {
        self.gmail.as_ref().map_or("", |gmail| &gmail.1)
    }

    /// The name without its flags.
    fn location(&self) -> &[u8] {
        let name = self.name.as_bytes();
        &name[..memchr::memrchr(b':', name).unwrap_or(name.len())]
    }
}

impl Round {
    /// Those of some items that this round is to ask the server for.
    fn due(&self, items: &[usize], tried: &Tried) -> Vec<usize> {
        let mut room = 0..self.batch.unwrap_or(usize::MAX);
        let open = items
            .iter()
            .filter(|item| tried.given_up.is_none() && !tried.failed.contains_key(item));
        open.filter(|item| tried.fetched.contains(item) || room.next().is_some()).copied().collect()
    }
}

impl Source for Round {
    fn item_count(&self) -> usize {
        self.imap.listing.messages.len()
    }

    fn item(&self, index: usize) -> Item<'_> {
        let message = &self.imap.listing.messages[index];
        let stamp =
            [checksum(message.name.as_bytes()), checksum(message.labels_field().as_bytes()), 0, 0];
        Item { root: 0, location: message.location(), stamp: Some(Stamp(stamp)) }
    }

    fn outline(&self, index: usize) -> Option<Document> {
        let message = &self.imap.listing.messages[index];
        Some(Document {
            name: message.name.clone(),
            format: Format::Mail,
            bytes: message.labels_field().into(),
        })
    }

    fn open(&self, items: &[usize]) -> Result<(Corpus, Vec<Opened>)> {
        let Imap { address, client, listing, tried, .. } = &self.imap;
        let tried = &mut *locked(tried);
        let due = self.due(items, tried);
        let (corpus, spooled, spool_error) = Default::default();
        let start = self.batch.map(|_| Instant::now());
        let mut batch = Batch { listing, tried, corpus, spooled, spool_error, new_bytes: 0, start };
        let outcome = fetch(&mut locked(client), listing, &due, &mut batch);
        let Batch { mut corpus, spooled, spool_error, .. } = batch;
        spool_error.map_or(Ok(()), Err)?;
        tried.given_up = tried.given_up.take().or(outcome.err());

        let mut opened = Vec::new();
        let mut count = 0;
        let mut waiting = 0;
        for index in items {
            let (name, first) = (listing.messages[*index].name.clone(), count);
            if let Some(&(offset, size)) = spooled.get(index) {
                let group = corpus.shared_group(&self.options.grouping.group_of(&name)?);
                corpus.add(
                    Entry { name, group, size },
                    Location::Spooled(offset),
                    Some(Format::Mail),
                    None,
                );
                count += 1;
            } else if let Some(reason) = tried.failed.get(index) {
                corpus.skipped.push(Error::Row { name, fault: reason.clone() });
            } else {
                waiting += 1;
            }
            let left_out = LeftOut { failed: u32::from(count == first), ..LeftOut::default() };
            opened.push(Opened { entries: first..count, left_out });
        }
        if let Some(reason) = tried.given_up.as_ref().filter(|_| waiting > 0) {
            let count = counted(waiting as u64, "message");
            corpus.skipped.push(failure(
                address,
                format!("the next sync will fetch the {count} that this one could not: {reason}"),
            ));
        }
        tried.waiting += waiting;
        corpus.may_hide_mail = count < items.len();
        Ok((corpus, opened))
    }

    fn skipped(&self) -> &[Error] {
        &self.imap.listing.skipped
    }

    /// This gives the account's address for each folder, on purpose, since no document's name begins with that. The
    /// planner follows no message out of a place that is given here, and would store such a message twice.
    /// [`Self::look_again`] still keeps anything from being deleted.
    fn unlisted(&self) -> Vec<(usize, Name)> {
        vec![(0, self.imap.address.to_string().as_str().into()); self.skipped().len()]
    }

    fn look_again(&self) -> Result<SecondListing> {
        let later = Self {
            imap: self.imap.listed_again()?,
            options: self.options.clone(),
            batch: self.batch,
        };
        let (before, after) = (&self.imap.listing, &later.imap.listing);
        let known = HashSet::<_>::from_iter(before.messages.iter().map(Message::location));
        let is_new = |&index: &usize| !known.contains(after.messages[index].location());
        let changed = Vec::from_iter((0..after.messages.len()).filter(is_new));
        let is_quiet = changed.is_empty()
            && before.messages.len() == after.messages.len()
            && after.skipped.is_empty()
            && !after.has_changed;
        Ok(SecondListing { source: Box::new(later), changed, is_quiet })
    }

    fn empty_folders(&self) -> Vec<Name> {
        Vec::new()
    }

    fn recently_written(&self) -> Vec<Name> {
        Vec::new()
    }

    fn roots(&self) -> Vec<Root> {
        vec![Root::new(self.imap.address.to_string().as_ref(), &self.options.said)]
    }

    /// A name says for certain whether its document is from this address. But the message may have moved to another
    /// folder of the account, which a wider address has.
    fn claim_of(&self, other: &Root, name: &Name, _group: &str) -> Claim {
        let own = &self.imap.address;
        match other.imap_address() {
            _ if !own.has(name) => Claim::Sure,
            Some(other) if other.has(name) && other.folder.len() < own.folder.len() => {
                Claim::Former
            }
            _ => Claim::None,
        }
    }

    fn cache_name(&self) -> String {
        self.imap.address.to_string()
    }

    fn setting(&self) -> Vec<u8> {
        Vec::new()
    }

    fn grouping(&self) -> &Grouping {
        &self.options.grouping
    }

    fn groups_by_name(&self) -> bool {
        true
    }
}
