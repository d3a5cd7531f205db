//! What an update in place does to the keywords' rows.

use std::collections::BTreeMap;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::payload::{Part, SLOTS};
use hushdex_scheme::update::{KeywordBlocks, KeywordOffer, Offer, Request};
use hushdex_scheme::{DocId, Manifest, SegmentId, Span, Tag};

use super::blocks::{Keyword, block_spans, helper_span};
use crate::update::draft::Draft;
use crate::update::segment;
use crate::{Result, Server};

/// Round one of an addition: for each keyword, the emptiest blocks that have room for it.
pub fn reserve(server: &dyn Server, request: Request) -> Result<Offer> {
    request.base.confirm_current(Request::KIND, server.manifest())?;
    let Some(segment) =
        server.manifest().segment(request.segment).filter(|segment| segment.packed.is_none())
    else {
        let nothing = KeywordOffer { extent: Default::default(), blocks: Vec::new() };
        return Ok(Offer { keywords: vec![nothing; request.slots.len()], request });
    };
    let mut draft = Draft::on(server);
    draft.load(request.slots.iter().map(|(tag, _)| helper_span(segment, *tag)))?;
    let mut wanted = Vec::new();
    for &(tag, slots) in &request.slots {
        let keyword = Keyword::open(&draft, segment, tag)?;
        wanted.push((tag, keyword.helper.emptiest(slots), keyword));
    }
    draft.load(wanted.iter().flat_map(|(tag, blocks, _)| {
        blocks.iter().flat_map(|&block| block_spans(segment, *tag, &[Part::Owner], block))
    }))?;
    let offer = |(_, blocks, keyword): &(Tag, Vec<u32>, Keyword<'_>)| {
        let blocks = blocks.iter().map(|&block| keyword.block(&draft, Part::Owner, block));
        Ok(KeywordOffer { extent: keyword.helper.extent, blocks: blocks.collect::<Result<_>>()? })
    };
    Ok(Offer { keywords: wanted.iter().map(offer).collect::<Result<_>>()?, request })
}

/// What [`install`] needs to have been loaded.
pub(crate) fn added_spans(manifest: &Manifest, keywords: &[KeywordBlocks]) -> Result<Vec<Span>> {
    let mut spans = Vec::new();
    for added in keywords {
        let (segment, tag) = (segment(manifest, added.segment)?, added.tag);
        spans.push(helper_span(segment, tag));
        for block in added.blocks.iter().flat_map(|parts| parts.first()) {
            spans.extend(block_spans(segment, tag, segment.parts.each(), block.number));
        }
    }
    Ok(spans)
}

pub(crate) fn install(
    draft: &mut Draft<'_>,
    manifest: &Manifest,
    keywords: Vec<KeywordBlocks>,
) -> Result<()> {
    for added in keywords {
        let mut keyword = Keyword::open(draft, segment(manifest, added.segment)?, added.tag)?;
        added.blocks.into_iter().try_for_each(|parts| keyword.install(draft, parts))?;
        keyword.close(draft);
    }
    Ok(())
}

/// For each keyword, the documents that leave it, and their slots.
pub(crate) type Mentions = BTreeMap<(SegmentId, Tag), Vec<(DocId, Option<u32>)>>;

pub(crate) fn erase_mentions(
    draft: &mut Draft<'_>,
    manifest: &Manifest,
    mentions: Mentions,
) -> Result<()> {
    let mut spans = Vec::new();
    for (&(id, tag), mentions) in &mentions {
        let segment = segment(manifest, id)?;
        let parts = segment.parts.each();
        spans.push(helper_span(segment, tag));
        for &(id, slot) in mentions {
            match slot {
                Some(slot) => spans.extend(block_spans(segment, tag, parts, slot / SLOTS as u32)),
                None => {
                    spans.extend(parts.iter().map(|&of| segment.bit_cell(tag, of, id).0.span()))
                }
            }
        }
    }
    draft.load(spans)?;
    for ((id, tag), mentions) in mentions {
        let mut keyword = Keyword::open(draft, segment(manifest, id)?, tag)?;
        for (id, slot) in mentions {
            match slot {
                Some(slot) => keyword.void(draft, slot)?,
                None => keyword.flip(draft, id)?,
            }
        }
        keyword.close(draft);
    }
    Ok(())
}
