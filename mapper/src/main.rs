//! The paper's region server, as a Hadoop streaming mapper. It holds no key.

mod collect;
mod scan;
mod search;
mod update;
mod whole;

use std::io::{self, BufWriter, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::Result;
use clap::{Parser, Subcommand};
use hushdex_store::read_envelope;

/// Scans the rows of a hushdex region export on standard input. Holds no key.
///
/// The rows may be text, or what HBase's Export wrote: the file, or its records as `rawbytes`.
#[derive(Parser)]
#[command(name = "hushdex-mapper", version)]
#[command(
    after_help = "Example:\n  cd export; hushdex trapdoor meeting > trapdoors.jsonl\n  cat search/* | hushdex-mapper search | sort | hushdex-reducer search"
)]
struct Arguments {
    #[command(subcommand)]
    task: Task,
    /// The export's manifest
    #[arg(long, global = true, value_name = "FILE", default_value = "manifest.json")]
    manifest: PathBuf,
}

#[derive(Subcommand)]
enum Task {
    /// Read the search table, and write the ids that each trapdoor opens
    #[command(
        after_help = "Example:\n  cat search/* | hushdex-mapper search --trapdoors trapdoors.jsonl > partial"
    )]
    Search {
        /// Lines written by `hushdex trapdoor`
        #[arg(long, value_name = "FILE", default_value = "trapdoors.jsonl")]
        trapdoors: PathBuf,
    },
    /// Read the documents table, and pass on the sealed documents that a search found
    #[command(
        after_help = "Example:\n  cat documents/* | hushdex-mapper collect --hits hits.txt > collected"
    )]
    Collect {
        /// Lines of ids, as the search job writes them
        #[arg(long, value_name = "FILE", default_value = "hits.txt")]
        hits: PathBuf,
        /// Pass on only each document's sealed name and date
        #[arg(long)]
        summaries: bool,
    },
    /// Pass on the cells that an update needs next
    #[command(
        after_help = "Example:\n  cat helper/* | hushdex-mapper select --excerpt excerpt > selected"
    )]
    Select {
        #[arg(long, value_name = "FILE", default_value = "excerpt")]
        excerpt: PathBuf,
    },
    /// Write every cell that a change set leaves as it is into part files, with a report, in the task's
    /// output folder
    #[command(
        after_help = "Example:\n  cat search/* | hushdex-mapper rewrite --change change.json"
    )]
    Rewrite {
        #[arg(long, value_name = "FILE", default_value = "change.json")]
        change: PathBuf,
        /// The input is not rows, but the paths of sorted part files
        #[arg(long)]
        list: bool,
    },
    /// Verify and count every row; needs no manifest
    #[command(after_help = "Example:\n  cat */* | hushdex-mapper audit > audits")]
    Audit,
    /// Write every row to an empty HBase store, where it waits for the reducer's commit
    #[command(
        after_help = "Example:\n  cat */* | hushdex-mapper load --store hbase://localhost:16000/mail > audits"
    )]
    Load {
        #[arg(long, value_name = "hbase://HOST:PORT/NAME")]
        store: PathBuf,
    },
}

fn main() -> ExitCode {
    hushdex_streaming::exit_code("hushdex-mapper", run(Arguments::parse()))
}

fn run(arguments: Arguments) -> Result<()> {
    let manifest = || read_envelope(&arguments.manifest);
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    match arguments.task {
        Task::Search { trapdoors } => search::run(&manifest()?, &trapdoors, &mut out)?,
        Task::Collect { hits, summaries } => {
            collect::run(&manifest()?, &hits, summaries, &mut out)?
        }
        Task::Select { excerpt } => update::select(&manifest()?, &excerpt, &mut out)?,
        Task::Rewrite { change, list } => update::rewrite(&manifest()?, &change, list)?,
        Task::Audit => whole::audit(&mut out)?,
        Task::Load { store } => whole::load(&manifest()?, &store, &mut out)?,
    }
    Ok(out.flush()?)
}
