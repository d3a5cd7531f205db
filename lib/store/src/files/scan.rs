//! Reads whole runs, and merges them into one stream in key order.
//!
//! A damaged block or file is one error in the stream, which then goes on with the next.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter;

use hushdex_scheme::{Cell, CellKey, Table};

use super::FileRange;
use super::family::{Family, Run, Slots};
use super::sorted::{BLOCK_BYTES, SortedFile};
use super::source::Source;
use crate::Result;

pub type Stream<'a> = Box<dyn Iterator<Item = Result<Cell<'static>>> + 'a>;

/// The runs of one scan share this much memory for what they have read ahead.
const AHEAD_BYTES: usize = 64 << 20;

/// One stream for each run, of its cells in its slots.
pub fn streams<'a>(source: &'a Source, runs: Vec<(Family, &'a Run, Slots)>) -> Vec<Stream<'a>> {
    let ahead = (AHEAD_BYTES / runs.len().max(1)).max(BLOCK_BYTES);
    let stream = |(family, run, slots): (Family, &'a Run, Slots)| -> Stream<'a> {
        let files = run.covering(&slots).iter();
        Box::new(files.flat_map(move |file| of_file(source, family, file, slots.clone(), ahead)))
    };
    runs.into_iter().map(stream).collect()
}

/// The cells of one file in some slots, which are fetched about `ahead` bytes at a time.
pub fn of_file<'a>(
    source: &'a Source,
    family: Family,
    file: &'a SortedFile,
    slots: Slots,
    ahead: usize,
) -> Stream<'a> {
    // The index is not kept, or a scan would end with that of every file in memory.
    let index = match source.indexes(&[file]) {
        Ok(mut indexes) => indexes.swap_remove(0),
        Err(error) => return Box::new(iter::once(Err(error))),
    };
    let mut rest = index.covering(&slots);
    let fetch = move || {
        let start = rest.next()?;
        let fits = |&end: &usize| {
            let bytes = index.bytes(&(start..end + 1));
            bytes.end - bytes.start <= ahead as u64
        };
        rest.start += rest.clone().take_while(fits).count();
        let bytes = index.bytes(&(start..rest.start));
        let offset = bytes.start;
        let bytes = match source.get_one(FileRange { name: file.name.to_string(), bytes }) {
            Ok(bytes) => bytes,
            Err(error) => return Some(vec![Err(error)]),
        };
        let mut cells = Vec::new();
        for block in start..rest.start {
            match index.cells((family, file), block, (offset, &bytes), &slots) {
                Ok(sound) => cells.extend(sound.into_iter().map(Ok)),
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
