//! An addition as a new segment under fresh keys, which no earlier trapdoor can locate.
//!
//! The new segment takes in every segment that has less than twice its documents and twice its bytes,
//! smallest first. So there are only logarithmically many by either measure, a document is rewritten only
//! that often, and no small change rewrites a large document. Packed segments stop growing at their capacity,
//! and their bulk stays where it is.

use std::collections::{BTreeMap, BTreeSet};

use hushdex_corpus::StoredBulk;
use hushdex_reader::Reader;
use hushdex_reader::owner::{Origin, Owner, Stored};
use hushdex_scheme::update::Update;
use hushdex_scheme::{Census, Hit, Segment, StoredManifest, Table};
use hushdex_server::Server;
use hushdex_sources::Documents;

use super::joined::Joined;
use crate::delete::removal;
use crate::error::MAX_ADDITION;
use crate::pipeline::Sink;
use crate::reopen::Carried;
use crate::{Added, Edits, Error, Fresh, Options, Progress, Result, build, bulk, ids};

/// A segment whose documents have fewer bytes is merged by their number alone.
const LIGHT_BYTES: u64 = 1 << 20;

/// The token lacks the new segment's cells, which went to `sink`; the census is theirs.
pub fn add(
    sink: &mut Sink<'_>,
    mut owner: Owner,
    server: &dyn Server,
    source: &dyn Documents,
    edits: Edits,
    progress: &dyn Progress,
) -> Result<(Option<(Update, Census)>, Added)> {
    let room = match sink {
        Sink::Token(_) => MAX_ADDITION - edits.bytes(source)?,
        Sink::Store(_) | Sink::Task(_) => u64::MAX,
    };
    // What is to be replaced is dropped as the new segment is built, so its successor must be good.
    let Edits { fresh, removed } = edits;
    let mut report = Added::default();
    let earlier = earlier_bulk(&owner, server, &fresh)?;
    let mut all = Joined::of_readable(source, fresh, &earlier, &mut report.remarks)?;
    report.remarks.count_failures(&mut owner, source);
    let (fresh, mut replaced) = (all.fresh(), all.replaced());
    if fresh == 0 {
        let token = (!removed.is_empty()).then(|| removal(owner, server, &removed)).transpose()?;
        return Ok((token.map(|token| (token, Census::default())), report));
    }
    report.replaced = replaced.len() as u64;
    report.added = fresh - report.replaced;
    replaced.extend(removed);
    let dropped: BTreeSet<_> = replaced.iter().map(Stored::row).collect();
    let fresh_bytes = all.entries().iter().map(|entry| entry.size).sum();
    let merged = to_merge(server.manifest(), fresh, fresh_bytes, room);
    let is_merged = |id| merged.iter().any(|segment| segment.id == id);
    let mut old = Carried::of(&owner, server, &merged, &dropped, progress)?;
    let mut released = Vec::from_iter(replaced.iter().filter_map(|old| old.bulk));
    released.retain(|row| !all.reused_bulk.contains(row));
    let at_hand = old.bulk.iter().map(|&(_, row)| row).chain(released.iter().copied());
    // A token has only so much room, which the merged segments may have taken.
    let small = match sink {
        Sink::Token(_) => Vec::new(),
        _ => bulk::to_join(server.manifest(), at_hand, all.fresh_bulk_bytes),
    };
    let mut joined = Vec::new();
    for segment in small {
        joined.extend(old.take_in(server, segment)?.then_some(segment));
    }
    let live: u64 = merged.iter().map(|segment| segment.live()).sum();
    all.append(old.corpus);
    let groups = ids::confirm_entries(all.entries())?;
    report.new_groups = owner.unknown_groups(&groups);
    let layout = Options::of(&owner.manifest);
    let mut built =
        build::segments(sink, &mut owner, Origin::random()?.segment, &all, &layout, progress)?;
    built.remarks.skipped.pop().map_or(Ok(()), |error| Err(Error::from(error)))?;

    report.rows = all.entries().iter().map(|entry| entry.name.clone()).zip(built.rows).collect();
    let mut deletions =
        owner.deletions(replaced.iter().filter(|old| !is_merged(old.hit.segment)))?;
    released.retain(|row| !joined.contains(&row.segment));
    deletions.append(&mut owner.bulk_deletions(released)?);
    owner.manifest.bulk.retain(|segment| !joined.contains(&segment.id));
    owner.manifest.segments.retain(|segment| !is_merged(segment.id));
    owner.manifest.documents = (owner.manifest.documents + built.documents).saturating_sub(live);
    owner.manifest.add_segments(built.segments);
    let mut cells = owner.changed_rows();
    cells.append(&mut owner.file_lineage(server)?);
    let token = Update { manifest: owner.sign(), deletions, keywords: Vec::new(), cells };
    Ok((Some((token, built.census)), report))
}

/// Returns the key and the digest of each stored bulk that a fresh document may take over, by its row.
fn earlier_bulk(
    owner: &Owner,
    server: &dyn Server,
    fresh: &[Fresh],
) -> Result<BTreeMap<Hit, StoredBulk>> {
    let large = fresh.iter().filter(|fresh| fresh.bulk_to_take_over().is_some());
    let rows = Vec::from_iter(large.filter_map(|fresh| fresh.replaces.as_ref().map(Stored::row)));
    let mut all = BTreeMap::new();
    for rows in rows.chunks(Reader::SUMMARIES_AT_ONCE) {
        let stored = owner.stored_bulk(server, rows)?;
        all.extend(stored.into_iter().map(|bulk| (bulk.reference.row, bulk)));
    }
    Ok(all)
}

/// Also any segment that is half deleted, which gives its space back. `room` bounds their bytes.
fn to_merge(
    manifest: &StoredManifest,
    mut documents: u64,
    mut total_bytes: u64,
    mut room: u64,
) -> Vec<Segment> {
    let mut segments = manifest.segments.clone();
    segments.sort_by_key(|segment| segment.live());
    segments.retain(|segment| {
        let bytes = manifest.census.segment_bytes(Table::Documents, segment.id);
        let has_room =
            segment.capacity().is_none_or(|most| documents + segment.live() <= most.into());
        let is_small = segment.live() < 2 * documents && bytes < LIGHT_BYTES.max(2 * total_bytes);
        let is_due = (is_small && has_room) || 2 * segment.live() < segment.built.into();
        let joins = is_due && bytes <= room;
        if joins {
            (documents, room) = (documents + segment.live(), room - bytes);
            total_bytes += bytes;
        }
        joins
    });
    segments
}
