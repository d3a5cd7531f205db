//! The `ids` and `documents` jobs.
//!
//! An id is a document's place in the order of group and rank. The first job counts, so that each
//! reducer of the second can be given a stretch of that order, and the id at which it begins.

use std::collections::{BTreeMap, HashMap};
use std::io::{Read, Write};

use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::DocId;
use hushdex_store::export::text::unhex;

use super::postings::Gathered;
use crate::Result;
use crate::task::pack::Packed;
use crate::task::records::{self, GARBLED, Records, Rows, received, take};
use crate::task::{CHANGED, Layout, SAME_NAME, UNREADABLE};

/// Emits each document's group under its rank.
pub fn rank(
    maker: &RowMaker,
    input: &mut dyn Read,
    mut out: Records<'_, impl Write>,
) -> Result<()> {
    records::each(input, |_, value| {
        let packed = Packed::decode(value)?;
        out.emit(hex::encode(maker.rank(&packed.name)).as_bytes(), packed.group.as_bytes())
    })
}

/// Emits bucket (2) | documents (8) | group, for each bucket of each group.
pub fn count(
    layout: &Layout,
    input: &mut dyn Read,
    mut out: Records<'_, impl Write>,
) -> Result<()> {
    let (mut counts, mut last) = (BTreeMap::<_, u64>::new(), None);
    records::each(input, |key, group| {
        let rank = unhex(key).ok_or(GARBLED)?;
        if last.replace(rank) == Some(rank) {
            return Err(SAME_NAME);
        }
        *counts.entry((group.to_vec(), layout.bucket(rank))).or_default() += 1;
        Ok(())
    })?;
    counts.into_iter().try_for_each(|((group, bucket), count)| {
        out.emit(b"n", &[&bucket.to_be_bytes()[..], &count.to_be_bytes(), &group].concat())
    })
}

/// Reads the output of [`count`].
pub fn read_counts(input: &mut dyn Read) -> Result<BTreeMap<(String, u16), u64>> {
    let mut counts = BTreeMap::new();
    records::each(input, |_, mut value| {
        let (bucket, count) =
            (u16::from_be_bytes(take(&mut value)?), u64::from_be_bytes(take(&mut value)?));
        let group = String::from_utf8(value.to_vec()).map_err(|_| GARBLED)?;
        *counts.entry((group, bucket)).or_default() += count;
        Ok(())
    })?;
    Ok(counts)
}

/// Sends each document to the reducer of its stretch, keyed by group and rank.
pub fn sort(
    layout: &Layout,
    maker: &RowMaker,
    input: &mut dyn Read,
    mut out: Records<'_, impl Write>,
) -> Result<()> {
    let groups: HashMap<_, _> = maker.groups().map(|(group, name, _)| (name, group)).collect();
    records::each(input, |_, value| {
        let packed = Packed::decode(value)?;
        let (group, rank) = (*groups.get(packed.group).ok_or(CHANGED)?, maker.rank(&packed.name));
        let after =
            layout.starts.partition_point(|(start, _)| *start <= (group, layout.bucket(rank)));
        let reducer = after.checked_sub(1).ok_or(CHANGED)? as u32;
        out.send(
            format!("{:04x}{}", group.0, hex::encode(rank)),
            (reducer, layout.reducers.into()),
            value,
        )
    })
}

/// Numbers and seals one stretch of documents. Its rows go to files, and its output is their postings.
pub fn seal(
    layout: &Layout,
    maker: &RowMaker,
    input: &mut dyn Read,
    mut out: Records<'_, impl Write>,
    mut rows: Rows<'_>,
) -> Result<()> {
    let (segment, mut ids) = (layout.segment()?, None);
    let groups: Vec<_> = maker.groups().map(|(_, name, _)| name).collect();
    let first_id =
        |reducer: u32| layout.starts.get(reducer as usize).map_or(segment.built, |(_, id)| id.0);
    let mut gathered = Gathered::new(maker, layout.options.fields);
    records::each(input, |key, value| {
        let ((_, reducer), packed) =
            (received(key, layout.reducers.into())?, Packed::decode(value)?);
        let id = ids.get_or_insert(first_id(reducer)..first_id(reducer + 1)).next().map(DocId);
        let is_in_group = |&id: &DocId| {
            segment.group_of(id).is_some_and(|group| groups[group.index()] == packed.group)
        };
        let (id, mut record) = (id.filter(is_in_group).ok_or(CHANGED)?, packed.into_record()?);
        let content = record.prepare().map_err(|_| UNREADABLE)?;
        let keywords = gathered.add(segment, id, &record, &content);
        if gathered.is_full() {
            gathered.take().emit(&mut out)?;
        }
        let mut sealed = maker.seal(segment, id, record, content.date, keywords);
        sealed.cells.extend(sealed.names.map(|name| name.cell(segment)));
        rows.write(sealed.cells)
    })?;
    gathered.emit(&mut out)?;
    if ids.is_some_and(|left| !left.is_empty()) { Err(CHANGED) } else { Ok(()) }
}
