//! What `scripts/index.sh` and `scripts/compact.sh` call between their jobs.

use std::num::NonZeroU32;
use std::path::PathBuf;

use clap::Subcommand;

use super::Inputs;
use crate::layout::Layout;

#[derive(Subcommand)]
pub enum IndexStep {
    Intend {
        #[arg(long)]
        revoke: Vec<String>,
    },
    Begin {
        #[command(flatten)]
        layout: Layout,
        #[arg(long)]
        reducers: u16,
        #[arg(long)]
        previous: Option<PathBuf>,
        #[arg(long, requires = "previous")]
        revoke: Vec<String>,
        #[arg(long)]
        segment_size: Option<NonZeroU32>,
    },
    Scheme,
    Sources(Inputs),
    Packed,
    Segments {
        marker: PathBuf,
        corpus: String,
    },
    Rebuild {
        scope: PathBuf,
        export: String,
    },
    Ids {
        marker: PathBuf,
    },
    Threshold,
    Finish {
        out: PathBuf,
    },
}
