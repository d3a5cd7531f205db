//! Verifies every byte of packed segments against the signed roots, and that no cell is left over.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use hushdex_scheme::packed::list::Coding;
use hushdex_scheme::packed::{Fetched, LongList, PackedSegment, Proofs, Subject, body_hash};
use hushdex_scheme::{Cell, Digest, DocId, Error, Kind, SegmentId, Table, Tag};

use super::bulk_check::SeenBulk;
use crate::Result;
use crate::check::{Faults, Walk};

/// What the walk has met in one segment.
#[derive(Default)]
struct Seen {
    /// Of every leaf and node, by its tree, level and index.
    hashes: BTreeMap<(Subject, u8, u32), Digest>,
    nodes: Vec<Cell<'static>>,
    /// By the tag of their rows.
    long_entries: BTreeMap<Tag, LongList>,
    /// How many cells each long list has, and the sum of their hashes under `hasher`.
    long_cells: BTreeMap<Tag, (u32, u64)>,
    /// Its key is secret, so a store cannot make other cells with the same sum.
    hasher: RandomState,
}

pub fn tables(walk: &mut Walk<'_>) -> Result<()> {
    let mut all = BTreeMap::<SegmentId, Seen>::new();
    let mut bulk = SeenBulk::default();
    for table in Table::ALL.into_iter().filter(|&table| table != Table::Meta) {
        walk.rows(table, |segment, row| {
            if segment.bulk().is_some() {
                return bulk.add_row(segment, row);
            }
            bulk.add_reference(&row[0]);
            all.entry(segment.id).or_default().add(segment.packed()?, row)
        })?;
    }
    let manifest = walk.snapshot.manifest();
    for segment in walk.segments.clone().into_iter().filter(|segment| segment.bulk().is_none()) {
        let segment = segment.packed()?;
        let mut seen = all.remove(&segment.id).unwrap_or_default();
        seen.trees(segment, &mut walk.faults);
        seen.long_lists(segment, walk)?;
    }
    bulk.finish(walk);
    let live: u64 = manifest.segments.iter().map(|segment| segment.live()).sum();
    if live != manifest.documents {
        walk.faults.note(format_args!("there are {live} documents, not {}", manifest.documents));
    }
    Ok(())
}

impl Seen {
    fn add(&mut self, segment: &PackedSegment, row: &[Cell<'_>]) -> hushdex_scheme::Result<()> {
        let (first, rest) = (&row[0], &row[1..]);
        let (key, kind) = (first.key(), first.key().column.kind);
        if row.iter().all(|cell| Coding::of(cell.key().column.kind).is_some()) {
            let more = self.sum_of(row);
            let (count, sum) = self.long_cells.entry(key.row.tag).or_default();
            (*count, *sum) = (*count + row.len() as u32, sum.wrapping_add(more));
            return Ok(());
        }
        let stray = |cell: &Cell<'_>| cell.damaged("is no part of its segment");
        let subject = Subject::ALL.into_iter().find(|subject| subject.kinds().contains(&kind));
        let subject = subject.ok_or_else(|| stray(first))?;
        let tree = segment.tree(subject);
        let (level, index) = tree.locate(key).ok_or_else(|| stray(first))?;
        self.hashes.insert((subject, level, index), tree.hash(level, index, first.value()));
        let may_follow = |cell: &&Cell<'_>| {
            kind == Kind::PackedSummary && cell.key().column.kind == Kind::PackedBody
        };
        rest.iter().find(|cell| !may_follow(cell)).map_or(Ok(()), |cell| Err(stray(cell)))?;
        match kind {
            _ if level > 0 => self.nodes.push(first.clone().into_owned()),
            Kind::PackedSummary if !segment.is_live(DocId(index)) => {
                return Err(first.damaged("is of a deleted document"));
            }
            Kind::PackedSummary => confirm_body(segment, DocId(index), first, rest)?,
            Kind::KeywordBucket => self.long_entries.extend(LongList::all_in(first)?),
            _ => {}
        }
        Ok(())
    }

    fn trees(&mut self, segment: &PackedSegment, faults: &mut Faults) {
        let (nodes, mut proofs) = (Fetched::of(std::mem::take(&mut self.nodes)), Proofs::default());
        for subject in Subject::ALL {
            let tree = segment.tree(subject);
            let all = (0..=tree.height())
                .rev()
                .flat_map(|level| (0..tree.width(level)).map(move |index| (level, index)));
            for (level, index) in all {
                let is_deleted = || {
                    (subject, level) == (Subject::Documents, 0) && !segment.is_live(DocId(index))
                };
                let verdict = match self.hashes.get(&(subject, level, index)) {
                    Some(&hash) => proofs.confirm(&tree, (level, index), hash, &nodes),
                    None if is_deleted() => Ok(()),
                    None => Err(Error::damaged_cell(&tree.key(level, index), "is missing")),
                };
                verdict.unwrap_or_else(|damage| faults.note(damage.fault()));
                if faults.is_full() {
                    return;
                }
            }
        }
    }

    fn sum_of<'c>(&self, cells: impl IntoIterator<Item = &'c Cell<'c>>) -> u64 {
        let hashes = cells.into_iter().map(|cell| self.hasher.hash_one((cell.key(), cell.value())));
        hashes.fold(0, u64::wrapping_add)
    }

    /// A list's cells lie in several regions, so each list is read again, whole. It must then have the cells
    /// that the walk met, since those are what a copy takes.
    fn long_lists(&self, segment: &PackedSegment, walk: &mut Walk<'_>) -> Result<()> {
        let mut lists = Vec::new();
        for (&tag, &(cells, _)) in &self.long_cells {
            match self.long_entries.get(&tag).filter(|list| list.cells() >= cells) {
                Some(list) => lists.push((tag, list)),
                None => walk
                    .faults
                    .note(format_args!("tag {tag} has cells that are no part of its segment")),
            }
        }
        for tag in self.long_entries.keys().filter(|tag| !self.long_cells.contains_key(tag)) {
            walk.faults
                .note(format_args!("a bucket names the list of tag {tag}, which is missing"));
        }
        for batch in lists.chunks(256) {
            let spans =
                Vec::from_iter(batch.iter().flat_map(|(tag, list)| list.spans(segment, *tag)));
            let fetched = match walk.snapshot.read(&spans) {
                Err(hushdex_store::Error::Scheme(damage)) => {
                    walk.faults.note(damage.fault());
                    continue;
                }
                cells => Fetched::of(cells?),
            };
            let verdicts = batch.iter().map(|(tag, list)| {
                list.join(segment, *tag, &fetched)?;
                let cells = list.spans(segment, *tag).flat_map(|span| fetched.within(&span));
                let differs = || Error::Damaged(format!("the store has two lists for tag {tag}"));
                (self.sum_of(cells) == self.long_cells[tag].1).then_some(()).ok_or_else(differs)
            });
            verdicts
                .filter_map(|verdict| verdict.err())
                .for_each(|damage| walk.faults.note(damage.fault()));
        }
        Ok(())
    }
}

/// Fails unless these are the cells of the body whose hash a summary has.
pub fn confirm_body(
    segment: &PackedSegment,
    place: DocId,
    summary: &Cell<'_>,
    body: &[Cell<'_>],
) -> hushdex_scheme::Result<()> {
    let is_signed =
        |sealed: Vec<u8>| summary.value().starts_with(&body_hash(segment.id, place, &sealed).0);
    if joined_chunks(body).is_some_and(is_signed) {
        return Ok(());
    }
    Err(Error::Damaged(format!(
        "document {place} of segment {} is not the one that the owner signed",
        segment.id
    )))
}

/// The value that some cells hold, if they are cut just as [`Cell::chunks`] cuts it.
pub fn joined_chunks(cells: &[Cell<'_>]) -> Option<Vec<u8>> {
    let (last, full) = cells.split_last()?;
    let is_cut_right = full.iter().all(|cell| cell.value().len() == Cell::CHUNK_LEN)
        && (1..=Cell::CHUNK_LEN).contains(&last.value().len());
    Cell::join(cells).ok().filter(|_| is_cut_right)
}
