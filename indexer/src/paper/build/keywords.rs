//! The search and helper rows of a build.

use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::paper::payload::BLOCK_BYTES;
use hushdex_scheme::paper::{Extent, PaperSegment};
use hushdex_scheme::{Tag, Updates};
use rayon::prelude::*;

use crate::forward::Forward;
use crate::pipeline::Pipeline;
use crate::vocabulary::Term;
use crate::{PaperOptions, Result};

pub struct Keyword {
    pub tag: Tag,
    /// `None` for a fake.
    pub term: Option<Term>,
    pub documents: usize,
}

/// Sets the segment's threshold and counts its rows. Returns its keywords, by tag.
pub fn lay_out(
    segment: &mut PaperSegment,
    maker: &RowMaker,
    forward: &Forward,
    tags: Vec<Tag>,
    options: PaperOptions,
) -> Vec<Keyword> {
    let count = tags.len() as u64;
    let real = |(tag, term)| Keyword { tag, term: Some(term), documents: forward.frequency(term) };
    let fake = |tag| Keyword { tag, term: None, documents: 0 };
    let mut keywords: Vec<_> = tags.into_iter().zip((0..).map(Term)).map(real).collect();
    keywords.extend(maker.fake_tags(segment.fake_keywords(count)).map(fake));
    keywords.par_sort_unstable_by_key(|keyword| keyword.tag);

    // From the padded count, which a server sees anyway.
    segment.threshold = options.threshold_for(segment.built, keywords.len() as u64);
    for keyword in &keywords {
        segment.count_growth(keyword.tag, Extent::default(), segment.extent(keyword.documents));
    }
    keywords
}

/// Inverts about `budget` postings at a time.
pub fn write(
    pipeline: &mut Pipeline<'_, '_>,
    segment: &PaperSegment,
    maker: &RowMaker,
    forward: &Forward,
    keywords: &[Keyword],
    budget: usize,
) -> Result<()> {
    let is_in_place = segment.updates == Updates::InPlace;
    // Shares of equal postings would show a server, by their ends, sums of true frequencies.
    let postings: usize = keywords.iter().map(|keyword| keyword.documents).sum();
    for share in keywords.chunks(keywords.len().div_ceil(postings.div_ceil(budget).max(1)).max(1)) {
        let ids = forward.invert(share.iter().filter_map(|keyword| keyword.term))?;
        let mut rest = &ids[..];
        pipeline.write(
            share
                .iter()
                .map_while(|keyword| Some(Ok((keyword.tag, rest.split_off(..keyword.documents)?)))),
            |(_, ids)| {
                let Extent { bits, listed, .. } = segment.extent(ids.len());
                u64::from(2 * bits + 3 * listed) * BLOCK_BYTES as u64
            },
            |(tag, ids)| {
                let mut cells = maker.search_cells(segment, tag, ids);
                cells.extend(is_in_place.then(|| RowMaker::helper_cell(segment, tag, ids.len())));
                cells
            },
        )?;
    }
    Ok(())
}
