//! What only the packed scheme promises. The other modules hold it to what both schemes do.

mod asked;
mod cheating;
mod commands;
mod paging;
mod words;

use hushdex_client::{Query, Reader, Result};
use hushdex_indexer::Options;
use hushdex_scheme::Scheme;

use crate::support::cheating::message;

fn options() -> Options {
    Options { scheme: Scheme::Packed, regions: 2, ..Options::default() }
}

/// The names of all matches, in order.
fn names(reader: &Reader<'_>, query: &str) -> Result<Vec<String>> {
    let newest = reader.newest(&Query::parse(query)?, usize::MAX)?;
    Ok(newest.summaries.iter().map(|summary| summary.name.to_string()).collect())
}
