//! What a rebuild cannot take along as it is.

use std::fmt;

use hushdex_corpus::Name;
use hushdex_scheme::{Cell, Hit, Span};
use hushdex_server::Server;

use crate::{Error, Result};

/// One thing that is wrong with the store.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Loss {
    /// It is missing or damaged, or the owner did not put it there.
    Document {
        hit: Hit,
        group: String,
        /// The name in its summary, if that opens.
        name: Option<Name>,
    },
    /// A server can bring this about by hiding a name from an addition. Both are the owner's.
    SameName { name: Name, new_name: Name, groups: [String; 2] },
    /// Some documents are missing or were brought back, and the old format cannot tell which.
    Count { found: u64, expected: u64 },
    /// The record of earlier changes.
    Lineage,
    /// The record of deleted documents and former names.
    Tombstones,
}

impl fmt::Display for Loss {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Document { hit: Hit { segment, id }, group, name } => {
                name.iter().try_for_each(|name| write!(out, "{name}, "))?;
                write!(
                    out,
                    "document {id} of segment {segment} in the group {group:?}, is missing or fails authentication"
                )
            }
            Self::SameName { name, new_name, groups: [first, second] } => write!(
                out,
                "{name} is in the group {first:?}, and a second one in {second:?} would be {new_name}"
            ),
            Self::Count { found, expected } => {
                write!(out, "there are {found} documents, not {expected}")
            }
            Self::Lineage => out.write_str("the record of earlier changes is damaged"),
            Self::Tombstones => out.write_str(
                "the record of deletions is damaged, without which a sync brings deleted mail back",
            ),
        }
    }
}

/// The cells of those spans that can be read. A store fails a whole read for one damaged cell, so
/// the spans are halved until it is alone.
pub fn read_what_is_sound<'a>(server: &'a dyn Server, spans: &[Span]) -> Result<Vec<Cell<'a>>> {
    match server.read(spans).map_err(Error::from) {
        Err(error) if error.damage().is_some() => {}
        cells => return cells,
    }
    match spans {
        // The summary may still name the document.
        [span] if span.columns.end().kind.is_body() && !span.columns.start().kind.is_body() => {
            let summary = span.columns.start().kind;
            read_what_is_sound(server, &[span.row.span(summary, summary)])
        }
        [] | [_] => Ok(Vec::new()),
        _ => {
            let (first, second) = spans.split_at(spans.len() / 2);
            let mut cells = read_what_is_sound(server, first)?;
            cells.append(&mut read_what_is_sound(server, second)?);
            Ok(cells)
        }
    }
}
