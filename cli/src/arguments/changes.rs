//! The options of the commands that store or delete documents.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::Args;

use super::Inputs;
use crate::layout::Layout;

#[derive(Args)]
pub struct Index {
    #[command(flatten)]
    pub inputs: Inputs,
    #[command(flatten)]
    pub layout: Layout,
}

#[derive(Args)]
pub struct Sync {
    /// Delete the documents that the paths no longer have, for good
    #[arg(long)]
    pub delete: bool,

    /// Delete them even if a folder is empty, a path or an mbox has lost most of its documents, or a
    /// path is not given
    #[arg(long, requires = "delete")]
    pub force: bool,

    /// Let a changed file take the place of its earlier version, which is then gone for good
    #[arg(long)]
    pub replace: bool,

    /// Print what would be done, and change nothing
    #[arg(long)]
    pub dry_run: bool,

    #[arg(long, help = READMIT)]
    pub readmit: bool,

    /// Print the outcome as one JSON object, even if it is an error
    #[arg(long)]
    pub json: bool,

    /// Say nothing unless something needs attention, as for cron
    #[arg(short, long)]
    pub quiet: bool,

    #[command(flatten)]
    pub index: Index,

    #[command(flatten)]
    pub login: super::Login,

    /// Commit after so many messages of an account at most [default: 50000]
    #[arg(long, value_name = "MESSAGES", help_heading = "IMAP")]
    pub batch: Option<std::num::NonZeroUsize>,
}

const READMIT: &str =
    "Add to a group although a document that had been moved out of it was dropped as damaged";
const ROUNDS: &str = "Running one round at a time";

#[derive(Args)]
pub struct Add {
    #[command(flatten)]
    pub inputs: Inputs,
    /// Replace a document of the same name that has other bytes, or is in another group than given.
    /// No message takes the place of a different one
    #[arg(long)]
    pub replace: bool,
    #[arg(long, help = READMIT)]
    pub readmit: bool,
    /// Add even the documents that `erase` has erased
    #[arg(long)]
    pub unerase: bool,
    /// Round one: write the request for `reserve`, and change nothing
    #[arg(long, value_name = "FILE", group = "round", help_heading = ROUNDS)]
    pub request: Option<PathBuf>,
    /// Round two: read the offer that `reserve` wrote
    #[arg(long, value_name = "FILE", requires = "token", conflicts_with = "request", help_heading = ROUNDS)]
    pub offer: Option<PathBuf>,
    /// Round two, or the only one if updates are forward-private: write the token for `commit`
    #[arg(long, value_name = "FILE", group = "round", help_heading = ROUNDS)]
    pub token: Option<PathBuf>,
    /// Look names up in an export instead of the store
    #[arg(long, value_name = "DIR", requires = "round", help_heading = ROUNDS)]
    pub export: Option<PathBuf>,
    #[command(flatten)]
    pub login: super::Login,
}

#[derive(Args)]
pub struct Delete {
    #[arg(required_unless_present = "from", value_name = "NAME")]
    pub names: Vec<OsString>,
    /// Read names from a file, one a line; - is standard input
    #[arg(long, value_name = "FILE")]
    pub from: Option<PathBuf>,
    /// Print what would be deleted, and change nothing
    #[arg(long, conflicts_with = "token")]
    pub dry_run: bool,
    /// Write the token for `commit`, and change nothing
    #[arg(long, value_name = "FILE", help_heading = ROUNDS)]
    pub token: Option<PathBuf>,
    /// Look names up in an export instead of the store
    #[arg(long, value_name = "DIR", requires = "token", help_heading = ROUNDS)]
    pub export: Option<PathBuf>,
}
