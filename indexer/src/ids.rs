//! Gives out ids: consecutive within a group, and in pseudorandom order there.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};
use hushdex_client::paper::rows::RowMaker;
use hushdex_corpus::{Entry, Name};
use hushdex_scheme::paper::Parts;
use hushdex_scheme::{Deleted, DocId, Group, GroupLabel, IdRange, Segment, Updates};
use rayon::prelude::*;

use crate::error::confirm_limit;
use crate::{Error, Options, Result};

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
pub fn ranges(group_sizes: &[u32]) -> Vec<IdRange> {
    let mut built = 0;
    let range = |(size, group)| {
        built += size;
        IdRange(group, DocId(built - size), DocId(built))
    };
    group_sizes.iter().zip((0..).map(Group)).map(range).collect()
}

/// A segment of the paper's with its ids laid out, whose keywords are yet to be counted.
pub fn lay_out(maker: &RowMaker, group_sizes: &[u32], format: u32, options: &Options) -> Segment {
    Segment {
        format,
        erased: Deleted::default(),
        id: maker.segment_id(),
        oracle: options.oracle,
        parts: if group_sizes.len() == 1 { Parts::Basic } else { Parts::Authorized },
        regions: options.regions,
        ranges: ranges(group_sizes),
        built: group_sizes.iter().sum(),
        packed: None,
        threshold: 1,
        padding: options.padding,
        deleted: (options.updates == Updates::ForwardPrivate).then(Deleted::default),
        cell_blocks: options.cell_blocks,
        unit: options.unit,
        keywords: 0,
        search_rows: vec![0; options.regions.into()],
        groups: maker.groups().map(|(.., label)| label).collect(),
    }
}
