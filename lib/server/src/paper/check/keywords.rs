//! Each keyword's search rows must be just what its helper row says.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_scheme::paper::payload::{BLOCK_BYTES, Part, SignalArray};
use hushdex_scheme::paper::{Extent, Helper, ListBlock, PaperSegment};
use hushdex_scheme::{Cell, Region, Segment, SegmentId, Table, Tag, Updates};

use crate::Result;
use crate::check::Walk;

/// What the cells of one part amount to.
#[derive(Default)]
struct Seen {
    helper: Helper,
    /// The first and last number of the blocks that additions made.
    added: Option<(u32, u32)>,
}

pub fn check(walk: &mut Walk<'_>) -> Result<()> {
    let mut keywords = BTreeMap::<(SegmentId, Tag), [Seen; 2]>::new();
    let mut rows = BTreeMap::<(SegmentId, Region), u64>::new();
    walk.rows(Table::Search, |segment, cells| {
        let segment = segment.paper()?;
        let row = cells[0].key().row;
        *rows.entry((segment.id, row.region)).or_default() += 1;
        let parts = keywords.entry((segment.id, row.tag)).or_default();
        (segment.parts.each().iter())
            .try_for_each(|&part| parts[part as usize].add(segment, part, cells))
    })?;

    for segment in &walk.snapshot.manifest().segments {
        let segment = segment.paper()?;
        let found = keywords.keys().filter(|(id, _)| *id == segment.id).count() as u64;
        if found != segment.keywords {
            let (id, expected) = (segment.id, segment.keywords);
            walk.faults.note(format_args!("segment {id} has {found} keywords, not {expected}"));
        }
        for (region, &expected) in segment.all_regions().zip(&segment.search_rows) {
            let found = rows.get(&(segment.id, region)).copied().unwrap_or(0);
            if found != expected {
                walk.faults.note(format_args!(
                    "region {region} of the search table (segment {}) has {found} rows, not {expected}",
                    segment.id
                ));
            }
        }
    }

    walk.rows(Table::Helper, |segment, cells| {
        let segment = segment.paper()?;
        let tag = cells[0].key().row.tag;
        let helper = Helper::from_bytes(&Cell::join(cells)?);
        let seen = keywords.remove(&(segment.id, tag)).unwrap_or_default();
        let agrees = helper.is_some_and(|helper| {
            let added = helper.extent.added_blocks(segment, tag);
            let added = added.clone().next().zip(added.last());
            let parts = &seen[..segment.parts.each().len()];
            parts.iter().all(|part| part.helper == helper && part.added == added)
        });
        if agrees {
            Ok(())
        } else {
            Err(cells[0].damaged("disagrees with the search rows of its tag"))
        }
    })?;
    for ((id, tag), parts) in keywords {
        let segment = walk.snapshot.manifest().segment(id).map(Segment::paper).transpose()?;
        match segment.filter(|segment| segment.updates == Updates::ForwardPrivate) {
            Some(segment) if is_as_built(segment, &parts[..segment.parts.each().len()]) => {}
            Some(_) => {
                walk.faults.note(format_args!("the search rows of tag {tag} are incomplete"))
            }
            None => walk.faults.note(format_args!("tag {tag} has no helper row")),
        }
    }
    Ok(())
}

/// For a segment that has no helper index, since its rows never change.
fn is_as_built(segment: &PaperSegment, parts: &[Seen]) -> bool {
    let extent = parts[0].helper.extent;
    let is_whole = match extent {
        Extent { bits: 0, listed, added: 0 } => segment.is_list_length(listed),
        Extent { bits, listed: 0, added: 0 } => bits == segment.bit_blocks(),
        _ => false,
    };
    is_whole && parts.iter().all(|part| part.helper == Helper::new(extent))
}

impl Seen {
    fn add(
        &mut self,
        segment: &PaperSegment,
        part: Part,
        row: &[Cell<'_>],
    ) -> hushdex_scheme::Result<()> {
        // Built blocks that are all void; one that has an added block of its number was refilled.
        let mut emptied = BTreeSet::new();
        for cell in row.iter().filter(|cell| Part::of(cell.key().column.kind) == Some(part)) {
            let key = cell.key();
            if key.column.kind == part.bits() {
                self.helper.extent.bits += (cell.value().len() / BLOCK_BYTES) as u32;
            }
            for block in ListBlock::all_in(segment, key, cell.value())? {
                let (Extent { listed, added, .. }, number) =
                    (&mut self.helper.extent, block.number);
                if block.nonce.is_none() {
                    *listed += 1;
                    emptied.extend((block.signal == SignalArray::ALL_VOID).then_some(number));
                } else if segment.added_cell(key.row.tag, part, number) != *key {
                    return Err(cell.damaged("holds a block of another cell"));
                } else if !emptied.remove(&number) {
                    *added += 1;
                    let (first, last) = self.added.unwrap_or((number, number));
                    self.added = Some((first.min(number), last.max(number)));
                }
                self.helper.note(number, block.signal);
            }
        }
        Ok(())
    }
}
