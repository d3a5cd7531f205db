//! What a build is told, and how it reports its progress.

use hushdex_scheme::packed::Layout;
use hushdex_scheme::paper::{Padding, PaperSegment, optimal_threshold};
use hushdex_scheme::{Fields, Manifest, Oracle, Scheme, Segment, Updates};
use hushdex_sources::Root;
use serde::{Deserialize, Serialize};

use crate::error::confirm_limit;
use crate::{Error, Result};

/// How a segment is laid out. The default is the paper's scheme.
///
/// A [`Scheme`], an [`Updates`] and each scheme's own options convert into these, with defaults for the rest:
///
/// ```
/// # use hushdex_indexer::{Options, PaperOptions};
/// # use hushdex_scheme::Scheme;
/// let packed = Options { regions: 3, ..Scheme::Packed.into() };
/// let paper = Options::from(PaperOptions { threshold: Some(9), ..PaperOptions::default() });
/// ```
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Options {
    pub regions: u16,
    pub fields: Fields,
    /// Whether the groups are the top folders, so that additions can go on in that way.
    pub top_folders: bool,
    /// Bytes of heap for a build in this process. It changes no row.
    pub memory: u64,
    /// For a new collection: the paths that its documents come from.
    pub roots: Vec<Root>,
    pub scheme: SchemeOptions,
}

/// The scheme to build, with the options that it alone has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum SchemeOptions {
    Paper(PaperOptions),
    Packed(PackedOptions),
}

/// The options that only the paper's scheme has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PaperOptions {
    /// `None` takes the optimum of the paper's theorem.
    pub threshold: Option<u32>,
    pub oracle: Oracle,
    pub cell_blocks: u32,
    /// The paper's unit keyword length, in bytes.
    pub unit: u32,
    pub padding: Padding,
    pub updates: Updates,
}

/// The options that only the packed scheme has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PackedOptions {
    /// Whether documents are compressed.
    pub compress: bool,
    /// The most documents in a segment.
    pub segment_documents: u32,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            regions: 1,
            fields: Fields::All,
            top_folders: false,
            memory: 1 << 30,
            roots: Vec::new(),
            scheme: SchemeOptions::Paper(PaperOptions::default()),
        }
    }
}

impl Default for PaperOptions {
    fn default() -> Self {
        Self {
            threshold: None,
            oracle: Oracle::Aes,
            cell_blocks: PaperSegment::CELL_BLOCKS,
            unit: Self::UNIT,
            padding: Padding::TwoClass,
            updates: Updates::InPlace,
        }
    }
}

impl Default for PackedOptions {
    fn default() -> Self {
        Self { compress: true, segment_documents: Layout::MAX_CAPACITY }
    }
}

impl From<PaperOptions> for Options {
    fn from(paper: PaperOptions) -> Self {
        Self { scheme: SchemeOptions::Paper(paper), ..Self::default() }
    }
}

impl From<PackedOptions> for Options {
    fn from(packed: PackedOptions) -> Self {
        Self { scheme: SchemeOptions::Packed(packed), ..Self::default() }
    }
}

impl From<Scheme> for Options {
    fn from(scheme: Scheme) -> Self {
        match scheme {
            Scheme::Paper => PaperOptions::default().into(),
            Scheme::Packed => PackedOptions::default().into(),
        }
    }
}

/// Only the paper's scheme can change in either way, so these options are of that scheme.
impl From<Updates> for Options {
    fn from(updates: Updates) -> Self {
        PaperOptions { updates, ..PaperOptions::default() }.into()
    }
}

impl Options {
    /// As a collection is laid out, but for the threshold, which suits only one size.
    pub fn of(manifest: &Manifest) -> Self {
        let options = Self { fields: manifest.fields, ..manifest.updates.into() };
        let Some(segment) = manifest.segments.first() else { return options };
        let scheme = match segment {
            Segment::Paper(segment) => SchemeOptions::Paper(PaperOptions {
                threshold: None,
                oracle: segment.oracle,
                cell_blocks: segment.cell_blocks,
                unit: segment.unit,
                padding: segment.padding,
                updates: manifest.updates,
            }),
            Segment::Packed(segment) => SchemeOptions::Packed(PackedOptions {
                compress: segment.layout.compressed,
                segment_documents: segment.layout.capacity,
            }),
            Segment::Bulk(_) => return options,
        };
        Self { regions: segment.regions, scheme, ..options }
    }

    /// The scheme that will be built.
    pub fn scheme(&self) -> Scheme {
        match self.scheme {
            SchemeOptions::Paper(_) => Scheme::Paper,
            SchemeOptions::Packed(_) => Scheme::Packed,
        }
    }

    /// How the collection will change.
    pub fn updates(&self) -> Updates {
        match self.scheme {
            SchemeOptions::Paper(paper) => paper.updates,
            SchemeOptions::Packed(_) => Updates::ForwardPrivate,
        }
    }

    /// Fails unless the options are of the paper's scheme.
    pub(crate) fn paper(&self) -> Result<PaperOptions> {
        match self.scheme {
            SchemeOptions::Paper(paper) => Ok(paper),
            SchemeOptions::Packed(_) => Err(OTHER_SCHEME),
        }
    }

    /// Fails unless the options are of the packed scheme.
    pub(crate) fn packed(&self) -> Result<PackedOptions> {
        match self.scheme {
            SchemeOptions::Paper(_) => Err(OTHER_SCHEME),
            SchemeOptions::Packed(packed) => Ok(packed),
        }
    }

    /// How many postings a build may hold in each of two orders: by document, and by keyword.
    pub(crate) fn postings_in_memory(&self, documents: usize) -> usize {
        // What cannot spill: the batches under way and the vocabulary; names, paths and digests.
        let fixed = (256 << 20) + 500 * documents as u64;
        let spare = self.memory.saturating_sub(fixed).max(self.memory / 8);
        (spare as usize / (2 * size_of::<u32>())).max(1)
    }

    pub(crate) fn confirm(&self) -> Result<()> {
        confirm_limit("the number of regions", self.regions.into(), Segment::MAX_REGIONS.into())?;
        match self.scheme {
            SchemeOptions::Paper(paper) => paper.confirm(),
            SchemeOptions::Packed(packed) => confirm_limit(
                "the documents in a segment",
                packed.segment_documents.into(),
                Layout::MAX_CAPACITY.into(),
            ),
        }
    }
}

const OTHER_SCHEME: Error = Error::Job("this step belongs to another scheme than the build's");

impl PaperOptions {
    /// The default unit. It makes Enron's documents and update index smallest together.
    pub const UNIT: u32 = 20;

    pub(crate) fn threshold_for(&self, documents: u32, keywords: u64) -> u32 {
        self.threshold.unwrap_or_else(|| {
            optimal_threshold(documents, keywords).min(PaperSegment::MAX_THRESHOLD)
        })
    }

    fn confirm(&self) -> Result<()> {
        let threshold = self.threshold.unwrap_or(1);
        confirm_limit("the threshold", threshold.into(), PaperSegment::MAX_THRESHOLD.into())?;
        confirm_limit("the unit keyword length", self.unit.into(), PaperSegment::MAX_UNIT.into())?;
        confirm_limit(
            "the blocks in a cell",
            self.cell_blocks.into(),
            PaperSegment::CELL_BLOCKS.into(),
        )
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Opening,
    Packing,
    Documents,
    Keywords,
    Addresses,
    Checking,
    Copying,
    Caching,
}

/// Hears how a build is getting on. `()` hears nothing.
pub trait Progress: Sync {
    fn start(&self, _stage: Stage, _steps: u64) {}
    fn advance(&self, _steps: u64) {}
}

impl Progress for () {}
