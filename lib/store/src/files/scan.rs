//! Reads whole runs, and merges them into one stream in key order.
//!
//! A damaged block or file is one error in the stream, which then goes on with the next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter;
use std::rc::Rc;

use hushdex_scheme::{Cell, CellKey, Table};

use super::block;
use super::family::{Family, Run, Slots};
use super::sorted::{BLOCK_BYTES, SortedFile};
use super::source::Source;
use crate::Result;

pub type Stream<'a> = Box<dyn Iterator<Item = Result<Cell<'static>>> + 'a>;

/// The runs of one scan share this much memory for what they have read ahead.
const AHEAD_BYTES: usize = 64 << 20;

/// How much a stream fetches at a time. It starts small and doubles, since a server's scan ends after
/// one reply, and a copy's after one segment.
#[derive(Clone)]
pub struct ReadAhead {
    next: Rc<std::cell::Cell<usize>>,
    most: usize,
}

impl ReadAhead {
    pub fn whole_files() -> Self {
        Self { next: Rc::new(usize::MAX.into()), most: usize::MAX }
    }

    fn up_to(most: usize) -> Self {
        Self { next: Rc::new(most.min(128 << 10).into()), most }
    }

    fn take(&self) -> u64 {
        self.next.replace(self.next.get().saturating_mul(2).min(self.most)) as u64
    }
}

/// One stream for each run, of its cells in its slots.
pub fn streams<'a>(source: &'a Source, runs: Vec<(Family, &'a Run, Slots)>) -> Vec<Stream<'a>> {
    let most = (AHEAD_BYTES / runs.len().max(1)).max(BLOCK_BYTES);
    let stream = |(family, run, slots): (Family, &'a Run, Slots)| -> Stream<'a> {
        let (files, ahead) = (run.covering(&slots).iter(), ReadAhead::up_to(most));
        Box::new(
            files.flat_map(move |file| of_file(source, family, file, slots.clone(), ahead.clone())),
        )
    };
    runs.into_iter().map(stream).collect()
}

/// The cells of one file in some slots.
pub fn of_file<'a>(
    source: &'a Source,
    family: Family,
    file: &'a SortedFile,
    slots: Slots,
    ahead: ReadAhead,
) -> Stream<'a> {
    // The index is not kept, or a scan would end with that of every file in memory.
    let index = match source.indexes(&[file]) {
        Ok(mut indexes) => indexes.swap_remove(0),
        Err(error) => return Box::new(iter::once(Err(error))),
    };
    let mut rest = index.covering(&slots);
    let fetch = move || {
        let (first, most) = (index.block(rest.next()?), ahead.take());
        let (start, mut blocks) = (first.range().start, vec![first]);
        while !rest.is_empty() && index.block(rest.start).range().end - start <= most {
            blocks.push(index.block(rest.next()?));
        }
        let fetched = match source.get_one(file.range(start..blocks.last()?.range().end)) {
            Ok(fetched) => fetched,
            Err(error) => return Some(vec![Err(error)]),
        };
        let mut cells = Vec::new();
        for block in blocks {
            let owned = |cell: Option<Cell<'_>>| {
                cell.map(Cell::into_owned).ok_or_else(|| file.bad_block(block))
            };
            match source.sound_block(file, block, block.within(start, &fetched)) {
                Ok(bytes) => cells.extend(block::cells(family, &bytes, &slots).map(owned)),
                Err(damage) => cells.push(Err(damage)),
            }
        }
        Some(cells)
    };
    Box::new(iter::from_fn(fetch).flatten())
}

/// Merges streams that are each in order. Of several cells with one key, the last stream's counts.
pub fn merged(mut streams: Vec<Stream<'_>>) -> Stream<'_> {
    let mut heads = vec![None; streams.len()];
    let mut order = BinaryHeap::<(Reverse<(Table, CellKey)>, usize)>::new();
    let (mut headless, mut last) = (Vec::from_iter(0..streams.len()), None);
    Box::new(iter::from_fn(move || {
        loop {
            while let Some(&at) = headless.last() {
                heads[at] = match streams[at].next().transpose() {
                    Ok(head) => head,
                    Err(error) => return Some(Err(error)),
                };
                let key = heads[at].as_ref().map(Cell::key);
                order.extend(key.map(|key| (Reverse((key.table(), *key)), at)));
                headless.pop();
            }
            let (Reverse((_, key)), at) = order.pop()?;
            headless.push(at);
            if last.replace(key) != Some(key) {
                return heads[at].take().map(Ok);
            }
        }
    }))
}
