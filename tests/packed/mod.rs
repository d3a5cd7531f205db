//! What only the packed scheme promises. The other modules hold it to what both schemes do.

mod asked;
pub mod cheating;
mod commands;
mod paging;
mod words;

use hushdex_client::{Query, Reader, Result};
use hushdex_corpus::Document;
use hushdex_indexer::Options;
use hushdex_scheme::Scheme;

use crate::support::text;

fn options() -> Options {
    Options { scheme: Scheme::Packed, regions: 2, ..Options::default() }
}

/// Of a day of January 2024, or with no date for day 0.
fn message(name: &str, day: usize, body: &str) -> Document {
    let date =
        if day == 0 { String::new() } else { format!("Date: {day} Jan 2024 12:00:00 +0000\n") };
    text(name, &format!("{date}From: x@example.com\nSubject: it\n\n{body}"))
}

/// The names of all matches, in order.
fn names(reader: &Reader<'_>, query: &str) -> Result<Vec<String>> {
    let newest = reader.newest(&Query::parse(query)?, usize::MAX)?;
    Ok(newest.summaries.iter().map(|summary| summary.name.to_string()).collect())
}
