//! Finds the cells of many spans in two rounds: first the block indexes that are not yet known, then the blocks.

use std::collections::BTreeMap;
use std::ops::Range;

use hushdex_scheme::{Cell, Span};

use super::FileRange;
use super::family::{Family, Role, Slot, Slots};
use super::name::FileName;
use super::root::Families;
use super::sorted::{BLOCK_BYTES, BlockIndex, SortedFile};
use super::source::Source;
use crate::{Error, Result};

/// A read may fetch so much more than its spans can hold.
const SPARE_BYTES: u64 = 128 << 20;
/// No read fetches more than this, whatever its spans can hold.
const MOST_BYTES: u64 = 4 << 30;

/// One file that may have cells in some slots.
pub struct Probe<'a> {
    pub family: Family,
    pub file: &'a SortedFile,
    pub slots: Slots,
}

/// The cells of each span in turn.
pub fn read(source: &Source, families: &Families, spans: &[Span]) -> Result<Vec<Cell<'static>>> {
    let (mut probes, mut counts, mut allowed) = (Vec::new(), Vec::new(), SPARE_BYTES);
    for span in spans {
        let before = probes.len();
        probes.extend(probes_for(families, span));
        let count = probes.len() - before;
        counts.push(count);
        let each = span.most_bytes().saturating_add(2 * BLOCK_BYTES) as u64;
        allowed = allowed.saturating_add(each.saturating_mul(count as u64));
    }
    let mut found = find(source, &probes, allowed)?.into_iter();
    let mut cells = Vec::new();
    for count in counts {
        // A later run's cell takes the place of an earlier run's.
        let keyed = found.by_ref().take(count).flatten().map(|cell| (*cell.key(), cell));
        let mut newest = BTreeMap::new();
        newest.extend(keyed);
        cells.extend(newest.into_values());
    }
    Ok(cells)
}

/// The probes of earlier runs come first.
fn probes_for<'a>(families: &'a Families, span: &Span) -> impl Iterator<Item = Probe<'a>> {
    let table = span.first().table();
    let slots = Slot::in_table(table, &span.first())..=Slot::in_table(table, &span.last());
    let roles = Role::ALL.into_iter().filter(|&role| span.kinds().any(|it| Role::of(it) == role));
    roles.flat_map(move |role| {
        let (family, slots) = (Family { segment: span.row.segment, role }, slots.clone());
        families.get(&family).into_iter().flatten().flat_map(move |run| {
            let slots = slots.clone();
            run.covering(&slots).iter().map(move |file| Probe {
                family,
                file,
                slots: slots.clone(),
            })
        })
    })
}

/// The cells that each probe finds. It fails rather than fetch more than the `allowed` bytes.
pub fn find(
    source: &Source,
    probes: &[Probe<'_>],
    allowed: u64,
) -> Result<Vec<Vec<Cell<'static>>>> {
    let wanted = Vec::from_iter(
        indexes(source, probes)?
            .into_iter()
            .zip(probes)
            .map(|(index, probe)| (probe, index, index.covering(&probe.slots))),
    );
    let stretches = wanted.iter().filter(|(.., blocks)| !blocks.is_empty());
    let stretches =
        joined(stretches.map(|(it, index, blocks)| (it.file.name, index.bytes(blocks))));
    let limit = allowed.min(MOST_BYTES);
    if stretches.iter().map(|(_, bytes)| bytes.end - bytes.start).sum::<u64>() > limit {
        return Err(Error::TooLarge { what: "the answer to one read", limit: limit as usize });
    }
    let range = |(name, bytes): &(FileName, Range<u64>)| FileRange {
        name: name.to_string(),
        bytes: bytes.clone(),
    };
    let fetched = source.get(&Vec::from_iter(stretches.iter().map(range)))?;

    let cells = |(probe, index, blocks): (&Probe<'_>, &BlockIndex, Range<usize>)| {
        let mut cells = Vec::new();
        for block in blocks {
            let place = (probe.file.name, index.bytes(&(block..block + 1)).start);
            let at = stretches.partition_point(|(name, bytes)| (*name, bytes.start) <= place) - 1;
            let bytes = (stretches[at].1.start, &fetched[at][..]);
            cells.extend(index.cells((probe.family, probe.file), block, bytes, &probe.slots)?);
        }
        Ok(cells)
    };
    wanted.into_iter().map(cells).collect()
}

/// The block index of each probe's file, which is kept for later reads.
fn indexes<'a>(source: &Source, probes: &[Probe<'a>]) -> Result<Vec<&'a BlockIndex>> {
    let mut unknown = Vec::from_iter(probes.iter().map(|probe| probe.file));
    unknown.retain(|file| file.index.get().is_none());
    unknown.sort_unstable_by_key(|file| std::ptr::from_ref(*file));
    unknown.dedup_by_key(|file| std::ptr::from_ref(*file));
    for (file, index) in unknown.iter().zip(source.indexes(&unknown)?) {
        file.index.get_or_init(|| index);
    }
    Ok(probes.iter().map(|probe| probe.file.index.get().expect("it was just read")).collect())
}

/// Sorts stretches of files, and joins those that touch.
fn joined(stretches: impl Iterator<Item = (FileName, Range<u64>)>) -> Vec<(FileName, Range<u64>)> {
    let mut stretches = Vec::from_iter(stretches);
    stretches.sort_unstable_by_key(|(name, bytes)| (*name, bytes.start));
    stretches.dedup_by(|(name, next), (kept_name, kept)| {
        let touches = name == kept_name && next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    stretches
}
