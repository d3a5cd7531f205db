//! The stages that make the paper's rows as streaming tasks. [`crate::job`] gives their order.

pub mod documents;
pub mod postings;
pub mod rows;

use hushdex_scheme::paper::PaperSegment;
use hushdex_scheme::{Table, Updates};
use hushdex_server::job::Audit;

use crate::task::Layout;
use crate::{Error, Result};

/// The segment that the jobs built, unless the audit of their parts lacks some of its rows.
pub fn segment(layout: &Layout, audit: &Audit) -> Result<PaperSegment> {
    let segment = layout.segment()?;
    if !has_every_row(segment, audit) {
        return Err(Error::Job("the jobs did not write the rows that they counted"));
    }
    Ok(segment.clone())
}

fn has_every_row(segment: &PaperSegment, audit: &Audit) -> bool {
    let rows = |table| audit.rows(|shard| shard.table == table);
    let in_region =
        |region| audit.rows(|shard| shard.table == Table::Search && shard.region == region);
    let documents = u64::from(segment.built);
    let in_place = u64::from(segment.updates == Updates::InPlace);
    // Each document has two names beside its own row.
    [Table::Documents, Table::Update, Table::Helper].map(rows)
        == [3 * documents, in_place * documents, in_place * segment.keywords]
        && segment.all_regions().map(in_region).eq(segment.search_rows.iter().copied())
}
