//! The options that say how a collection is laid out and built.

use clap::{Args, ValueEnum, value_parser};
use hushdex_scheme::paper::PaperSegment;
use hushdex_scheme::{self as scheme, Segment};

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
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..=i64::from(PaperSegment::MAX_THRESHOLD)))]
    threshold: Option<u32>,
    /// What masks the index [default: aes]
    #[arg(long, value_enum)]
    oracle: Option<Oracle>,
    /// Give a document one address in the update index for every BYTES of it [default: 20]
    #[arg(long, value_name = "BYTES", value_parser = value_parser!(u32).range(1..=i64::from(PaperSegment::MAX_UNIT)))]
    unit_length: Option<u32>,
    /// Memory for the build; the rest of its index waits, encrypted, in TMPDIR [default: 1024]
    #[arg(long, value_name = "MIB", value_parser = value_parser!(u32).range(512..))]
    memory: Option<u32>,
}

impl Layout {
    pub fn parsed(&self) -> hushdex_client::Layout {
        let mut layout = hushdex_client::Layout::default();
        layout.scheme = self.scheme.map(Into::into);
        layout.compress = self.compression.map(|it| it == Compression::Zstd);
        layout.updates = self.updates.map(Into::into);
        layout.padding = self.padding.map(Into::into);
        layout.fields = self.fields.map(Into::into);
        layout.regions = self.regions;
        layout.threshold = self.threshold;
        layout.oracle = self.oracle.map(Into::into);
        layout.unit = self.unit_length;
        layout.memory = self.memory.map(|mebibytes| u64::from(mebibytes) << 20);
        layout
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
