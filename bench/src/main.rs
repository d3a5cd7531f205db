//! One part of the benchmark. `run.sh` builds it, and puts the hushdex binaries on the path.

mod collection;
mod mail;
mod measure;
mod parts;
mod peers;
mod report;
mod served;

use std::path::{Path, PathBuf};

use anyhow::Result;
use clap::{Parser, ValueEnum};
use hushdex_scheme::Fields;

use crate::mail::Mail;

#[derive(Parser)]
struct Arguments {
    /// A folder of mailboxes
    corpus: PathBuf,
    part: Part,
    /// The sizes to measure, in copies of the corpus
    #[arg(long, value_delimiter = ',', default_value = "1,4,40", value_parser = clap::value_parser!(u32).range(1..))]
    copies: Vec<u32>,
}

#[derive(Clone, Copy, ValueEnum)]
enum Part {
    Limits,
    Packed,
    Phrases,
    Peers,
    Paper,
    Private,
    Duties,
    Imap,
    Server,
    Hbase,
    PackedJobs,
    PaperJobs,
}

fn main() -> Result<()> {
    let Arguments { corpus, part, mut copies } = Arguments::parse();
    copies.sort_unstable();
    let most = copies[copies.len() - 1];
    match part {
        Part::Limits => parts::limits::run(),
        Part::Packed => parts::packed::run(&Mail::read(&corpus, Fields::All)?, &copies),
        Part::Phrases => parts::phrases::run(&Mail::read(&corpus, Fields::All)?),
        Part::Peers => parts::peers::run(&Mail::read(&corpus, Fields::None)?, &copies),
        Part::Paper => parts::paper::run(&Mail::read(&corpus, Fields::None)?),
        Part::PackedJobs => parts::jobs::run(&Mail::read(&corpus, Fields::All)?, &copies, "packed"),
        Part::PaperJobs => parts::jobs::run(&Mail::read(&corpus, Fields::All)?, &copies, "paper"),
        Part::Private => parts::private::run(&Mail::read(&corpus, Fields::All)?, most),
        Part::Duties => parts::duties::run(&Mail::read(&corpus, Fields::All)?, &copies),
        Part::Imap => parts::imap::run(&Mail::read(&corpus, Fields::All)?),
        Part::Server => parts::server::run(&Mail::read(&corpus, Fields::All)?, most),
        Part::Hbase => parts::hbase::run(&Mail::read(&corpus, Fields::None)?, most),
    }
}

fn in_project(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path)
}
