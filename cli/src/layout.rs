//! The options that say how a collection is laid out and built.

use anyhow::{Result, bail, ensure};
use clap::{Args, ValueEnum, value_parser};
use hushdex_indexer::Options;
use hushdex_scheme::{self as scheme, Manifest, Segment};

#[derive(Args)]
pub struct Layout {
    /// How the index is built [default: packed; for `index`, paper if an option of that scheme is given]
    #[arg(long, value_enum)]
    scheme: Option<Scheme>,

    /// How a packed collection's documents are stored [default: zstd]
    #[arg(long, value_enum)]
    compression: Option<Compression>,

    /// How a collection of the paper's scheme changes [default: in-place]
    #[arg(long, value_enum)]
    updates: Option<Updates>,
    /// How the paper's scheme hides keywords' frequencies [default: two-class]
    #[arg(long, value_enum)]
    padding: Option<Padding>,
    /// What is searchable [default: all]
    #[arg(long, value_enum)]
    fields: Option<Fields>,
    /// How many parts to split the index into, for servers to search side by side [default: 1]
    #[arg(long, value_name = "M", value_parser = value_parser!(u16).range(1..=i64::from(Segment::MAX_REGIONS)))]
    regions: Option<u16>,
    /// The length of the shortest list [default: the paper's optimum for the documents at hand]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(Segment::MAX_THRESHOLD)))]
    threshold: Option<u32>,
    /// What masks the index [default: aes]
    #[arg(long, value_enum)]
    oracle: Option<Oracle>,
    /// Give a document one address in the update index for every BYTES of it [default: 20]
    #[arg(long, value_name = "BYTES", value_parser = value_parser!(u32).range(1..=i64::from(Segment::MAX_UNIT)))]
    unit_length: Option<u32>,
    /// Memory for the build; the rest of its index waits, encrypted, in TMPDIR [default: 2048]
    #[arg(long, value_name = "MIB", value_parser = value_parser!(u32).range(512..))]
    memory: Option<u32>,
}

impl Layout {
    /// The options of a new collection that `index` makes. It is packed, unless `--scheme` or an option that
    /// only the paper's scheme has says otherwise.
    pub fn for_index(&self) -> Result<Options> {
        let is_paper = self.updates.is_some()
            || self.oracle.is_some()
            || self.misfit(scheme::Scheme::Packed).is_some();
        let scheme = if is_paper { scheme::Scheme::Paper } else { scheme::Scheme::Packed };
        self.over(Options { scheme, ..Options::default() })
    }

    /// `base`, with what was given in place of its own.
    pub fn over(&self, base: Options) -> Result<Options> {
        let options = Options {
            scheme: self.scheme.map_or(base.scheme, Into::into),
            compress: self.compression.map_or(base.compress, |it| it == Compression::Zstd),
            updates: self.updates.map_or(base.updates, Into::into),
            padding: self.padding.map_or(base.padding, Into::into),
            fields: self.fields.map_or(base.fields, Into::into),
            regions: self.regions.unwrap_or(base.regions),
            threshold: self.threshold,
            oracle: self.oracle.map_or(base.oracle, Into::into),
            unit: self.unit_length.unwrap_or(base.unit),
            memory: self.memory.map_or(base.memory, |mebibytes| u64::from(mebibytes) << 20),
            ..base
        };
        match self.misfit(options.scheme) {
            Some((option, cause)) => {
                bail!("{option} does not go with the {} scheme: {cause}", options.scheme)
            }
            None => Ok(options),
        }
    }

    /// Fails unless a collection is laid out as was asked. A cron line may repeat its first options.
    pub fn confirm(&self, manifest: &Manifest) -> Result<()> {
        let shape = |it: &Options| {
            (
                it.scheme,
                it.compress,
                it.updates(),
                it.padding,
                it.fields,
                it.regions,
                it.oracle,
                it.unit,
            )
        };
        let (known, segments) = (Options::of(manifest), &manifest.segments);
        let asked = self.over(known.clone())?;
        let has_threshold =
            |threshold| segments.iter().any(|segment| segment.threshold == threshold);
        let is_same = shape(&asked) == shape(&known)
            && (asked.updates == scheme::Updates::ForwardPrivate
                || self.threshold.is_none_or(has_threshold));
        ensure!(
            is_same,
            "the collection is laid out otherwise; leave those options out, or give them to `hushdex compact`"
        );
        Ok(())
    }

    /// An option that was given and that the scheme lacks, and why it does.
    fn misfit(&self, scheme: scheme::Scheme) -> Option<(&str, &str)> {
        let lacked = match scheme {
            scheme::Scheme::Paper => vec![(
                self.compression == Some(Compression::Zstd),
                "--compression zstd",
                "it pads each document for its keywords",
            )],
            scheme::Scheme::Packed => vec![
                (
                    matches!(self.updates, Some(Updates::InPlace)),
                    "--updates in-place",
                    "its segments never change, so that they can be verified",
                ),
                (self.padding.is_some(), "--padding", "it pads each list to a power of two"),
                (
                    self.threshold.is_some(),
                    "--threshold",
                    "it takes a list or a bitmap, whichever is shorter",
                ),
                (self.unit_length.is_some(), "--unit-length", "it has no update index"),
                (
                    matches!(self.oracle, Some(Oracle::Hmac)),
                    "--oracle hmac",
                    "it masks with AES alone",
                ),
            ],
        };
        lacked
            .into_iter()
            .find(|(is_given, ..)| *is_given)
            .map(|(_, option, cause)| (option, cause))
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Compression {
    /// Each document by itself. Its stored size shows something of how much it repeats itself
    Zstd,
    /// Choose this if a message may hold both a stranger's text and a secret
    None,
}

/// The scheme's choices again, with their help, so that the scheme need not know of clap.
macro_rules! choices {
    ($($name:ident for $choice:ty { $($(#[$help:meta])* $value:ident,)* })*) => {$(
        #[derive(Clone, Copy, ValueEnum)]
        enum $name {
            $($(#[$help])* $value,)*
        }

        impl From<$name> for $choice {
            fn from(choice: $name) -> Self {
                match choice {
                    $($name::$value => Self::$value,)*
                }
            }
        }
    )*};
}

choices! {
    Scheme for scheme::Scheme {
        /// As in the paper. It can be updated in place, and hides frequencies best
        Paper,
        /// Smaller than the mail, verified, and quick to show the newest hits
        Packed,
    }
    Updates for scheme::Updates {
        /// By the paper's protocols. An old trapdoor opens later additions
        InPlace,
        /// Each addition is a new segment. Choose this if outsiders can send you mail
        ForwardPrivate,
    }
    Padding for scheme::paper::Padding {
        /// The server sees whether each keyword is rare or common
        TwoClass,
        /// A far smaller index. The server sees each keyword's frequency within a factor of four
        Tiered,
    }
    Fields for scheme::Fields {
        /// Subject, body, attachments, From, To, Cc and Bcc; and fields such as from: and date:
        All,
        /// The subject and the body alone, as in the paper
        None,
    }
    Oracle for scheme::Oracle {
        /// AES-256-CTR
        Aes,
        /// HMAC-SHA256, as in the paper
        Hmac,
    }
}
