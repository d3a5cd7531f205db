//! Takes hits oldest first, then by name. Those without a date come last, as they do in the usual order.

use std::collections::VecDeque;

use hushdex_scheme::Hit;
use jiff::tz::TimeZone;

use crate::batches::SUMMARIES_AT_ONCE;
use crate::bookmark::Cursor;
use crate::index::{Index, Ranking};
use crate::selection::Selection;
use crate::{Bookmark, Month, Months, Result, Summary};

pub struct OldestFirst<'a> {
    index: &'a dyn Index,
    /// The next hits. Only their summaries can order those of one date, so a date's hits are all here or none is.
    opened: VecDeque<Summary>,
    waiting: VecDeque<(Option<i64>, Hit)>,
}

fn turn(date: Option<i64>) -> (bool, Option<i64>) {
    (date.is_none(), date)
}

impl<'a> OldestFirst<'a> {
    pub fn of(index: &'a dyn Index, hits: Selection, after: Option<&Bookmark>) -> Result<Self> {
        let mut waiting = Vec::new();
        for hits in Vec::from_iter(hits.into_hits().iter()).chunks(SUMMARIES_AT_ONCE) {
            waiting.extend(index.dates(hits)?.into_iter().zip(hits.iter().copied()));
        }
        waiting.retain(|&(date, _)| after.is_none_or(|mark| turn(mark.date) <= turn(date)));
        waiting.sort_unstable_by_key(|&(date, _)| turn(date));
        let mut this = Self { index, opened: VecDeque::new(), waiting: waiting.into() };
        if let Some(mark) = after {
            this.open(1)?;
            this.opened.retain(|summary| summary.date != mark.date || summary.name > mark.name);
        }
        Ok(this)
    }

    /// Opens the summaries of so many more hits, and of all that share a date with those.
    fn open(&mut self, count: usize) -> Result<()> {
        let Some(&(last, _)) = self.waiting.iter().take(count).next_back() else { return Ok(()) };
        let end = self.waiting.partition_point(|&(date, _)| turn(date) <= turn(last));
        let mut summaries = Vec::new();
        for hits in Vec::from_iter(self.waiting.drain(..end).map(|(_, hit)| hit))
            .chunks(crate::batches::BATCH)
        {
            summaries.extend(self.index.summaries(hits)?);
        }
        summaries.sort_by(|a, b| (turn(a.date), &a.name).cmp(&(turn(b.date), &b.name)));
        self.opened.extend(summaries);
        Ok(())
    }

    fn left(&self) -> impl Iterator<Item = (Option<i64>, Hit)> {
        self.opened
            .iter()
            .map(|summary| (summary.date, summary.hit))
            .chain(self.waiting.iter().copied())
    }
}

impl Ranking for OldestFirst<'_> {
    fn take(&mut self, count: usize) -> Result<Vec<Summary>> {
        self.open(count.saturating_sub(self.opened.len()))?;
        Ok(self.opened.drain(..count.min(self.opened.len())).collect())
    }

    fn left_among(&self, hits: &Selection) -> usize {
        self.left().filter(|&(_, hit)| hits.contains(hit)).count()
    }

    fn left_by_month(&self, zone: &TimeZone) -> Result<Months> {
        Ok(Month::count(self.left().map(|(date, _)| date), zone, Months::new()))
    }

    fn cursors(&self) -> Vec<Cursor> {
        Vec::new()
    }
}
