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

mod driver;
mod folder;
pub mod sources;

use std::io::{Read, Write};
use std::path::Path;

pub use driver::{Driver, Previous};
use hushdex_reader::SegmentKeys;
use hushdex_reader::paper::rows::RowMaker;
use hushdex_scheme::StoredManifest;
use hushdex_server::job::TaskFiles;
use hushdex_store::read_envelope;
use hushdex_streaming::files::setting;

use crate::paper::job::{documents, postings, rows};
use crate::task::Layout;
pub use crate::task::pack::{PART_BYTES, Packed, pack};
use crate::task::records::{Records, Rows};
use crate::task::unpack::{self, Unsealer};
use crate::{Error, Result, packed};

/// The name of the segment's keys among the job's credentials.
const KEYS: &str = "hushdex.keys";
/// Those of the export that a compaction opens, in a job that has both.
const OLD_KEYS: &str = "hushdex.old-keys";
const NO_KEYS: Error = Error::Job("the job's credentials hold no keys");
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

/// Runs a task that writes part files and a report, and closes those.
fn with_files(task: impl FnOnce(&mut TaskFiles) -> Result<()>) -> Result<()> {
    let mut files = TaskFiles::open("part")?;
    task(&mut files)?;
    Ok(files.close()?)
}

fn old_manifest() -> Result<StoredManifest> {
    Ok(read_envelope(Path::new("manifest.json"))?)
}

fn maker() -> Result<RowMaker> {
    Ok(RowMaker::new(keys(KEYS)?.first().ok_or(NO_KEYS)?))
}

fn keys(alias: &str) -> Result<Vec<SegmentKeys>> {
    let secret = hushdex_streaming::credentials::of_job(alias)?;
    secret.and_then(|secret| serde_json::from_slice(&secret).ok()).ok_or(NO_KEYS)
}
