//! The indexer's stages as Hadoop streaming tasks. They read plaintext and one segment's keys.

use std::io::{self, BufWriter, Write};
use std::process::ExitCode;

use anyhow::Result;
use clap::Parser;
use hushdex_indexer::job::Task;

/// Runs one task of scripts/index.sh, from standard input to standard output.
#[derive(Parser)]
#[command(name = "hushdex-indexer", version)]
#[command(
    after_help = "Example:\n  hadoop jar hadoop-streaming.jar -files hushdex-indexer,layout.json -input packed \\\n    -output ids -mapper 'hushdex-indexer ids-map' -reducer 'hushdex-indexer ids-reduce'"
)]
struct Arguments {
    task: Task,
}

fn main() -> ExitCode {
    hushdex_parsers::serve_if_asked();
    hushdex_streaming::exit_code("hushdex-indexer", run(Arguments::parse().task))
}

fn run(task: Task) -> Result<()> {
    let mut out = BufWriter::with_capacity(256 << 10, io::stdout().lock());
    task.run(&mut io::stdin().lock(), &mut out)?;
    Ok(out.flush()?)
}
