//! Gives out ids: consecutive within a group, and in pseudorandom order there.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use hushdex_corpus::Name;
use hushdex_scheme::{
    Deleted, DocId, FORMAT, Group, GroupLabel, IdRange, Segment, SegmentCore, SegmentId,
};
use hushdex_sources::Entry;
use rayon::prelude::*;

use crate::error::confirm_limit;
use crate::{Error, Result};

/// Checks that the entries can be one segment, and returns their groups.
pub fn confirm_entries(entries: &[Entry]) -> Result<BTreeSet<&str>> {
    if entries.is_empty() {
        return Err(Error::NoDocuments);
    }
    confirm_limit("the number of documents", entries.len() as u64, Segment::MAX_DOCUMENTS.into())?;
    let (mut names, mut groups) = (HashSet::default(), BTreeSet::new());
    for Entry { name, group, .. } in entries {
        confirm_limit("a name's length", name.as_bytes().len() as u64, Name::MAX_LEN as u64)?;
        if !names.insert(name) {
            return Err(Error::SameName(name.clone()));
        }
        groups.insert(&**group);
    }
    confirm_limit("the number of groups", groups.len() as u64, Segment::MAX_GROUPS as u64)?;
    Ok(groups)
}

/// For each id, the index of its entry; and how many ids each group has.
pub fn assign<'a>(
    groups: impl Iterator<Item = (Group, &'a str, GroupLabel)>,
    rank: impl Fn(&Name) -> [u8; 16] + Sync,
    entries: &[Entry],
) -> (Vec<u32>, Vec<u32>) {
    let groups: HashMap<_, _> = groups.map(|(group, name, _)| (name, group)).collect();
    let mut ranked: Vec<_> = (entries.par_iter().enumerate())
        .map(|(index, entry)| (groups[&*entry.group], rank(&entry.name), index as u32))
        .collect();
    ranked.par_sort_unstable();
    let sizes = ranked.chunk_by(|a, b| a.0 == b.0).map(|group| group.len() as u32).collect();
    (ranked.into_iter().map(|(.., index)| index).collect(), sizes)
}

/// Each group's ids follow those of the one before.
fn ranges(group_sizes: &[u32]) -> Vec<IdRange> {
    let mut built = 0;
    let range = |(size, group)| {
        built += size;
        IdRange(group, DocId(built - size), DocId(built))
    };
    group_sizes.iter().zip((0..).map(Group)).map(range).collect()
}

/// The core of a new segment with its ids laid out, whose keywords are yet to be counted.
pub fn lay_out(
    id: SegmentId,
    groups: Vec<GroupLabel>,
    group_sizes: &[u32],
    regions: u16,
) -> SegmentCore {
    SegmentCore {
        format: FORMAT,
        id,
        regions,
        built: group_sizes.iter().sum(),
        keywords: 0,
        groups,
        ranges: ranges(group_sizes),
        deleted: Deleted::default(),
    }
}
