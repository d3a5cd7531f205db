use hushdex_corpus::Root;
use hushdex_scheme::packed::Layout;
use hushdex_scheme::paper::{Padding, optimal_threshold};
use hushdex_scheme::{Fields, Manifest, Oracle, Scheme, Segment, Updates};
use serde::{Deserialize, Serialize};

use crate::Result;
use crate::error::confirm_limit;

/// How a segment is laid out.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Options {
    pub regions: u16,
    /// `None` takes the optimum of the paper's theorem.
    pub threshold: Option<u32>,
    pub oracle: Oracle,
    pub cell_blocks: u32,
    /// The paper's unit keyword length, in bytes.
    pub unit: u32,
    pub fields: Fields,
    pub padding: Padding,
    pub updates: Updates,
    /// Whether the groups are the top folders, so that additions can go on in that way.
    pub top_folders: bool,
    /// Bytes of heap for a build in this process. It changes no row.
    pub memory: u64,
    /// The packed scheme takes no threshold, oracle, blocks, unit or padding, and is forward-private.
    pub scheme: Scheme,
    /// Whether a packed collection's documents are compressed.
    pub compress: bool,
    /// The most documents in a packed segment.
    pub segment_documents: u32,
    /// For a new collection: the paths that its documents come from.
    pub roots: Vec<Root>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            regions: 1,
            threshold: None,
            oracle: Oracle::Aes,
            cell_blocks: Segment::CELL_BLOCKS,
            unit: Self::UNIT,
            fields: Fields::All,
            padding: Padding::TwoClass,
            updates: Updates::InPlace,
            top_folders: false,
            memory: 2 << 30,
            scheme: Scheme::Paper,
            compress: true,
            roots: Vec::new(),
            segment_documents: Layout::MAX_CAPACITY,
        }
    }
}

impl Options {
    /// It makes Enron's documents and update index smallest together.
    pub const UNIT: u32 = 20;

    /// As a collection is laid out, but for the threshold, which suits only one size.
    pub fn of(manifest: &Manifest) -> Self {
        let options =
            Self { fields: manifest.fields, updates: manifest.updates, ..Self::default() };
        match manifest.segments.first() {
            None => options,
            Some(&Segment {
                regions, packed: Some(Layout { capacity, compressed, .. }), ..
            }) => Self {
                regions,
                scheme: Scheme::Packed,
                compress: compressed,
                segment_documents: capacity,
                ..options
            },
            Some(&Segment { regions, oracle, padding, cell_blocks, unit, .. }) => {
                Self { regions, oracle, padding, cell_blocks, unit, ..options }
            }
        }
    }

    /// How the collection will change.
    pub fn updates(&self) -> Updates {
        if self.scheme == Scheme::Packed { Updates::ForwardPrivate } else { self.updates }
    }

    pub(crate) fn threshold_for(&self, documents: u32, keywords: u64) -> u32 {
        self.threshold
            .unwrap_or_else(|| optimal_threshold(documents, keywords).min(Segment::MAX_THRESHOLD))
    }

    /// How many postings a build may hold in each of two orders: by document, and by keyword.
    pub(crate) fn postings_in_memory(&self, documents: usize) -> usize {
        // What cannot spill: the batches under way and the vocabulary; names, paths and digests.
        let fixed = (256 << 20) + 400 * documents as u64;
        let spare = self.memory.saturating_sub(fixed).max(self.memory / 8);
        (spare as usize / (2 * size_of::<u32>())).max(1)
    }

    pub(crate) fn confirm(&self) -> Result<()> {
        let threshold = self.threshold.unwrap_or(1);
        confirm_limit(
            "the documents in a segment",
            self.segment_documents.into(),
            Layout::MAX_CAPACITY.into(),
        )?;
        confirm_limit("the number of regions", self.regions.into(), Segment::MAX_REGIONS.into())?;
        confirm_limit("the threshold", threshold.into(), Segment::MAX_THRESHOLD.into())?;
        confirm_limit("the unit keyword length", self.unit.into(), Segment::MAX_UNIT.into())?;
        confirm_limit("the blocks in a cell", self.cell_blocks.into(), Segment::CELL_BLOCKS.into())
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Stage {
    Opening,
    Packing,
    Documents,
    Keywords,
    Addresses,
}

/// Hears how a build is getting on. `()` hears nothing.
pub trait Progress: Sync {
    fn start(&self, _stage: Stage, _steps: u64) {}
    fn advance(&self, _steps: u64) {}
}

impl Progress for () {}
