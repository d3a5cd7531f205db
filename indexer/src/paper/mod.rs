//! Builds the paper's segments, and adds to them in place.

pub(crate) mod build;
pub mod in_place;
pub(crate) mod job;

use hushdex_corpus::analyzer;
use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::paper::{PaperSegment, Parts};
use hushdex_scheme::{Fields, Tag};

use crate::vocabulary::Vocabulary;
use crate::{PaperOptions, ids};

/// A segment with its ids laid out, whose keywords are yet to be counted.
pub(crate) fn lay_out(
    maker: &RowMaker,
    group_sizes: &[u32],
    regions: u16,
    paper: PaperOptions,
) -> PaperSegment {
    let groups = maker.groups().map(|(.., label)| label).collect();
    PaperSegment {
        core: ids::lay_out(maker.segment_id(), groups, group_sizes, regions),
        updates: paper.updates,
        oracle: paper.oracle,
        parts: Parts::for_groups(group_sizes.len()),
        threshold: 1,
        padding: paper.padding,
        cell_blocks: paper.cell_blocks,
        unit: paper.unit,
        search_rows: vec![0; regions.into()],
    }
}

/// Numbers words by the tags of their keywords.
fn vocabulary(maker: &RowMaker, fields: Fields) -> Vocabulary<'_, Tag> {
    Vocabulary::by(Box::new(|word| Some(maker.tag(&analyzer::keyword(word)))), fields)
}
