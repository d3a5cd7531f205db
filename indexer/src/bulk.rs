//! Decides which stored bulk a new segment takes in, and fetches that bulk.
//!
//! As a rule bulk stays where it is, and the new segment refers to it. Only small bulk segments are joined, so
//! that years of small syncs do not fill the manifest with them.

use std::collections::BTreeMap;

use hushdex_corpus::Record;
use hushdex_reader::owner::read_what_is_sound;
use hushdex_reader::packed::{bulk_span, with_bulk};
use hushdex_scheme::packed::Fetched;
use hushdex_scheme::{Hit, Segment, SegmentId, StoredManifest, Table, batches};
use hushdex_server::Server;
use rayon::prelude::*;

use crate::{BATCH_BYTES, Result};

/// A bulk segment of this size is not joined with others, unless it is under a [`SMALL_PART`] of all bulk.
const SMALL_BYTES: u64 = 4 << 20;
const SMALL_PART: u64 = 256;

/// The bulk segments that a new one takes in, beside its own `fresh_bytes`. `rows` are the rows of bulk that
/// the change carries along or deletes. A segment with any other row stays, since another segment refers to it.
pub fn to_join(
    manifest: &StoredManifest,
    rows: impl Iterator<Item = Hit>,
    fresh_bytes: u64,
) -> Vec<SegmentId> {
    let mut at_hand = BTreeMap::<_, u64>::new();
    rows.for_each(|row| *at_hand.entry(row.segment).or_default() += 1);
    let size = |id: SegmentId| manifest.census.segment_bytes(Table::Documents, id);
    let all = manifest.bulk.iter().map(|segment| size(segment.id)).fold(0, u64::saturating_add);
    let whole = manifest.bulk.iter().filter_map(Segment::bulk);
    let whole = whole.filter(|segment| at_hand.get(&segment.id) == Some(&segment.live_rows()));
    let mut small = Vec::from_iter(whole.map(|segment| (size(segment.id), segment.id)));
    small.retain(|&(bytes, _)| bytes < SMALL_BYTES.max(all / SMALL_PART));
    small.sort_unstable();

    // Whatever is joined grows by half at least, so each bulk is rewritten only a few times.
    let mut smaller = fresh_bytes;
    let mut count = 0;
    for (at, &(bytes, _)) in small.iter().enumerate() {
        if bytes < smaller.saturating_mul(2) {
            count = at + 1;
        }
        smaller = smaller.saturating_add(bytes);
    }
    small[..count].iter().map(|&(_, id)| id).collect()
}

/// Fetches the bulk of some outlined records, a batch at a time. It visits each with its index among them,
/// whole, or as `None` if its bulk is missing or damaged.
pub fn each_whole(
    server: &dyn Server,
    outlined: &[Record],
    mut visit: impl FnMut(usize, Option<Record>) -> Result<()>,
) -> Result<()> {
    let manifest = server.manifest();
    let mut indexes = 0..;
    for batch in batches(outlined, BATCH_BYTES, Record::size) {
        let spans = Vec::from_iter(batch.iter().filter_map(|record| bulk_span(manifest, record)));
        let fetched = Fetched::of(read_what_is_sound(server, &spans)?);
        let whole: Vec<_> =
            batch.par_iter().map(|it| with_bulk(manifest, it.clone(), &fetched)).collect();
        whole.into_iter().zip(&mut indexes).try_for_each(|(record, at)| visit(at, record))?;
    }
    Ok(())
}
