//! A query's matches, a page at a time.
#![warn(missing_docs)]

use std::collections::BTreeSet;

use hushdex_corpus::Name;

use super::Reader;
use super::search::PHRASE_BATCH;
use crate::batches::BATCH;
use crate::index::Ranking;
use crate::query::Answers;
use crate::selection::Selection;
use crate::{Bookmark, Months, Query, Result, Summary};

/// The matches of a query that are yet to be shown, newest first.
pub struct Results<'r> {
    reader: &'r Reader<'r>,
    query: &'r Query,
    answers: Answers<'r>,
    sure: Selection,
    /// These must be opened to look for a phrase.
    unsure: Selection,
    ranking: Box<dyn Ranking + 'r>,
    last: Option<(Option<i64>, Name)>,
}

impl Reader<'_> {
    /// The matches of a query; with a bookmark of the same query, those that follow it.
    pub fn results<'r>(
        &'r self,
        query: &'r Query,
        after: Option<&Bookmark>,
    ) -> Result<Results<'r>> {
        let answers = self.answers(query)?;
        self.confirm_exclusions(query, &answers)?;
        let (sure, unsure) = query.root().bounds(&answers);
        let mut all = sure.clone();
        all.unite(unsure.clone());
        let ranking = self.index().rank(all, after)?;
        let last = after.map(|mark| (mark.date, mark.name.clone()));
        Ok(Results { reader: self, query, answers, sure, unsure, ranking, last })
    }

    /// As [`Results::highlights`], with no search. Only a prefix takes a read.
    pub fn highlights(&self, query: &Query) -> Result<BTreeSet<String>> {
        Ok(highlights(query, self.expansions(query)?.iter().flat_map(|(_, keywords)| keywords)))
    }
}

impl Results<'_> {
    /// The next `limit` matches; fewer only at the end. It opens no document but to look for a phrase,
    /// and none for that once it has enough. After an error, go on only from an earlier bookmark.
    pub fn next_page(&mut self, limit: usize) -> Result<Vec<Summary>> {
        let mut page = Vec::new();
        let most = if self.unsure.is_empty() { BATCH } else { PHRASE_BATCH };
        while page.len() < limit {
            let mut batch = self.ranking.take(most.min(limit - page.len()))?;
            let Some(last) = batch.last() else { break };
            self.last = Some((last.date, last.name.clone()));
            let doubtful = batch.iter().filter(|summary| !self.sure.contains(summary.hit));
            let found = self.reader.verify(
                self.query.root(),
                &self.answers,
                &Vec::from_iter(doubtful.cloned()),
            )?;
            batch.retain(|summary| self.sure.contains(summary.hit) || found.contains(&summary.hit));
            page.append(&mut batch);
        }
        let is_telling = self.query.is_telling();
        page.iter_mut().for_each(|summary| summary.is_telling = is_telling);
        Ok(page)
    }

    /// As [`Query::highlights`], with the base forms of the words that its prefixes stand for.
    pub fn highlights(&self) -> BTreeSet<String> {
        highlights(self.query, self.answers.expansions.iter())
    }

    /// How many more matches there are for certain.
    pub fn more(&self) -> usize {
        self.ranking.left_among(&self.sure)
    }

    /// How many more there may be, among documents that were not opened to look for a phrase.
    pub fn unopened(&self) -> usize {
        self.ranking.left_among(&self.unsure)
    }

    /// [`Self::more`] and [`Self::unopened`] together, by month. No document is fetched for it, and one
    /// without a date is in no month. It says nothing unless [`Reader::has_dates`].
    pub fn by_month(&self) -> Result<Months> {
        self.ranking.left_by_month()
    }

    /// `None` at the very start.
    pub fn bookmark(&self) -> Option<Bookmark> {
        self.last.clone().map(|(date, name)| Bookmark {
            date,
            name,
            cursors: self.ranking.cursors(),
        })
    }
}

fn highlights<'a>(query: &Query, expansions: impl Iterator<Item = &'a String>) -> BTreeSet<String> {
    let forms = expansions.filter_map(|keyword| keyword.rsplit(':').next());
    query.highlights().iter().cloned().chain(forms.map(str::to_owned)).collect()
}
