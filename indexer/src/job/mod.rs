//! A build as streaming jobs. They make the very rows that a build in one process does.
//!
//! ```text
//! pack       files on the cluster -> a packed corpus, which `hushdex pack` makes of local ones
//! unpack     documents table      -> a packed corpus, for a compaction
//!
//! the packed scheme:
//! segments   a packed corpus, or the parts of a documents table -> all tables
//!
//! the paper's:
//! ids        packed corpus -> how many documents each group has in each range of ranks
//!            the owner lays the ids out, and derives the groups' keys
//! documents  packed corpus -> the documents table, and pieces of each keyword's ids
//! postings   those pieces  -> each keyword's ids, and how many keywords have each frequency
//!            the owner sets the threshold
//! rows       postings      -> the search, helper and update tables
//! ```
//!
//! Tasks write part files and report them, and the owner signs their sum.
//!
//! No error of a task may quote a name, a group or a word: it would go to the cluster's logs.

mod driver;
mod folder;
pub(crate) mod pack;
pub(crate) mod records;
pub mod sources;
pub(crate) mod unpack;

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::path::Path;

pub use driver::{Driver, Previous};
use hushdex_client::paper::rows::{RowMaker, SegmentKeys};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{DocId, Group, Segment, StoredManifest, Tag};
use hushdex_server::job::TaskFiles;
use hushdex_store::read_envelope;
use hushdex_streaming::files::setting;
pub use pack::{PART_BYTES, pack};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use self::records::{GARBLED, Records, Rows};
use self::unpack::Unsealer;
use crate::paper::job::{documents, postings, rows};
use crate::{Error, Options, Result, packed};

/// The name of the segment's keys among the job's credentials.
const KEYS: &str = "hushdex.keys";
/// Those of the export that a compaction opens, in a job that has both.
const OLD_KEYS: &str = "hushdex.old-keys";
const NO_KEYS: Error = Error::Job("the job's credentials hold no keys");
/// The corpus's own error would name the document.
pub(crate) const UNREADABLE: Error =
    Error::Job("a document is beyond a limit; pack the corpus again");
pub(crate) const CHANGED: Error =
    Error::Job("the packed corpus changed while it was being indexed");
pub(crate) const SAME_NAME: Error = Error::Job(
    "two packed documents have the same name; is a part file doubled, or do two paths have such a file?",
);
pub(crate) const LOST_REPORT: Error = Error::Job("a task's report is missing or doubled");
const LAYOUT_FILE: &str = "layout.json";

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Task {
    UnpackMap,
    UnpackReduce,
    IdsMap,
    IdsReduce,
    DocumentsMap,
    DocumentsReduce,
    PostingsReduce,
    RowsMap,
    RowsReduce,
    PackMap,
    SegmentsMap,
}

impl Task {
    pub fn run(self, input: &mut dyn Read, out: &mut impl Write) -> Result<()> {
        let layout: Layout = read_envelope(Path::new(LAYOUT_FILE))?;
        // A node's other processors are other tasks'. One thread more covers the waits for files.
        if let Some(cores) = setting("map_cpu_vcores").and_then(|cores| cores.parse::<usize>().ok())
        {
            let _ = rayon::ThreadPoolBuilder::new().num_threads(cores + 1).build_global();
        }
        let (layout, out) = (&layout, Records::new(out));
        match self {
            Self::PackMap => with_files(|files| sources::pack(layout.segment_bytes, input, files)),
            Self::SegmentsMap => with_files(|files| {
                let old = layout.opens_export.then(old_manifest).transpose()?;
                let unsealer =
                    old.as_ref().map(|old| Unsealer::new(old, &layout.changes, &keys(OLD_KEYS)?));
                let unsealer = unsealer.transpose()?;
                packed::job::build(&layout.options, &keys(KEYS)?, unsealer.as_ref(), input, files)
            }),
            Self::UnpackMap => unpack::gather(&old_manifest()?, input, out),
            Self::UnpackReduce => with_files(|files| {
                let old = old_manifest()?;
                let unsealer = Unsealer::new(&old, &layout.changes, &keys(KEYS)?)?;
                unpack::open(&unsealer, layout.segment_bytes, input, files)
            }),
            Self::IdsMap => documents::rank(&maker()?, input, out),
            Self::IdsReduce => documents::count(layout, input, out),
            Self::DocumentsMap => documents::sort(layout, &maker()?, input, out),
            Self::DocumentsReduce => {
                with_files(|files| documents::seal(layout, &maker()?, input, out, Rows::new(files)))
            }
            Self::PostingsReduce => with_files(|files| postings::merge(input, out, files)),
            Self::RowsMap => rows::deal(layout, &maker()?, input, out),
            Self::RowsReduce => {
                with_files(|files| rows::make(layout, &maker()?, input, Rows::new(files)))
            }
        }
    }
}

/// What the owner has decided so far. It holds no secret, and is shipped to every task.
#[derive(Serialize, Deserialize)]
pub(crate) struct Layout {
    pub reducers: u16,
    pub options: Options,
    pub segment: Option<Segment>,
    pub fake_keywords: u64,
    /// Where each reducer's documents begin, and their first id.
    pub starts: Vec<(Bucket, DocId)>,
    /// For a compaction: every change that the old collection has been through.
    changes: BTreeSet<Tag>,
    /// Of documents, for each packed segment.
    segment_bytes: u64,
    /// Whether the `segments` job reads an export's documents, and not a packed corpus.
    opens_export: bool,
}

/// Runs a task that writes part files and a report, and closes those.
fn with_files(task: impl FnOnce(&mut TaskFiles) -> Result<()>) -> Result<()> {
    let mut files = TaskFiles::open("part")?;
    task(&mut files)?;
    Ok(files.close()?)
}

fn old_manifest() -> Result<StoredManifest> {
    Ok(read_envelope(Path::new("manifest.json"))?)
}

/// A group, and a range of the ranks in it.
pub(crate) type Bucket = (Group, u16);

impl Enveloped for Layout {
    const KIND: &'static str = "layout";
}

impl Layout {
    /// Leaves room for 16 buckets each.
    const MAX_REDUCERS: u16 = 4000;

    pub fn segment(&self) -> Result<&Segment> {
        self.segment.as_ref().ok_or(Error::Job("the ids have not been laid out"))
    }

    pub fn bucket(&self, rank: [u8; 16]) -> u16 {
        Tag(rank).scaled(self.reducers.saturating_mul(16))
    }
}

/// The lines of a job's list of work, of which Hadoop gives each mapper one.
pub(crate) fn read_work<T: DeserializeOwned>(input: &mut dyn Read) -> Result<Vec<T>> {
    let lines = serde_json::Deserializer::from_reader(input).into_iter();
    lines.collect::<Result<_, _>>().map_err(|_| GARBLED)
}

fn maker() -> Result<RowMaker> {
    Ok(RowMaker::new(keys(KEYS)?.first().ok_or(NO_KEYS)?))
}

fn keys(alias: &str) -> Result<Vec<SegmentKeys>> {
    let secret = hushdex_streaming::credentials::of_job(alias)?;
    secret.and_then(|secret| serde_json::from_slice(&secret).ok()).ok_or(NO_KEYS)
}
