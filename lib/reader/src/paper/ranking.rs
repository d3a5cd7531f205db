//! The paper's ids say nothing of dates, so every hit's summary is fetched and sorted.

use hushdex_scheme::Hits;
use jiff::tz::TimeZone;

use crate::bookmark::Cursor;
use crate::index::{Index, Ranking, sorted_summaries};
use crate::selection::Selection;
use crate::{Bookmark, Month, Months, Result, Summary};

pub struct Sorted(std::vec::IntoIter<Summary>);

impl Sorted {
    pub fn of(index: &dyn Index, hits: &Hits, after: Option<&Bookmark>) -> Result<Self> {
        let mut summaries = sorted_summaries(index, hits)?;
        summaries.retain(|summary| after.is_none_or(|mark| mark.order() < summary.order()));
        Ok(Self(summaries.into_iter()))
    }
}

impl Ranking for Sorted {
    fn take(&mut self, count: usize) -> Result<Vec<Summary>> {
        Ok(self.0.by_ref().take(count).collect())
    }

    fn left_among(&self, hits: &Selection) -> usize {
        self.0.as_slice().iter().filter(|summary| hits.contains(summary.hit)).count()
    }

    fn left_by_month(&self, zone: &TimeZone) -> Result<Months> {
        Ok(Month::count(self.0.as_slice().iter().map(|summary| summary.date), zone, Months::new()))
    }

    fn cursors(&self) -> Vec<Cursor> {
        Vec::new()
    }
}
