//! The options that say how a collection is laid out and built.

use clap::{Args, ValueEnum, value_parser};
use hushdex_indexer::Options;
use hushdex_scheme::{self as scheme, Segment};

#[derive(Args)]
pub struct Layout {
    /// How the collection changes [default: in-place]
    #[arg(long, value_enum)]
    updates: Option<Updates>,
    /// How keywords' frequencies are hidden [default: two-class]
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
    /// `base`, with what was given in place of its own.
    pub fn over(&self, base: Options) -> Options {
        Options {
            updates: self.updates.map_or(base.updates, Into::into),
            padding: self.padding.map_or(base.padding, Into::into),
            fields: self.fields.map_or(base.fields, Into::into),
            regions: self.regions.unwrap_or(base.regions),
            threshold: self.threshold,
            oracle: self.oracle.map_or(base.oracle, Into::into),
            unit: self.unit_length.unwrap_or(base.unit),
            memory: self.memory.map_or(base.memory, |mebibytes| u64::from(mebibytes) << 20),
            ..base
        }
    }
}

/// The scheme's choices again, with their help, so that the scheme need not know of clap.
macro_rules! choices {
    ($($name:ident { $($(#[$help:meta])* $value:ident,)* })*) => {$(
        #[derive(Clone, Copy, ValueEnum)]
        enum $name {
            $($(#[$help])* $value,)*
        }

        impl From<$name> for scheme::$name {
            fn from(choice: $name) -> Self {
                match choice {
                    $($name::$value => Self::$value,)*
                }
            }
        }
    )*};
}

choices! {
    Updates {
        /// By the paper's protocols. An old trapdoor opens later additions
        InPlace,
        /// Each addition is a new segment. Choose this if outsiders can send you mail
        ForwardPrivate,
    }
    Padding {
        /// The server sees whether each keyword is rare or common
        TwoClass,
        /// A far smaller index. The server sees each keyword's frequency within a factor of four
        Tiered,
    }
    Fields {
        /// Subject, body, attachments, From, To, Cc and Bcc; and fields such as from: and date:
        All,
        /// The subject and the body alone, as in the paper
        None,
    }
    Oracle {
        /// AES-256-CTR
        Aes,
        /// HMAC-SHA256, as in the paper
        Hmac,
    }
}
