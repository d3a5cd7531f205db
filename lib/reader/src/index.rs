//! All that a [`crate::Reader`] needs of a scheme.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::{DocumentId, Name, Record};
use hushdex_scheme::Error::Damaged;
use hushdex_scheme::packed::Audience;
use hushdex_scheme::packed::pages::Locator;
use hushdex_scheme::{DocId, Hit, Hits, SegmentId, Trapdoor};
use hushdex_server::packed::Verifier;
use hushdex_server::{History, Server};
use jiff::tz::TimeZone;

use crate::access::{Grant, confirm_analyzer};
use crate::batches::BATCH;
use crate::bookmark::{Bookmark, Cursor};
use crate::keyring::{Keyring, OwnerKeyring};
use crate::keys::EpochKeys;
use crate::packed::{bulk_span, with_bulk};
use crate::selection::Selection;
use crate::{Error, Months, Result, Summary};

/// One generation, with one reader's keys to it.
pub(crate) struct View<'a> {
    pub server: &'a dyn Server,
    pub history: History<'a>,

    /// One for each segment of the manifest, in order.
    pub keyrings: Vec<Keyring<'a>>,
    /// The names of all the groups that the key opens.
    pub groups: Vec<String>,
    pub expects_documents: std::cell::Cell<bool>,
}

impl<'a> View<'a> {
    pub fn new(server: &'a dyn Server, grant: &Grant, owner: Option<&EpochKeys>) -> Result<Self> {
        let manifest = server.manifest();
        let keyring = |segment| Keyring::new(segment, grant, owner);
        let keyrings = manifest.segments.iter().map(keyring).collect::<Result<_>>()?;
        confirm_analyzer(manifest)?;
        Ok(Self {
            server,
            history: History::of(server),
            keyrings,
            groups: grant.groups.keys().cloned().collect(),
            expects_documents: false.into(),
        })
    }

    /// The owner's view, which has every group.
    pub fn of_owner(server: &'a dyn Server, keyring: OwnerKeyring<'_>) -> Result<Self> {
        Self::new(server, &keyring.grant_of(keyring.groups), Some(keyring.epoch))
    }

    pub fn keyring(&self, segment: SegmentId) -> Option<&Keyring<'a>> {
        self.keyrings.iter().find(|keyring| keyring.segment.id == segment)
    }

    /// The name of the group that has this row, if it is one of the reader's.
    pub fn group_at(&self, segment: SegmentId, place: DocId) -> Option<&str> {
        let keyring = self.keyring(segment)?;
        Some(&keyring.group(keyring.segment.group_of(place)?)?.name)
    }
}

pub(crate) trait Index {
    fn view(&self) -> &View<'_>;

    fn trapdoor(&self, keyword: &str) -> Trapdoor;

    /// The reader's audiences in each segment, if the scheme has such.
    fn audiences(&self) -> Vec<(SegmentId, Audience)> {
        Vec::new()
    }

    /// Whether a job must be given this keyword's trapdoor.
    fn has_list(&self, _keyword: &str) -> bool {
        true
    }

    /// The keyword that [`Self::members`] asks for, if any.
    fn group_keyword(&self, _group: &str) -> Option<String> {
        None
    }

    /// What else a server needs to collect these keywords' documents.
    fn locator(&self, _keywords: &[&str]) -> Result<Option<Locator>> {
        Ok(None)
    }

    /// Whether the index knows the documents' words, and not only their keywords' tags.
    fn has_vocabulary(&self) -> bool {
        false
    }

    /// The keywords that each prefix stands for.
    fn expand(&self, _prefixes: &[&str]) -> Result<Vec<BTreeSet<String>>> {
        Err(Error::NoPrefixes)
    }

    /// The words that are spelled like each term, the likeliest first.
    fn similar(&self, _terms: &[&str]) -> Result<Vec<Vec<String>>> {
        Ok(Vec::new())
    }

    /// The words that begin so, each with about how many documents have it.
    fn words_from(&self, _start: &str) -> Result<BTreeMap<String, u64>> {
        Ok(BTreeMap::new())
    }

    /// Each keyword's live documents.
    fn select(&self, keywords: &[&str]) -> Result<Vec<Selection>>;

    /// The live document of this lasting id. `None` if only the summaries can tell which it is.
    fn with_id(&self, _id: DocumentId) -> Result<Option<Selection>> {
        Ok(None)
    }

    /// Those of `everything` that are in this group.
    fn members(&self, group: &str, everything: &Selection) -> Result<Selection>;

    /// The number of each hit's row.
    fn places(&self, hits: &[Hit]) -> Result<Vec<DocId>>;

    /// The date of each hit.
    fn dates(&self, hits: &[Hit]) -> Result<Vec<Option<i64>>> {
        Ok(self.summaries(hits)?.iter().map(|summary| summary.date).collect())
    }

    /// In the order of `hits`.
    fn summaries(&self, hits: &[Hit]) -> Result<Vec<Summary>>;

    /// The summaries in some rows, in their order. Each has its row for its hit.
    fn summaries_of_rows(&self, rows: &[Hit]) -> Result<Vec<Summary>> {
        self.summaries(rows)
    }

    /// In the order of `summaries`. The record of a large document is only outlined.
    fn records(&self, summaries: &[Summary]) -> Result<Vec<Record>>;

    /// What the store has under this name.
    fn named(&self, name: &Name) -> Result<Vec<Summary>>;

    /// The hits and rows that each of these names leads to, in as few reads as the scheme allows.
    fn hits_named(&self, names: &[&Name]) -> Result<Vec<Vec<(Hit, DocId)>>> {
        names
            .iter()
            .map(|name| Ok(self.named(name)?.iter().map(|it| (it.hit, it.place)).collect()))
            .collect()
    }

    /// Visits every document of the groups that are wanted, and reads `batch` at a time.
    fn each_summary(
        &self,
        is_wanted: &dyn Fn(&str) -> bool,
        batch: usize,
        visit: &mut dyn FnMut(Summary),
    ) -> Result<()>;

    fn rank(&self, hits: Selection, after: Option<&Bookmark>) -> Result<Box<dyn Ranking + '_>>;

    /// Those that may be among the newest `count`, as far as can be told with no summary.
    fn contenders(&self, hits: Selection, _count: usize) -> Result<Selection> {
        Ok(hits)
    }
}

/// Some hits, to be taken in the order of results.
pub(crate) trait Ranking {
    /// Fewer than `count` only at the end.
    fn take(&mut self, count: usize) -> Result<Vec<Summary>>;

    /// How many of these hits are yet to be taken.
    fn left_among(&self, hits: &Selection) -> usize;

    /// How many of all that are yet to be taken each month has.
    fn left_by_month(&self, zone: &TimeZone) -> Result<Months>;

    /// What lets a later ranking start here at no cost.
    fn cursors(&self) -> Vec<Cursor>;
}

pub(crate) fn sorted_summaries(index: &dyn Index, hits: &Hits) -> Result<Vec<Summary>> {
    let hits: Vec<_> = hits.iter().collect();
    let mut summaries = Vec::with_capacity(hits.len());
    for batch in hits.chunks(BATCH) {
        summaries.extend(index.summaries(batch)?);
    }
    summaries.sort_by(|a, b| a.order().cmp(&b.order()));
    Ok(summaries)
}

/// The whole records of some documents, in their order. The bulk of all large ones takes one more read.
pub(crate) fn originals(index: &dyn Index, summaries: &[Summary]) -> Result<Vec<Record>> {
    let (server, records) = (index.view().server, index.records(summaries)?);
    let spans = records.iter().filter_map(|record| bulk_span(server.manifest(), record));
    let fetched = Verifier::new(server).fetch(spans.collect())?;
    let whole = |(record, Summary { name, .. }): (Record, &Summary)| {
        let fault =
            || format!("the bulk of {name} is missing, or not the one that the owner signed");
        with_bulk(server.manifest(), record, &fetched).ok_or_else(|| Damaged(fault()).into())
    };
    records.into_iter().zip(summaries).map(whole).collect()
}
