//! A query's matches, a page at a time.
#![warn(missing_docs)]

use std::collections::{BTreeSet, VecDeque};

use hushdex_corpus::{Highlights, Name, analyzer};

use super::Reader;
use super::search::PHRASE_BATCH;
use crate::batches::BATCH;
use crate::index::Ranking;
use crate::oldest::OldestFirst;
use crate::query::Answers;
use crate::selection::Selection;
use crate::{Bookmark, Month, Months, Query, Result, Summary};

/// The matches of a query that are yet to be shown, newest first unless the query says otherwise.
pub struct Results<'r> {
    reader: &'r Reader<'r>,
    query: &'r Query,
    answers: Answers<'r>,
    sure: Selection,
    /// These must be opened to look for a phrase.
    unsure: Selection,
    ranking: Box<dyn Ranking + 'r>,
    /// The date and the name of the last document that was taken from the ranking.
    last: Option<(Option<i64>, Name)>,
    /// Of a unique query: the hits that are ready, and after them the matches of a date that may have more.
    folded: VecDeque<Summary>,
    unfolded: Vec<Summary>,
    /// Of a unique query: where the last page ended.
    shown: Option<Bookmark>,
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
        // Copies have one date, so a unique query goes through the whole of its bookmark's date again.
        let shown = after.filter(|_| query.is_unique).cloned();
        let start_of_date = shown.clone().map(|mark| Bookmark { name: "".into(), ..mark });
        let after = start_of_date.as_ref().or(after);
        let (ranking, last) =
            (self.rank(query, all, after)?, after.map(|mark| (mark.date, mark.name.clone())));
        let (folded, unfolded) = Default::default();
        let mut results = Results {
            reader: self,
            query,
            answers,
            sure,
            unsure,
            ranking,
            last,
            folded,
            unfolded,
            shown,
        };
        if let Some(mark) = results.shown.clone() {
            results.fold(1)?;
            results.folded.retain(|summary| summary.date != mark.date || summary.name > mark.name);
        }
        Ok(results)
    }

    /// As [`Results::highlights`], with no search. Only a prefix takes a read.
    pub fn highlights(&self, query: &Query) -> Result<Highlights> {
        Ok(highlights(query, self.expansions(query)?.iter().flat_map(|(_, keywords)| keywords)))
    }

    fn rank(
        &self,
        query: &Query,
        hits: Selection,
        after: Option<&Bookmark>,
    ) -> Result<Box<dyn Ranking + '_>> {
        match query.is_oldest_first {
            true => Ok(Box::new(OldestFirst::of(self.index(), hits, after)?)),
            false => self.index().rank(hits, after),
        }
    }
}

impl Results<'_> {
    /// The next `limit` matches; fewer only at the end. It opens no document but to look for a phrase or to compare
    /// copies, and for a phrase at most half as many again as it needs. After an error, go on only from an earlier bookmark.
    pub fn next_page(&mut self, limit: usize) -> Result<Vec<Summary>> {
        if !self.query.is_unique {
            return self.next_matches(limit);
        }
        self.fold(limit)?;
        let page = Vec::from_iter(self.folded.drain(..limit.min(self.folded.len())));
        let mark = page.last().map(|last| Bookmark {
            date: last.date,
            name: last.name.clone(),
            cursors: Vec::new(),
        });
        self.shown = mark.or(self.shown.take());
        Ok(page)
    }

    fn next_matches(&mut self, limit: usize) -> Result<Vec<Summary>> {
        let mut page = Vec::new();
        let most = if self.unsure.is_empty() { BATCH } else { PHRASE_BATCH };
        let mut misses = 0;
        while page.len() < limit {
            // Where few documents have the phrase, larger batches keep all cores at work.
            let wanted = limit - page.len();
            let before = self.end_of_taken();
            let mut batch = self.ranking.take(most.min(wanted.max(misses / 2)))?;
            let Some(last) = batch.last().map(|last| (last.date, last.name.clone())) else { break };
            let doubtful = batch.iter().filter(|summary| !self.sure.contains(summary.hit));
            let doubtful = Vec::from_iter(doubtful.cloned());
            let found = self.reader.verify(self.query.root(), &self.answers, &doubtful)?;
            misses += doubtful.len() - found.len();
            batch.retain(|summary| self.sure.contains(summary.hit) || found.contains(&summary.hit));
            if batch.len() <= wanted {
                self.last = Some(last);
                page.append(&mut batch);
                continue;
            }
            // The batch has more matches than the page takes, so it is ranked again, with what is known now.
            let opened = BTreeSet::from_iter(doubtful.iter().map(|summary| summary.hit));
            self.sure
                .unite(self.unsure.filtered(|hit| opened.contains(&hit) && found.contains(&hit)));
            self.unsure = self.unsure.filtered(|hit| !opened.contains(&hit));
            let mut all = self.sure.clone();
            all.unite(self.unsure.clone());
            self.ranking = self.reader.rank(self.query, all, before.as_ref())?;
            misses = 0;
        }
        let is_telling = self.query.is_telling();
        page.iter_mut().for_each(|summary| summary.is_telling = is_telling);
        Ok(page)
    }

    /// Folds copies until so many hits are ready, or no match is left.
    fn fold(&mut self, count: usize) -> Result<()> {
        while self.folded.len() < count {
            let wanted = (count - self.folded.len()).max(self.unfolded.len()).min(BATCH) + 1;
            let mut matches = self.next_matches(wanted)?;
            let is_at_end = matches.len() < wanted;
            self.unfolded.append(&mut matches);
            let last_date = self.unfolded.last().filter(|_| !is_at_end).map(|last| last.date);
            let rest = self
                .unfolded
                .split_off(self.unfolded.partition_point(|it| Some(it.date) != last_date));
            self.folded
                .extend(self.reader.fold_copies(std::mem::replace(&mut self.unfolded, rest))?);
            if is_at_end {
                break;
            }
        }
        Ok(())
    }

    /// Opens every document that may have a phrase, on all cores. [`Self::more`] and [`Self::by_month`] are then exact.
    pub fn settle(&mut self) -> Result<()> {
        if self.unopened() > 0 {
            let unsure = std::mem::take(&mut self.unsure);
            self.sure.unite(self.reader.matches_among(
                &unsure,
                self.query.root(),
                &self.answers,
            )?);
            self.ranking =
                self.reader.rank(self.query, self.sure.clone(), self.end_of_taken().as_ref())?;
        }
        Ok(())
    }

    /// As [`Query::highlights`], with the words that its prefixes stand for.
    pub fn highlights(&self) -> Highlights {
        highlights(self.query, self.answers.expansions.iter())
    }

    /// How many more documents match for certain. Each copy counts.
    pub fn more(&self) -> usize {
        self.ranking.left_among(&self.sure) + self.dates_in_hand().count()
    }

    /// How many more there may be, among documents that were not opened to look for a phrase.
    pub fn unopened(&self) -> usize {
        self.ranking.left_among(&self.unsure)
    }

    /// [`Self::more`] and [`Self::unopened`] together, by the months of the query's time zone. No document is fetched
    /// for it, and one without a date is in no month. It says nothing unless [`Reader::has_dates`].
    pub fn by_month(&self) -> Result<Months> {
        let zone = self.query.zone();
        Ok(Month::count(self.dates_in_hand(), &zone, self.ranking.left_by_month(&zone)?))
    }

    /// `None` at the very start.
    pub fn bookmark(&self) -> Option<Bookmark> {
        if self.query.is_unique { self.shown.clone() } else { self.end_of_taken() }
    }

    fn end_of_taken(&self) -> Option<Bookmark> {
        self.last.clone().map(|(date, name)| Bookmark {
            date,
            name,
            cursors: self.ranking.cursors(),
        })
    }

    /// The date of each document that was taken from the ranking and is on no page yet.
    fn dates_in_hand(&self) -> impl Iterator<Item = Option<i64>> {
        self.folded
            .iter()
            .chain(&self.unfolded)
            .flat_map(|it| std::iter::repeat_n(it.date, it.copies))
    }
}

fn highlights<'a>(query: &Query, expansions: impl Iterator<Item = &'a String>) -> Highlights {
    let mut highlights = query.highlights().clone();
    for keyword in expansions {
        let word = keyword.rsplit(':').next().unwrap_or_default();
        // The words of most fields are not stemmed in their keywords.
        let is_stemmed =
            !keyword.contains(':') || keyword.starts_with(analyzer::Field::Subject.prefix());
        highlights.words.insert(if is_stemmed {
            word.into()
        } else {
            analyzer::base_form(word).into()
        });
    }
    highlights
}
