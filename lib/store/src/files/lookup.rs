//! Finds the cells of many spans in two rounds: first the block indexes that are not yet known, then the blocks.

use std::ops::Range;

use hushdex_scheme::{Cell, Span};

use super::block;
use super::block_index::Block;
use super::family::{Family, Role, Slot, Slots};
use super::root::Families;
use super::sorted::{BLOCK_BYTES, SortedFile};
use super::source::Source;
use crate::{Error, Result};

/// A read may fetch so much more than its spans can hold.
const SPARE_BYTES: u64 = 128 << 20;
/// No read fetches more than this, whatever its spans can hold.
const MOST_BYTES: u64 = 4 << 30;
/// A read of more blocks than this is no search, and would only fill the memory that searches need.
const MOST_BLOCKS_KEPT: usize = 512;

/// One file that may have cells in some slots.
pub struct Probe<'a> {
    pub family: Family,
    pub file: &'a SortedFile,
    pub slots: Slots,
}

/// The cells of each span in turn.
pub fn read<'a>(source: &Source, families: &'a Families, spans: &[Span]) -> Result<Vec<Cell<'a>>> {
    let (mut probes, mut span_of, mut allowed) = (Vec::new(), Vec::new(), SPARE_BYTES);
    for (at, span) in spans.iter().enumerate() {
        add_probes(&mut probes, families, span);
        let each = span.most_bytes().saturating_add(2 * BLOCK_BYTES) as u64;
        allowed =
            allowed.saturating_add(each.saturating_mul((probes.len() - span_of.len()) as u64));
        span_of.resize(probes.len(), at);
    }
    let mut found = find(source, &probes, allowed)?;
    // Of two cells with one key, the later run's comes first, and stays.
    found.sort_unstable_by_key(|(probe, cell)| (span_of[*probe], *cell.key(), !*probe));
    found.dedup_by_key(|(probe, cell)| (span_of[*probe], *cell.key()));
    Ok(found.into_iter().map(|(_, cell)| cell).collect())
}

/// The probes of earlier runs come first.
fn add_probes<'a>(probes: &mut Vec<Probe<'a>>, families: &'a Families, span: &Span) {
    let table = span.first().table();
    let slots = Slot::in_table(table, &span.first())..=Slot::in_table(table, &span.last());
    for role in Role::ALL.into_iter().filter(|&role| span.kinds().any(|it| Role::of(it) == role)) {
        let family = Family { segment: span.row.segment, role };
        let files = families.get(&family).into_iter().flatten().flat_map(|it| it.covering(&slots));
        probes.extend(files.map(|file| Probe { family, file, slots: slots.clone() }));
    }
}

/// The cells that the probes find, each after the number of its probe. It fails rather than fetch more than
/// the `allowed` bytes.
pub fn find<'a>(
    source: &Source,
    probes: &[Probe<'a>],
    allowed: u64,
) -> Result<Vec<(usize, Cell<'a>)>> {
    load_indexes(source, probes)?;
    let (mut found, mut wanted) = (Vec::with_capacity(probes.len()), Vec::new());
    for (at, Probe { family, file, slots }) in probes.iter().enumerate() {
        let index = file.index.get().expect("it was just loaded");
        for block in index.covering(slots).map(|number| index.block(number)) {
            match block.kept() {
                Some(bytes) => block::cells(*family, bytes, slots).try_for_each(|cell| {
                    cell.map(|cell| found.push((at, cell))).ok_or_else(|| file.bad_block(block))
                })?,
                None => wanted.push((at, block)),
            }
        }
    }
    if !wanted.is_empty() {
        fetch(source, probes, wanted, allowed, &mut found)?;
    }
    Ok(found)
}

/// Reads the block indexes that are not yet known, and keeps them for later reads.
fn load_indexes(source: &Source, probes: &[Probe<'_>]) -> Result<()> {
    let files = probes.iter().map(|probe| probe.file);
    let mut unknown = Vec::from_iter(files.filter(|file| file.index.get().is_none()));
    if unknown.is_empty() {
        return Ok(());
    }
    unknown.sort_unstable_by_key(|file| std::ptr::from_ref(*file));
    unknown.dedup_by_key(|file| std::ptr::from_ref(*file));
    for (file, index) in unknown.iter().zip(source.indexes(&unknown)?) {
        file.index.get_or_init(|| index.into());
    }
    Ok(())
}

/// Fetches the blocks that some probes want, and adds what each finds there to `found`.
fn fetch<'a>(
    source: &Source,
    probes: &[Probe<'a>],
    mut wanted: Vec<(usize, Block<'a>)>,
    allowed: u64,
    found: &mut Vec<(usize, Cell<'a>)>,
) -> Result<()> {
    let place = |&(at, block): &(usize, Block<'_>)| (probes[at].file.name, block.range().start);
    wanted.sort_unstable_by_key(place);
    let stretches = joined(wanted.iter().map(|&(at, block)| (probes[at].file, block.range())));
    let limit = allowed.min(MOST_BYTES);
    if stretches.iter().map(|(_, bytes)| bytes.end - bytes.start).sum::<u64>() > limit {
        return Err(Error::TooLarge { what: "the answer to one read", limit: limit as usize });
    }
    let ranges = Vec::from_iter(stretches.iter().map(|(file, bytes)| file.range(bytes.clone())));
    let fetched = source.get(&ranges)?;
    for sharers in wanted.chunk_by(|a, b| {
        (std::ptr::from_ref(probes[a.0].file), place(a)) == (probes[b.0].file, place(b))
    }) {
        let (Probe { family, file, .. }, block) = (&probes[sharers[0].0], sharers[0].1);
        let place = place(&sharers[0]);
        let at = stretches.partition_point(|(file, bytes)| (file.name, bytes.start) <= place) - 1;
        let read = block.within(stretches[at].1.start, &fetched[at]);
        let sound = match source.sound_block(file, block, read) {
            Ok(sound) if family.role < Role::Text && wanted.len() <= MOST_BLOCKS_KEPT => {
                block.keep(&sound, &source.allowance);
                sound
            }
            // Each cell has a checksum of its own, so a document is read even if its neighbour is damaged.
            Err(_) if !family.role.needs_proof_of_absence() => block::salvage(*family, read).into(),
            sound => sound?,
        };
        for &(at, _) in sharers {
            for cell in block::cells(*family, &sound, &probes[at].slots) {
                found.push((at, cell.ok_or_else(|| file.bad_block(block))?.into_owned()));
            }
        }
    }
    Ok(())
}

/// Joins the stretches of a file that touch. They must be in order.
fn joined<'a>(
    stretches: impl Iterator<Item = (&'a SortedFile, Range<u64>)>,
) -> Vec<(&'a SortedFile, Range<u64>)> {
    let mut stretches = Vec::from_iter(stretches);
    stretches.dedup_by(|(file, next), (kept_file, kept)| {
        let touches = file.name == kept_file.name && next.start <= kept.end;
        if touches {
            kept.end = kept.end.max(next.end);
        }
        touches
    });
    stretches
}
