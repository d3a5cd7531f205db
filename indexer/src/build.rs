//! The seam between the schemes in a build.

use hushdex_client::owner::Owner;
use hushdex_client::packed::Maker;
use hushdex_client::paper::rows::RowMaker;
use hushdex_corpus::{Document, Entry, Record, Source};
use hushdex_scheme::{Census, Digest, Scheme, Segment, SegmentId};

use crate::pipeline::{Pipeline, Sink};
use crate::{Error, Options, Progress, Remarks, Result, packed, paper};

/// Segments whose cells have all been staged.
pub struct Built {
    pub segments: Vec<Segment>,
    pub census: Census,
    pub documents: u64,
    pub remarks: Remarks,
}

/// One segment with this id; or in the packed scheme as many as the documents fill.
pub fn segments(
    sink: &mut Sink<'_>,
    owner: &mut Owner,
    first: SegmentId,
    source: &dyn Source,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Built> {
    options.confirm()?;
    let (entries, mut pipeline) =
        (source.entries(), Pipeline { sink, progress, census: Census::default() });
    let (mut segments, mut remarks) = (Vec::new(), Remarks::default());
    let capacity = if options.scheme == Scheme::Packed {
        options.segment_documents as usize
    } else {
        usize::MAX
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
        segments.push(match options.scheme {
            Scheme::Paper => paper::build::segment(
                &mut pipeline,
                &RowMaker::new(&keys),
                &part,
                owner,
                options,
                &mut remarks,
            )?,
            Scheme::Packed => packed::segment(
                &mut pipeline,
                &Maker::new(&keys),
                &part,
                owner.rules(),
                options,
                &mut remarks,
            )?,
        });
        remarks.left_out[noted..].iter_mut().for_each(|entry| *entry += start);
    }
    let documents = (entries.len() - remarks.left_out.len()) as u64;
    if documents == 0 && !remarks.skipped.is_empty() {
        return Err(Error::NothingReadable(remarks.skipped.swap_remove(0)));
    }
    Ok(Built { segments, census: pipeline.census, documents, remarks })
}

pub fn further_id(first: SegmentId, start: usize) -> SegmentId {
    let hash = Digest::of("further segment", &[&first.0, &(start as u64).to_be_bytes()]);
    SegmentId(std::array::from_fn(|at| hash.0[at]))
}

/// The documents of one segment.
struct Part<'a> {
    source: &'a dyn Source,
    start: usize,
    entries: &'a [Entry],
}

impl Source for Part<'_> {
    fn entries(&self) -> &[Entry] {
        self.entries
    }

    fn read(&self, index: usize) -> hushdex_corpus::Result<Document> {
        self.source.read(self.start + index)
    }

    fn record(&self, index: usize) -> hushdex_corpus::Result<Record> {
        self.source.record(self.start + index)
    }
}
