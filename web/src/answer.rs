//! What a search shows: a page of hits, their count, and their months.

use hushdex_client::{
    Bookmark, Months, Name, Query, ReadError, Reader, Results, Suggestion, Summary,
};
use hushdex_corpus::{Highlights, Snippet, shortened};

use crate::address::Place;

/// Enough to fill a tall window.
const PAGE: usize = 25;

/// What the key opens.
pub struct Overview {
    pub groups: Vec<String>,
    pub is_packed: bool,
    pub has_dates: bool,
}

impl Overview {
    pub fn of(reader: &Reader<'_>) -> Self {
        let groups = reader.groups().into_iter().map(str::to_owned).collect();
        Self { groups, is_packed: reader.verifies_hits(), has_dates: reader.has_dates() }
    }
}

/// A line of the list.
pub struct Hit {
    pub name: Name,
    pub date: Option<i64>,
    pub from: String,
    pub subject: String,
    pub snippet: Snippet,
    pub has_attachment: bool,
}

/// A page of the list.
pub struct Hits {
    pub hits: Vec<Hit>,
    pub highlights: Highlights,
    /// `None` at the end.
    pub next: Option<Bookmark>,
}

pub struct Tally {
    pub count: usize,
    pub months: Months,
}

pub struct Answer {
    pub query: Query,
    pub page: Hits,
    pub tally: Tally,
    /// If one month was chosen, the tally of all.
    pub of_all_months: Option<Tally>,
    pub suggestions: Vec<Suggestion>,
}

impl Answer {
    pub fn of(reader: &Reader<'_>, place: &Place) -> Result<Self, ReadError> {
        let (query, narrowed) = (place.of_all_months()?, place.narrowed()?);
        let mut results = reader.results(&narrowed, None)?;
        let tally = Tally::of(reader, &mut results)?;
        let of_all_months = place
            .month
            .map(|_| Tally::of(reader, &mut reader.results(&query, None)?))
            .transpose()?;
        let page = Hits::next(reader, &mut results)?;
        let may_have_slip = tally.count == 0 || query.has_alternatives();
        let suggestions = if may_have_slip { reader.suggestions(&query)? } else { Vec::new() };
        Ok(Self { query, page, tally, of_all_months, suggestions })
    }
}

impl Hits {
    /// The page after the place's bookmark.
    pub fn of(reader: &Reader<'_>, place: &Place) -> Result<Self, ReadError> {
        Self::next(reader, &mut reader.results(&place.narrowed()?, place.after.as_ref())?)
    }

    fn next(reader: &Reader<'_>, results: &mut Results<'_>) -> Result<Self, ReadError> {
        reader.expect_documents();
        let (summaries, highlights) = (results.next_page(PAGE)?, results.highlights());
        let hit = |(summary, record): (&Summary, Result<hushdex_client::Preview, ReadError>)| {
            let content = record?.content()?;
            Ok(Hit {
                name: summary.name.clone(),
                date: summary.date,
                from: shortened(&content.from),
                subject: shortened(&content.subject),
                snippet: Snippet::of_body(&content, &highlights),
                has_attachment: content.has_attachment,
            })
        };
        let hits = summaries
            .iter()
            .zip(reader.records(&summaries))
            .map(hit)
            .collect::<Result<_, ReadError>>()?;
        let next = results.bookmark().filter(|_| results.more() + results.unopened() > 0);
        Ok(Self { hits, highlights, next })
    }
}

impl Tally {
    /// Counts results of which none has been taken yet.
    fn of(reader: &Reader<'_>, results: &mut Results<'_>) -> Result<Self, ReadError> {
        results.settle()?;
        let months = if reader.has_dates() { results.by_month()? } else { Months::new() };
        Ok(Self { count: results.more(), months })
    }
}
