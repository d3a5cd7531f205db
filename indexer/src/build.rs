//! The seam between the schemes in a build.

use hushdex_corpus::{Document, Record};
use hushdex_reader::SegmentKeys;
use hushdex_reader::owner::Owner;
use hushdex_reader::packed::Maker;
use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::{Census, Digest, DocId, Hit, Segment, SegmentId};
use hushdex_server::job::{Audit, Reported};
use hushdex_sources::{Documents, Entry};

use crate::pipeline::{Pipeline, Sink};
use crate::task::Layout;
use crate::{Error, Options, Progress, Remarks, Result, SchemeOptions, packed, paper};

/// Segments whose cells have all been staged.
pub struct Built {
    /// The new segments, with any bulk segments among them.
    pub segments: Vec<Segment>,
    pub census: Census,
    pub documents: u64,
    /// The row of each entry, also of one that was left out.
    pub rows: Vec<Hit>,
    pub remarks: Remarks,
}

/// One segment with this id; or in the packed scheme as many as the documents fill.
pub fn segments(
    sink: &mut Sink<'_>,
    owner: &mut Owner,
    first: SegmentId,
    source: &dyn Documents,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Built> {
    options.confirm()?;
    let (entries, mut pipeline) =
        (source.entries(), Pipeline { sink, progress, census: Census::default() });
    let (mut segments, mut remarks) = (Vec::new(), Remarks::default());
    let mut rows = vec![Hit { segment: first, id: DocId(0) }; entries.len()];
    let capacity = match options.scheme {
        SchemeOptions::Paper(_) => usize::MAX,
        SchemeOptions::Packed(packed) => packed.segment_documents as usize,
    };
    for start in (0..entries.len().max(1)).step_by(capacity) {
        let part = Part {
            source,
            start,
            entries: &entries[start..][..capacity.min(entries.len() - start)],
        };
        let id = if start == 0 { first } else { further_id(first, start) };
        let (keys, noted) = (
            owner.segment_keys(id, &part.entries.iter().map(|entry| &*entry.group).collect()),
            remarks.left_out.len(),
        );
        let (mut built, by_id) = segment(&mut pipeline, &keys, &part, options, &mut remarks)?;
        segments.append(&mut built);
        for (entry, number) in by_id.into_iter().zip((0..).map(DocId)) {
            rows[start + entry as usize] = Hit { segment: id, id: number };
        }
        remarks.left_out[noted..].iter_mut().for_each(|entry| *entry += start);
    }
    let documents = (entries.len() - remarks.left_out.len()) as u64;
    if documents == 0 && !remarks.skipped.is_empty() {
        return Err(Error::NothingReadable(remarks.skipped.swap_remove(0)));
    }
    Ok(Built { segments, census: pipeline.census, documents, rows, remarks })
}

/// Builds one segment, and its bulk segment if it needs one. Also returns the index of the entry in each of its rows.
fn segment(
    pipeline: &mut Pipeline<'_, '_>,
    keys: &SegmentKeys,
    source: &dyn Documents,
    options: &Options,
    remarks: &mut Remarks,
) -> Result<(Vec<Segment>, Vec<u32>)> {
    Ok(match options.scheme {
        SchemeOptions::Paper(paper) => {
            let maker = RowMaker::new(keys);
            let (segment, order) =
                paper::build::segment(pipeline, &maker, source, options, paper, remarks)?;
            (vec![Segment::Paper(segment)], order)
        }
        SchemeOptions::Packed(packed) => {
            let maker = Maker::new(keys);
            packed::segment(pipeline, &maker, source, options, packed, remarks)?
        }
    })
}

/// The segments that the jobs built, given their tasks' reports and an audit of their parts. A packed
/// build must have filled so many slots with so many documents.
pub fn segments_of_jobs(
    layout: &Layout,
    reports: &[u8],
    audit: &Audit,
    slots: usize,
    documents: u64,
) -> Result<Vec<Segment>> {
    match layout.options.scheme {
        SchemeOptions::Paper(_) => Ok(vec![Segment::Paper(paper::job::segment(layout, audit)?)]),
        SchemeOptions::Packed(_) => {
            packed::job::segments(packed::job::Built::all_in(reports)?, slots, documents)
        }
    }
}

pub fn further_id(first: SegmentId, start: usize) -> SegmentId {
    let hash = Digest::of("further segment", &[&first.0, &(start as u64).to_be_bytes()]);
    SegmentId(std::array::from_fn(|at| hash.0[at]))
}

/// The documents of one segment.
struct Part<'a> {
    source: &'a dyn Documents,
    start: usize,
    entries: &'a [Entry],
}

impl Documents for Part<'_> {
    fn entries(&self) -> &[Entry] {
        self.entries
    }

    fn read(&self, index: usize) -> hushdex_sources::Result<Document> {
        self.source.read(self.start + index)
    }

    fn record(&self, index: usize) -> hushdex_sources::Result<Record> {
        self.source.record(self.start + index)
    }
}
