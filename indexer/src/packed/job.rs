//! The packed build as one job with no shuffle. Each mapper gets a line that names some files, and makes
//! one segment of their documents.

use std::collections::BTreeSet;
use std::io::Read;

use base64::Engine;
use hushdex_reader::SegmentKeys;
use hushdex_reader::packed::Maker;
use hushdex_scheme::{Census, Segment};
use hushdex_server::job::{Reported, TaskFiles};
use hushdex_sources::{Corpus, Documents};
use hushdex_store::export::text::base64;
use hushdex_streaming::files;
use serde::{Deserialize, Serialize};

use crate::pipeline::{Pipeline, Sink};
use crate::task::pack::Packed;
use crate::task::records::{self, GARBLED};
use crate::task::unpack::Unsealer;
use crate::task::{CHANGED, Counters, LOST_REPORT, SAME_NAME, UNREADABLE, read_work};
use crate::{Error, Options, Remarks, Result, ids};

/// Among a thousand million names, two have one mark by a chance of under one in 10^11.
const MARK: usize = 12;

const MISCOUNTED: Error = Error::Job(
    "the tasks have not the documents that they should have; is a part file missing or cut?",
);

/// One mapper's line.
#[derive(Serialize, Deserialize)]
pub struct Work {
    /// Which of the job's keys are its own.
    pub slot: usize,
    pub files: Vec<String>,
}

/// One mapper's report.
#[derive(Serialize, Deserialize)]
pub struct Built {
    pub slot: usize,
    /// The mapper's segment and any bulk segment. The list is empty if its files had no live document.
    pub segments: Vec<Segment>,
    /// A keyed mark for each name, in base64. With them the owner finds a name that two segments have.
    names: String,
}

impl Reported for Built {
    const KIND: &'static str = "segment";
}

/// With an `unsealer`, the files are an export's documents; with none, a packed corpus.
pub fn build(
    options: &Options,
    keys: &[SegmentKeys],
    unsealer: Option<&Unsealer<'_>>,
    input: &mut dyn Read,
    out: &mut TaskFiles,
) -> Result<()> {
    for Work { slot, files } in read_work(input)? {
        let corpus = gather(&files, unsealer)?;
        let marker = Maker::new(keys.first().ok_or(GARBLED)?);
        let mut marks =
            Vec::from_iter(corpus.entries().iter().map(|entry| marker.rank(&entry.name)));
        marks.sort_unstable();
        let names =
            base64().encode(Vec::from_iter(marks.iter().flat_map(|mark| &mark[..MARK]).copied()));
        let own = keys.get(slot).ok_or(GARBLED)?;
        let segments =
            if marks.is_empty() { Vec::new() } else { segment(options, own, &corpus, out)? };
        out.end_parts()?;
        out.report(&Built { slot, segments, names });
    }
    Ok(())
}

/// The segments of all the mappers, in order. Fails if a name occurs twice, or unless the segments have
/// so many documents together.
pub fn segments(mut reports: Vec<Built>, slots: usize, documents: u64) -> Result<Vec<Segment>> {
    reports.sort_by_key(|built| built.slot);
    if !reports.iter().map(|built| built.slot).eq(0..slots) {
        return Err(LOST_REPORT);
    }
    let mut names = Vec::new();
    reports
        .iter()
        .try_for_each(|built| base64().decode_vec(&built.names, &mut names))
        .map_err(|_| GARBLED)?;
    let (marks, _) = names.as_chunks_mut::<MARK>();
    marks.sort_unstable();
    if !marks.is_sorted_by(|a, b| a < b) {
        return Err(SAME_NAME);
    }
    let segments = Vec::from_iter(reports.into_iter().flat_map(|built| built.segments));
    let built: u64 =
        segments.iter().flat_map(Segment::packed).map(|segment| u64::from(segment.built)).sum();
    if built == documents { Ok(segments) } else { Err(MISCOUNTED) }
}

/// The documents wait in an encrypted temporary file.
fn gather(paths: &[String], unsealer: Option<&Unsealer<'_>>) -> Result<Corpus> {
    let mut corpus = Corpus::default();
    files::cat(paths, |input| match unsealer {
        Some(unsealer) => {
            unsealer.each_document(input, |group, record| Ok(corpus.push_admitted(group, record)?))
        }
        None => records::each(input, |_, value| {
            let packed = Packed::decode(value)?;
            Ok(corpus.push_admitted(packed.group, packed.into_record()?)?)
        }),
    })?;
    Ok(corpus)
}

fn segment(
    options: &Options,
    keys: &SegmentKeys,
    corpus: &Corpus,
    out: &mut TaskFiles,
) -> Result<Vec<Segment>> {
    let packed = options.packed()?;
    // The usual error would name the document.
    let groups: BTreeSet<_> =
        ids::confirm_entries(corpus.entries()).map_err(|error| match error {
            Error::SameName(_) => SAME_NAME,
            other => other,
        })?;
    if corpus.entries().len() > packed.segment_documents as usize {
        return Err(Error::Job(
            "a task has more documents than a segment holds; give a smaller --segment-size",
        ));
    }
    let (maker, mut remarks) =
        (Maker::new(&keys.narrowed(groups).ok_or(CHANGED)?), Remarks::default());
    let (sink, progress) = (&mut Sink::Task(out), &Counters::default());
    let mut pipeline = Pipeline { sink, progress, census: Census::default() };
    let options = Options { memory: memory(), ..options.clone() };
    let (segments, _) =
        super::segment(&mut pipeline, &maker, corpus, &options, packed, &mut remarks)?;
    if remarks.skipped.is_empty() { Ok(segments) } else { Err(UNREADABLE) }
}

/// Half of a container is the JVM's, and `hadoop fs` takes some of the rest.
fn memory() -> u64 {
    let container = files::setting("map_memory_mb").and_then(|mebibytes| mebibytes.parse().ok());
    (container.unwrap_or(2048u64) / 2).saturating_sub(256).max(256) << 20
}
