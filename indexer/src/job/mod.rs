//! A build as a chain of streaming jobs. It makes the very rows that a build in one process does.
//!
//! ```text
//! unpack     documents table  -> a packed corpus; only for a compaction
//! ids        packed corpus    -> how many documents each group has in each range of ranks
//!            the owner lays the ids out, and derives the groups' keys
//! documents  packed corpus    -> the documents table
//! postings   documents table  -> each keyword's ids
//! threshold  postings         -> how many keywords have each frequency
//!            the owner sets the threshold
//! rows       postings         -> the search, helper and update tables
//!            a keyless job takes the census, and the owner signs the manifest
//! ```
//!
//! No error of a task may quote a name, a group or a word: it would go to the cluster's logs.

mod driver;
pub(crate) mod pack;
pub(crate) mod records;
mod unpack;

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::path::Path;

pub use driver::{Driver, Previous};
use hushdex_client::rows::{RowMaker, SegmentKeys};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{DocId, Fields, Group, Segment, Tag};
use hushdex_store::{AtPath, read_envelope};
pub use pack::pack;
use serde::{Deserialize, Serialize};
use zeroize::Zeroizing;

use self::records::Records;
use crate::paper::job::{documents, postings, rows};
use crate::{Error, Result};

/// The name of the segment's keys among the job's credentials.
const KEYS: &str = "hushdex.keys";
const NO_KEYS: Error = Error::Job("the job's credentials hold no keys");
/// The corpus's own error would name the document.
pub(crate) const UNREADABLE: Error =
    Error::Job("a document is beyond a limit; pack the corpus again");
const LAYOUT_FILE: &str = "layout.json";

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Task {
    UnpackMap,
    UnpackReduce,
    IdsMap,
    IdsReduce,
    DocumentsMap,
    DocumentsReduce,
    PostingsMap,
    PostingsReduce,
    ThresholdMap,
    ThresholdReduce,
    RowsMap,
    RowsReduce,
}

impl Task {
    pub fn run(self, input: &mut dyn Read, out: &mut impl Write) -> Result<()> {
        let layout: Layout = read_envelope(Path::new(LAYOUT_FILE))?;
        let (records, old_manifest) =
            (Records::new(out), || read_envelope(Path::new("manifest.json")));
        match self {
            Self::UnpackMap => unpack::gather(&old_manifest()?, input, records),
            Self::UnpackReduce => {
                unpack::open(&old_manifest()?, &layout.changes, &keys()?, input, records)
            }
            Self::IdsMap => documents::rank(&maker()?, input, records),
            Self::IdsReduce => documents::count(&layout, input, records),
            Self::DocumentsMap => documents::sort(&layout, &maker()?, input, records),
            Self::DocumentsReduce => documents::seal(&layout, &maker()?, input, records),
            Self::PostingsMap => postings::invert(&layout, &maker()?, input, records),
            Self::PostingsReduce => postings::merge(input, records),
            Self::ThresholdMap => postings::frequencies(input, records),
            Self::ThresholdReduce => postings::sum_frequencies(input, records),
            Self::RowsMap => rows::deal(&layout, &maker()?, input, records),
            Self::RowsReduce => rows::make(&layout, &maker()?, input, records),
        }
    }
}

/// What the owner has decided so far. It holds no secret, and is shipped to every task.
#[derive(Serialize, Deserialize)]
pub(crate) struct Layout {
    /// For each table.
    pub reducers: u16,
    pub fields: Fields,
    pub segment: Option<Segment>,
    pub fake_keywords: u64,
    /// Where each reducer's documents begin, and their first id.
    pub starts: Vec<(Bucket, DocId)>,
    /// For a compaction: every change that the old collection has been through.
    changes: BTreeSet<Tag>,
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

fn maker() -> Result<RowMaker> {
    Ok(RowMaker::new(keys()?.first().ok_or(NO_KEYS)?))
}

/// The local runner has no credentials. Its tasks inherit the script's environment instead.
fn keys() -> Result<Vec<SegmentKeys>> {
    let secret = match hushdex_streaming::credentials::secret(KEYS)? {
        Some(secret) => Some(Zeroizing::new(secret)),
        None => {
            std::env::var_os("HUSHDEX_JOB_CREDENTIALS").map(read_credentials).transpose()?.flatten()
        }
    };
    secret.and_then(|secret| serde_json::from_slice(&secret).ok()).ok_or(NO_KEYS)
}

fn read_credentials(path: impl AsRef<Path>) -> Result<Option<Zeroizing<Vec<u8>>>> {
    let text = Zeroizing::new(std::fs::read(&path).at(path.as_ref())?);
    let map = serde_json::from_slice::<std::collections::BTreeMap<String, String>>(&text).ok();
    Ok(map.and_then(|mut map| map.remove(KEYS)).map(|keys| Zeroizing::new(keys.into_bytes())))
}
