//! The layout that a user asks for, and the [`Options`] that it comes to.

use hushdex_scheme::paper::Padding;
use hushdex_scheme::{Fields, Manifest, Oracle, Scheme, Segment, Updates};

use crate::{Error, Options, PackedOptions, PaperOptions, Result, SchemeOptions};

/// How a collection is to be laid out. What is left as `None` stays as the collection has it, or gets its
/// default in a new collection.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Choices {
    /// How the index is built.
    pub scheme: Option<Scheme>,
    /// Whether a packed collection's documents are compressed.
    pub compress: Option<bool>,
    /// How a collection of the paper's scheme changes.
    pub updates: Option<Updates>,
    /// How the paper's scheme hides the frequencies of keywords.
    pub padding: Option<Padding>,
    /// What is searchable.
    pub fields: Option<Fields>,
    /// How many parts the index is split into.
    pub regions: Option<u16>,
    /// The length of the paper's shortest list. With `None`, each build works it out afresh.
    pub threshold: Option<u32>,
    /// What masks the paper's index.
    pub oracle: Option<Oracle>,
    /// The paper's unit keyword length, in bytes.
    pub unit: Option<u32>,
    /// How many bytes of heap the build aims at.
    pub memory: Option<u64>,
}

impl Choices {
    /// The options of a new collection that `index` makes. It is packed, unless the scheme is chosen, or
    /// something that only the paper's scheme has.
    #[doc(hidden)]
    pub fn for_index(&self) -> Result<Options> {
        let is_paper = self.updates.is_some()
            || self.oracle.is_some()
            || self.misfit(Scheme::Packed).is_some();
        let scheme = if is_paper { Scheme::Paper } else { Scheme::Packed };
        self.over(self.scheme.unwrap_or(scheme).into())
    }

    /// The options of a new collection that `sync` makes. It is packed, unless the scheme is chosen.
    #[doc(hidden)]
    pub fn for_sync(&self) -> Result<Options> {
        self.over(self.scheme.unwrap_or(Scheme::Packed).into())
    }

    /// The options for rebuilding a collection.
    #[doc(hidden)]
    pub fn for_rebuild(&self, manifest: &Manifest) -> Result<Options> {
        // A hold's query would then match other documents than it did.
        if manifest.has_holds && self.fields.is_some_and(|fields| fields != manifest.fields) {
            return Err(Error::FieldsUnderHold);
        }
        self.over(Options::of(manifest))
    }

    /// Fails unless a collection is laid out as was chosen. A cron line may repeat its first options.
    #[doc(hidden)]
    pub fn confirm(&self, manifest: &Manifest) -> Result<()> {
        let known = Options::of(manifest);
        let asked = self.for_rebuild(manifest)?;
        let has_threshold = |threshold| {
            let mut segments = manifest.segments.iter().flat_map(Segment::paper);
            segments.any(|segment| segment.threshold == threshold)
        };
        let is_same_scheme = match asked.scheme {
            SchemeOptions::Paper(paper) => {
                known.scheme == SchemeOptions::Paper(PaperOptions { threshold: None, ..paper })
                    && (paper.updates == Updates::ForwardPrivate
                        || self.threshold.is_none_or(has_threshold))
            }
            SchemeOptions::Packed(_) => known.scheme == asked.scheme,
        };
        let is_same =
            is_same_scheme && asked.fields == known.fields && asked.regions == known.regions;
        if is_same { Ok(()) } else { Err(Error::OtherLayout) }
    }

    fn over(&self, base: Options) -> Result<Options> {
        let scheme = self.scheme.unwrap_or(base.scheme());
        if let Some((option, cause)) = self.misfit(scheme) {
            return Err(Error::Misfit { option, scheme, cause });
        }
        Ok(Options {
            fields: self.fields.unwrap_or(base.fields),
            regions: self.regions.unwrap_or(base.regions),
            memory: self.memory.unwrap_or(base.memory),
            scheme: match scheme {
                Scheme::Paper => SchemeOptions::Paper(self.paper_over(&base)),
                Scheme::Packed => SchemeOptions::Packed(self.packed_over(&base)),
            },
            ..base
        })
    }

    /// A packed collection that is rebuilt in the paper's scheme stays forward-private by default.
    fn paper_over(&self, base: &Options) -> PaperOptions {
        let paper = base.paper().unwrap_or_default();
        PaperOptions {
            threshold: self.threshold,
            oracle: self.oracle.unwrap_or(paper.oracle),
            cell_blocks: paper.cell_blocks,
            unit: self.unit.unwrap_or(paper.unit),
            padding: self.padding.unwrap_or(paper.padding),
            updates: self.updates.unwrap_or(base.updates()),
        }
    }

    fn packed_over(&self, base: &Options) -> PackedOptions {
        let packed = base.packed().unwrap_or_default();
        PackedOptions { compress: self.compress.unwrap_or(packed.compress), ..packed }
    }

    /// An option that was chosen and that the scheme lacks, and why it does.
    fn misfit(&self, scheme: Scheme) -> Option<(&'static str, &'static str)> {
        let lacked = match scheme {
            Scheme::Paper => vec![(
                self.compress == Some(true),
                "--compression zstd",
                "it pads each document for its keywords",
            )],
            Scheme::Packed => vec![
                (
                    self.updates == Some(Updates::InPlace),
                    "--updates in-place",
                    "its segments never change, so that they can be verified",
                ),
                (self.padding.is_some(), "--padding", "it pads each list to a power of two"),
                (
                    self.threshold.is_some(),
                    "--threshold",
                    "it takes a list or a bitmap, whichever is shorter",
                ),
                (self.unit.is_some(), "--unit-length", "it has no update index"),
                (self.oracle == Some(Oracle::Hmac), "--oracle hmac", "it masks with AES alone"),
            ],
        };
        lacked.into_iter().find_map(|(is_given, option, cause)| is_given.then_some((option, cause)))
    }
}
