//! What an update in place does to the keywords' rows.

use std::collections::BTreeMap;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::payload::{Part, SLOTS};
use hushdex_scheme::paper::{Address, PaperSegment};
use hushdex_scheme::update::{Deletion, KeywordBlocks, KeywordOffer, Offer, Request, Update};
use hushdex_scheme::{DocId, Error, Kind, Manifest, Mask, Segment, SegmentId, Span, Tag};

use super::blocks::{Keyword, block_spans, helper_span};
use crate::update::draft::Draft;
use crate::{Result, Server, update};

/// Round one of an addition: for each keyword, the emptiest blocks that have room for it.
pub fn reserve(server: &dyn Server, request: Request) -> Result<Offer> {
    request.base.confirm_current(Request::KIND, server.manifest())?;
    let Some(Segment::Paper(segment)) = server.manifest().segment(request.segment) else {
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

/// A document's update row, if it has one; its ciphertext; and its two names.
pub(crate) fn deleted_spans(segment: &PaperSegment, deletion: &Deletion) -> Vec<Span> {
    let row = segment.document_row(deletion.id);
    let [owners, groups] =
        deletion.names.map(|tag| segment.tagged_row(tag).span(Kind::Id, Kind::Id));
    let addresses = deletion.key.as_ref().map(|_| row.span(Kind::Addresses, Kind::Addresses));
    addresses.into_iter().chain([row.span(Kind::Summary, Kind::Body), owners, groups]).collect()
}

/// Notes the addresses in a deleted document's update row, if it has one.
pub(crate) fn note_mentions(
    draft: &Draft<'_>,
    segment: &PaperSegment,
    deletion: &Deletion,
    mentions: &mut Mentions,
) -> Result<()> {
    let Some(key) = &deletion.key else { return Ok(()) };
    let span = segment.document_row(deletion.id).span(Kind::Addresses, Kind::Addresses);
    let addresses = Address::unmask_all(draft.joined(&span)?, &Mask::new(segment.oracle, key));
    for Address { tag, slot } in addresses.ok_or_else(|| update::incomplete(deletion))? {
        mentions.entry((segment.id, tag)).or_default().push((deletion.id, slot));
    }
    Ok(())
}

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

/// The segment whose keywords an update changes.
fn segment(manifest: &Manifest, id: SegmentId) -> Result<&PaperSegment> {
    let is_packed = |_| Error::malformed(Update::KIND, "it adds to a packed segment");
    Ok(update::segment(manifest, id)?.paper().map_err(is_packed)?)
}
