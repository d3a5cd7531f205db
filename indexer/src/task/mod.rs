//! What the streaming tasks of both schemes are made of. [`crate::job`] gives their order, and runs them.
//!
//! No error of a task may quote a name, a group or a word: it would go to the cluster's logs.

pub mod pack;
pub mod records;
pub mod unpack;

use std::collections::BTreeSet;
use std::io::Read;
use std::sync::Mutex;

use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::paper::PaperSegment;
use hushdex_scheme::{DocId, Group, Segment, Tag};
use hushdex_streaming::Reporter;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::records::GARBLED;
use crate::{Error, Options, Progress, Result, Stage};

/// The corpus's own error would name the document.
pub const UNREADABLE: Error = Error::Job("a document is beyond a limit; pack the corpus again");
pub const CHANGED: Error = Error::Job("the packed corpus changed while it was being indexed");
pub const SAME_NAME: Error = Error::Job(
    "two packed documents have the same name; is a part file doubled, or do two paths have such a file?",
);
pub const LOST_REPORT: Error = Error::Job("a task's report is missing or doubled");

/// What the owner has decided so far. It holds no secret, and is shipped to every task.
#[derive(Serialize, Deserialize)]
pub struct Layout {
    pub reducers: u16,
    pub options: Options,
    pub segment: Option<Segment>,
    pub fake_keywords: u64,
    /// Where each reducer's documents begin, and their first id.
    pub starts: Vec<(Bucket, DocId)>,
    /// For a compaction: every change that the old collection has been through.
    pub changes: BTreeSet<Tag>,
    /// Of documents, for each packed segment.
    pub segment_bytes: u64,
    /// Whether the `segments` job reads an export's documents, and not a packed corpus.
    pub opens_export: bool,
}

/// A group, and a range of the ranks in it.
pub type Bucket = (Group, u16);

impl Enveloped for Layout {
    const KIND: &'static str = "layout";
}

impl Layout {
    /// Leaves room for 16 buckets each.
    pub const MAX_REDUCERS: u16 = 4000;

    /// The one segment that the paper's jobs build.
    pub fn segment(&self) -> Result<&PaperSegment> {
        Ok(self.segment.as_ref().ok_or(Error::Job("the ids have not been laid out"))?.paper()?)
    }

    pub fn bucket(&self, rank: [u8; 16]) -> u16 {
        Tag(rank).scaled(self.reducers.saturating_mul(16))
    }
}

/// The lines of a job's list of work, of which Hadoop gives each mapper one.
pub fn read_work<T: DeserializeOwned>(input: &mut dyn Read) -> Result<Vec<T>> {
    let lines = serde_json::Deserializer::from_reader(input).into_iter();
    lines.collect::<Result<_, _>>().map_err(|_| GARBLED)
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
