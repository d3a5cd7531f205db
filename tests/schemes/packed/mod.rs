//! What only the packed scheme promises. The other modules hold it to what both schemes do.

mod asked;
mod bulk;
mod cheating;
mod commands;
mod paging;
mod sizes;
mod words;

use hushdex_client::{Query, Reader};
use hushdex_indexer::{Options, PackedOptions};
use hushdex_reader::Result;
use hushdex_scheme::Scheme;

use crate::support::cheating::message;

fn options() -> Options {
    Options { regions: 2, ..Scheme::Packed.into() }
}

/// As [`options`], in a scheme whose segments, if it is the packed one, have at most so many documents.
fn with_capacity(scheme: Scheme, segment_documents: u32) -> Options {
    let packed = PackedOptions { segment_documents, ..PackedOptions::default() };
    Options { regions: 2, ..if scheme == Scheme::Packed { packed.into() } else { scheme.into() } }
}

/// The names of all matches, in order.
fn names(reader: &Reader<'_>, query: &str) -> Result<Vec<String>> {
    let newest = reader.newest(&Query::parse(query)?, usize::MAX)?;
    Ok(newest.summaries.iter().map(|summary| summary.name.to_string()).collect())
}
