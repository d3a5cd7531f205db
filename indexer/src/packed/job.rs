//! The packed build as one job with no shuffle. Each mapper gets a line that names some files, and makes
//! one segment of their documents.

use std::collections::BTreeSet;
use std::io::Read;
use std::sync::Mutex;

use base64::Engine;
use hushdex_client::packed::Maker;
use hushdex_client::paper::rows::SegmentKeys;
use hushdex_corpus::{Corpus, Rules, Source};
use hushdex_scheme::{Census, Segment};
use hushdex_server::job::{Reported, TaskFiles};
use hushdex_store::export::text::base64;
use hushdex_streaming::{Reporter, files};
use serde::{Deserialize, Serialize};

use crate::job::pack::Packed;
use crate::job::records::{self, GARBLED};
use crate::job::unpack::Unsealer;
use crate::job::{CHANGED, LOST_REPORT, SAME_NAME, UNREADABLE, read_work};
use crate::pipeline::{Pipeline, Sink};
use crate::{Error, Options, Progress, Remarks, Result, Stage, ids};

/// Among a thousand million names, two have one mark by a chance of under one in 10^11.
const MARK: usize = 12;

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
    /// `None` if its files had no live document.
    pub segment: Option<Segment>,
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
        let segment =
            (!marks.is_empty()).then(|| segment(options, own, &corpus, out)).transpose()?;
        out.end_parts()?;
        out.report(&Built { slot, segment, names });
    }
    Ok(())
}

/// The segments of all the mappers, in order, unless a name occurs twice.
pub fn segments(mut reports: Vec<Built>, slots: usize) -> Result<Vec<Segment>> {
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
    Ok(reports.into_iter().filter_map(|built| built.segment).collect())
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
) -> Result<Segment> {
    // The usual error would name the document.
    let groups: BTreeSet<_> =
        ids::confirm_entries(corpus.entries()).map_err(|error| match error {
            Error::SameName(_) => SAME_NAME,
            other => other,
        })?;
    if corpus.entries().len() > options.segment_documents as usize {
        return Err(Error::Job(
            "a task has more documents than a segment holds; give a smaller --segment-size",
        ));
    }
    let (maker, mut remarks) =
        (Maker::new(&keys.narrowed(groups).ok_or(CHANGED)?), Remarks::default());
    let (sink, progress) = (&mut Sink::Task(out), &Counters::default());
    let mut pipeline = Pipeline { sink, progress, census: Census::default() };
    let options = Options { memory: memory(), ..options.clone() };
    let segment =
        super::segment(&mut pipeline, &maker, corpus, Rules::LATEST, &options, &mut remarks)?;
    if remarks.skipped.is_empty() { Ok(segment) } else { Err(UNREADABLE) }
}

/// Half of a container is the JVM's, and `hadoop fs` takes some of the rest.
fn memory() -> u64 {
    let container = files::setting("map_memory_mb").and_then(|mebibytes| mebibytes.parse().ok());
    (container.unwrap_or(2048u64) / 2).saturating_sub(256).max(256) << 20
}

/// Tells Hadoop how a build is getting on, so that it kills only one that hangs.
#[derive(Default)]
pub struct Counters(Mutex<(Reporter, &'static str)>);

impl Progress for Counters {
    fn start(&self, stage: Stage, _: u64) {
        self.0.lock().expect("counting does not panic").1 = match stage {
            Stage::Keywords => "Keywords listed",
            _ => "Documents done",
        };
    }

    fn advance(&self, steps: u64) {
        let (reporter, counter) = &mut *self.0.lock().expect("counting does not panic");
        reporter.count(counter, steps);
    }
}
