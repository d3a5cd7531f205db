//! From hits to summaries, and from summaries to documents.

use hushdex_corpus::{Document, Name, Preview, Record};
use hushdex_scheme::{Hit, Hits};

use super::Reader;
use crate::batches::{SUMMARIES_AT_ONCE, batches};
use crate::index::{originals, sorted_summaries};
use crate::{Error, Result, Summary};

impl Reader<'_> {
    /// The name and date of every hit, newest first. No body is fetched.
    pub fn summaries(&self, hits: &Hits) -> Result<Vec<Summary>> {
        sorted_summaries(self.index(), hits)
    }

    /// The original documents of these summaries, in order, fetched as they are needed. It fails where
    /// [`Self::confirm_originals`] does.
    pub fn documents(&self, summaries: &[Summary]) -> impl Iterator<Item = Result<Document>> {
        let batches = batches(summaries, Summary::sealed_size);
        batches
            .flat_map(|batch| each(self.originals_at_once(batch)))
            .map(|record| Ok(record?.document))
    }

    /// The text of these documents, in order, fetched as it is needed. It takes no parser and no bulk.
    pub fn records(&self, summaries: &[Summary]) -> impl Iterator<Item = Result<Preview>> {
        batches(summaries, Summary::body_size).flat_map(|batch| each(self.records_at_once(batch)))
    }

    /// As [`Self::records`], in one read.
    pub fn records_at_once(&self, summaries: &[Summary]) -> Result<Vec<Preview>> {
        Ok(self.index().records(summaries)?.into_iter().map(Preview::from).collect())
    }

    /// As [`Self::documents`], in two reads, and with all else that is sealed of each document.
    pub fn originals_at_once(&self, summaries: &[Summary]) -> Result<Vec<Record>> {
        self.confirm_originals(summaries)?;
        originals(self.index(), summaries)
    }

    /// As [`Self::originals_at_once`], but the record of a large document is only outlined, and no bulk is read.
    pub fn outlines_at_once(&self, summaries: &[Summary]) -> Result<Vec<Record>> {
        self.index().records(summaries)
    }

    /// Fails if fetching these originals would show the store the hits of a private search. It would not
    /// for a small document, for one that was found by its name, or for all documents of some groups.
    pub fn confirm_originals(&self, summaries: &[Summary]) -> Result<()> {
        let is_shown = |summary: &Summary| summary.has_bulk() && summary.is_telling;
        match self.is_private() && summaries.iter().any(is_shown) {
            true => Err(Error::WouldShowHits),
            false => Ok(()),
        }
    }

    /// The summaries of these hits, in their order and in one read.
    pub fn summaries_at_once(&self, hits: &[Hit]) -> Result<Vec<Summary>> {
        self.index().summaries(hits)
    }

    /// The summaries in some rows of the documents table, in their order and in one read. It needs no index,
    /// so each summary has its row in place of a hit.
    pub fn summaries_of_rows(&self, rows: &[Hit]) -> Result<Vec<Summary>> {
        if rows.is_empty() { Ok(Vec::new()) } else { self.index().summaries_of_rows(rows) }
    }

    /// A good batch for [`Self::each_summary`]. Over an export, each read is a job.
    pub const SUMMARIES_AT_ONCE: usize = SUMMARIES_AT_ONCE;

    /// Calls `visit` with the group and summary of every document in some groups, which are sorted.
    /// It searches for nothing, so it works on an export too. Each read asks for `batch` ids.
    pub fn each_summary(
        &self,
        groups: &[&str],
        batch: usize,
        mut visit: impl FnMut(&str, Summary),
    ) -> Result<()> {
        let is_wanted = |group: &str| groups.binary_search(&group).is_ok();
        self.index().each_summary(&is_wanted, batch, &mut |summary| {
            visit(self.group_of_summary(&summary).unwrap_or_default(), summary)
        })
    }

    /// The name of a document's group.
    pub fn group_of_summary(&self, summary: &Summary) -> Option<&str> {
        self.view().group_at(summary.hit.segment, summary.place)
    }

    pub fn document(&self, summary: &Summary) -> Result<Document> {
        Ok(self.originals_at_once(std::slice::from_ref(summary))?.remove(0).document)
    }

    /// The document of this name. One of another group is not found, just like one that does not
    /// exist.
    pub fn get(&self, name: &Name) -> Result<Option<Document>> {
        self.find(name)?.map(|summary| self.document(&summary)).transpose()
    }

    /// The summary of the document of this name.
    pub fn find(&self, name: &Name) -> Result<Option<Summary>> {
        let mut summaries = self.index().named(name)?;
        match &summaries[..] {
            [one] if one.name != *name => Err(Error::Forged(format!("the name {name}"))),
            [] | [_] => Ok(summaries.pop().map(|named| Summary { is_telling: false, ..named })),
            _ => Err(Error::NamedTwice(name.clone())),
        }
    }
}

/// The items of a batch one by one, or its error.
fn each<T>(batch: Result<Vec<T>>) -> Vec<Result<T>> {
    batch.map_or_else(|error| vec![Err(error)], |items| items.into_iter().map(Ok).collect())
}
