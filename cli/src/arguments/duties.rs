//! The options of the commands that erase, hold, restore and account for documents.

use std::path::PathBuf;

use clap::builder::NonEmptyStringValueParser;
use clap::{Args, ValueEnum};

#[derive(Args)]
pub struct Erase {
    /// A query, as for `search`
    #[arg(required = true)]
    pub query: Vec<String>,
    /// Print what would be erased, and change nothing
    #[arg(long, conflicts_with = "yes")]
    pub dry_run: bool,
    /// Do not ask
    #[arg(long)]
    pub yes: bool,
}

#[derive(Args)]
pub struct Hold {
    /// A name for the new hold
    #[arg(required_unless_present_any = ["release", "list"], requires = "query", value_parser = NonEmptyStringValueParser::new())]
    pub name: Option<String>,
    /// A query, as for `search`. Its days are those of this machine's time zone, wherever it is evaluated
    pub query: Vec<String>,
    /// Release this hold. Its documents can then be removed, unless another keeps them
    #[arg(long, value_name = "NAME", conflicts_with_all = ["name", "list"])]
    pub release: Option<String>,
    /// List the holds, each on a line with its count of documents, day, time zone and query, between tabs
    #[arg(long, conflicts_with = "name")]
    pub list: bool,
}

#[derive(Args)]
pub struct Restore {
    /// A new folder
    #[arg(value_name = "DIR")]
    pub folder: PathBuf,
    /// A query, as for `search` [default: every document that the key opens]
    pub query: Vec<String>,
    #[arg(long, value_enum, default_value = "maildir")]
    pub format: RestoreFormat,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum RestoreFormat {
    /// One Maildir, with a subfolder for each folder; what is not mail goes into files/
    Maildir,
    /// An mbox for each folder; what is not mail goes into files/
    Mbox,
    /// Each document's original bytes, where its source last had it
    Files,
}

#[derive(Args)]
pub struct Sources {
    /// Print one JSON object for each source
    #[arg(long)]
    pub json: bool,
    /// Forget a source that is gone for good. Its documents stay
    #[arg(long, value_name = "SOURCE", conflicts_with = "json")]
    pub forget: Option<PathBuf>,
}
