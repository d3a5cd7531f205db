//! The seam between the schemes: all that a [`crate::Reader`] needs of one.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::{Name, Record, Rules};
use hushdex_scheme::packed::pages::Locator;
use hushdex_scheme::{DocId, Hit, Scheme, SegmentId, Trapdoor};
use hushdex_server::{History, Server};

use crate::keyring::Keyring;
use crate::packed::index::PackedIndex;
use crate::paper::index::PaperIndex;
use crate::reader::{Bookmark, Cursor};
use crate::selection::Selection;
use crate::{Error, Months, Result, Summary};

/// One generation, with one reader's keys to it.
pub(crate) struct View<'a> {
    pub server: &'a dyn Server,
    pub history: History<'a>,
    pub is_owner: bool,
    pub rules: Rules,
    /// One for each segment of the manifest, in order.
    pub keyrings: Vec<Keyring<'a>>,
    /// The names of all the groups that the key opens.
    pub groups: Vec<String>,
    pub expects_documents: std::cell::Cell<bool>,
}

impl<'a> View<'a> {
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

    /// Those of `everything` that are in this group.
    fn members(&self, group: &str, everything: &Selection) -> Result<Selection>;

    /// The number of each hit's row.
    fn places(&self, hits: &[Hit]) -> Result<Vec<DocId>>;

    /// In the order of `hits`.
    fn summaries(&self, hits: &[Hit]) -> Result<Vec<Summary>>;

    /// In the order of `summaries`.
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
    fn left_by_month(&self) -> Result<Months>;

    /// What lets a later ranking start here at no cost.
    fn cursors(&self) -> Vec<Cursor>;
}

/// Not a box, whose destructor would make a reader borrow its server until it is dropped.
pub(crate) enum AnyIndex<'a> {
    Paper(PaperIndex<'a>),
    Packed(PackedIndex<'a>),
}

impl<'a> AnyIndex<'a> {
    pub fn of(view: View<'a>) -> Self {
        match view.server.manifest().scheme() {
            Scheme::Paper => Self::Paper(PaperIndex(view)),
            Scheme::Packed => Self::Packed(PackedIndex::new(view)),
        }
    }

    pub fn get(&self) -> &dyn Index {
        match self {
            Self::Paper(index) => index,
            Self::Packed(index) => index,
        }
    }
}
