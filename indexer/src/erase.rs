//! Takes documents out of a packed collection so that nothing of them stays, not even a word in a list.

use std::collections::BTreeSet;

use hushdex_reader::Summary;
use hushdex_reader::owner::{Origin, Owner};
use hushdex_scheme::update::Update;
use hushdex_scheme::{Census, ChangeSet, Segment};
use hushdex_server::update;
use hushdex_sources::Corpus;
use hushdex_store::Writer;

use crate::packed::purge::{Servers, purge};
use crate::pipeline::{Pipeline, Sink};
use crate::{Options, Progress, Result, build};

/// Stages a new segment for each that has one of these documents, and returns the change that puts them in place.
///
/// A segment that has lost a document before is written anew too. That document may have been one of these, under
/// the name that it had before a move, and its words are still in the lists.
pub fn erase(
    writer: &mut dyn Writer,
    servers: Servers<'_>,
    mut owner: Owner,
    erased: &[Summary],
    progress: &dyn Progress,
) -> Result<ChangeSet> {
    let rows = BTreeSet::from_iter(erased.iter().map(Summary::row));
    let homes = BTreeSet::from_iter(rows.iter().map(|row| row.segment));
    let has_traces =
        |segment: &Segment| homes.contains(&segment.id) || !segment.deleted().is_empty();
    let (sink, options) = (&mut Sink::Store(writer), Options::of(&owner.manifest));
    let mut pipeline = Pipeline { sink, progress, census: Census::default() };
    let mut segments = Vec::new();
    for old in &servers.store.manifest().segments {
        segments.extend(match has_traces(old) {
            true => {
                purge(&mut pipeline, &mut owner, servers, (old, &rows), Origin::random()?.segment)?
            }
            false => Some(old.clone()),
        });
    }
    let mut census = pipeline.census;
    // A manifest must have a segment, even if that has no document.
    if segments.is_empty() {
        let (id, nothing) = (Origin::random()?.segment, Corpus::default());
        let built = build::segments(sink, &mut owner, id, &nothing, &options, progress)?;
        (segments, census) = (built.segments, built.census);
    }

    let deletions = owner.bulk_deletions(erased.iter().filter_map(Summary::bulk_row))?;
    owner.manifest.documents = segments.iter().map(|segment| segment.live()).sum();
    owner.manifest.segments = segments;
    let mut cells = owner.changed_rows();
    cells.append(&mut owner.file_lineage(servers.store)?);
    let token = Update { manifest: owner.sign(), deletions, keywords: Vec::new(), cells };
    let mut change = update::change_set(servers.store, token)?.expect("the token is a new one");
    change.manifest.census.merge(&census);
    Ok(change)
}
