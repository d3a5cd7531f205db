//! The paper's master, as a Hadoop streaming reducer and combiner. It holds no key.

mod planning;
mod pruning;
mod union;
mod update;
mod whole;

use std::io::{self, BufWriter, Read, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, Result};
use clap::{Parser, Subcommand};
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{StoredManifest, Table};
use hushdex_server::job::{
    Excerpt, Record, SavedResults, Scope, bulk_to_collect, read_trapdoors, to_collect,
};
use hushdex_store::hbase::HBase;
use hushdex_store::{AtPath, export, read_envelope};

use crate::union::{split_audits, unite_hits};

/// Merges the sorted output of hushdex-mapper on standard input, and writes a receipt only if the
/// mappers saw every row exactly once. Results without one are refused. Holds no key.
#[derive(Parser)]
#[command(name = "hushdex-reducer", version)]
#[command(
    after_help = "Example:\n  cd export; hushdex trapdoor meeting > trapdoors.jsonl\n  cat search/* | hushdex-mapper search | sort | hushdex-reducer search"
)]
struct Arguments {
    #[command(subcommand)]
    task: Task,
    /// The export's manifest
    #[arg(long, global = true, value_name = "FILE", default_value = "manifest.json")]
    manifest: PathBuf,
    /// What `choose` wrote, if the mappers read only some parts
    #[arg(long, global = true, value_name = "FILE")]
    scope: Option<PathBuf>,
}

#[derive(Subcommand)]
enum Task {
    /// Unite each trapdoor's partial lists, and write a receipt if the search table was whole
    #[command(
        after_help = "Example:\n  sort partial | hushdex-reducer search --trapdoors trapdoors.jsonl > hits.txt"
    )]
    Search {
        /// The lines that the mappers were given
        #[arg(long, value_name = "FILE", default_value = "trapdoors.jsonl")]
        trapdoors: PathBuf,
    },
    /// Unite partial lists and pass the audits on: the search job's combiner
    #[command(after_help = "Example:\n  sort partial | hushdex-reducer combine")]
    Combine,
    /// Pass on collected documents, if the documents table was whole
    #[command(after_help = "Example:\n  sort collected | hushdex-reducer collect")]
    Collect,
    /// Add selected cells to an excerpt, and run the server's half of an update on it
    #[command(
        after_help = "Example:\n  sort selected | hushdex-reducer serve --excerpt excerpt --token token.json"
    )]
    Serve {
        #[arg(long, value_name = "FILE", default_value = "excerpt")]
        excerpt: PathBuf,
        /// A request or an update token
        #[arg(long, value_name = "FILE")]
        token: Option<PathBuf>,
    },
    /// Fail unless every table was whole
    #[command(after_help = "Example:\n  sort audits | hushdex-reducer confirm")]
    Confirm {
        /// Then commit the rows that the mappers loaded into this store
        #[arg(long, value_name = "hbase://HOST:PORT/NAME")]
        store: Option<PathBuf>,
    },
    /// Outside a job: print the credentials with which tasks reach HBase as you. They are secret
    #[command(
        after_help = "Example:\n  hushdex-reducer credentials hbase://localhost:16000/mail > credentials.json"
    )]
    Credentials {
        #[arg(value_name = "hbase://HOST:PORT/NAME")]
        store: String,
    },
    /// Outside a job: print the manifest of an export of either format
    #[command(after_help = "Example:\n  hushdex-reducer manifest export/ > manifest.json")]
    Manifest { export: PathBuf },
    /// Outside a job: print the scheme of an export's collection
    #[command(after_help = "Example:\n  hushdex-reducer --manifest export/manifest.json scheme")]
    Scheme,
    /// Outside a job: print how an export's collection is updated
    #[command(after_help = "Example:\n  hushdex-reducer --manifest export/manifest.json updates")]
    Updates,
    /// Outside a job: print the tables and files that a job must read, and write them to --scope
    #[command(
        after_help = "Example:\n  cd export; hushdex-reducer choose --trapdoors trapdoors.jsonl --scope scope.json"
    )]
    Choose {
        #[command(flatten)]
        files: planning::Files,
        #[command(flatten)]
        need: planning::Need,
    },
    /// Outside a job: given the reports of `hushdex-mapper rewrite`, write the rest of the next generation
    #[command(
        after_help = "Example:\n  cat reports/* | hushdex-reducer assemble change.json . ../next"
    )]
    Assemble(planning::Assembly),
    /// Outside a job: given all the lists of parts beside an old export, print its unshared files
    #[command(
        after_help = "Example:\n  cat */parts.json | hushdex-reducer --manifest 1/manifest.json unneeded 1 2 2/ <(wc -c */*/*)"
    )]
    Unneeded(pruning::Pruning),
    /// Outside a job: print the documents that the collect job must fetch for a search's results
    #[command(after_help = "Example:\n  hushdex-reducer found results/ trapdoors.jsonl > hits.txt")]
    Found { results: PathBuf, trapdoors: PathBuf },
    /// Outside a job: print the rows that have the bulk of the large documents among a search's results
    #[command(after_help = "Example:\n  hushdex-reducer bulk results/ > hits.txt")]
    Bulk { results: PathBuf },

    /// Outside a job: print the tables from which an excerpt wants cells
    #[command(after_help = "Example:\n  hushdex-reducer wanted excerpt")]
    Wanted { excerpt: PathBuf },
    /// Outside a job: fail unless a change set is the one that a token leads to
    #[command(after_help = "Example:\n  hushdex-reducer match change.json token.json")]
    Match { change: PathBuf, token: PathBuf },
}

fn main() -> ExitCode {
    hushdex_streaming::exit_code("hushdex-reducer", run(Arguments::parse()))
}

/// All audits share one key, so one reducer of a job gets them and the others get none.
fn run(arguments: Arguments) -> Result<()> {
    let mut input = io::stdin().lock();
    let mut out = BufWriter::with_capacity(64 << 10, io::stdout().lock());
    let manifest = || read_envelope::<StoredManifest>(&arguments.manifest);
    let census = |manifest: &StoredManifest| match &arguments.scope {
        Some(scope) => read_envelope::<Scope>(scope).map(|scope| scope.census(manifest)),
        None => Ok(manifest.census.clone()),
    };
    match arguments.task {
        Task::Combine => {
            if let Some(audit) = unite_hits(input, &mut out)? {
                Record::Audit(audit).write(&mut out)?;
            }
        }
        Task::Search { trapdoors } => {
            if let Some(audit) = unite_hits(input, &mut out)? {
                let manifest = manifest()?;
                audit.confirm_share(&manifest, &census(&manifest)?, Table::Search)?;
                let asked = read_trapdoors(&trapdoors, &manifest)?.into_iter().map(|(id, _)| id);
                Record::Receipt(audit.receipt(&manifest, asked.collect())).write(&mut out)?;
            }
        }
        Task::Collect => {
            let pass_on =
                |line: &[u8]| Ok(out.write_all(line).and_then(|()| out.write_all(b"\n"))?);
            if let Some(audit) = split_audits(input, pass_on)? {
                let manifest = manifest()?;
                audit.confirm_share(&manifest, &census(&manifest)?, Table::Documents)?;
            }
        }
        Task::Serve { excerpt, token } => {
            let manifest = manifest()?;
            update::serve(
                &manifest,
                &census(&manifest)?,
                &excerpt,
                token.as_deref(),
                input,
                &mut out,
            )?
        }
        Task::Confirm { store } => whole::confirm(manifest()?, store.as_deref(), input, &mut out)?,
        Task::Credentials { store } => {
            out.write_all(HBase::open(&store, None)?.credentials_for_tasks()?.as_bytes())?
        }
        Task::Manifest { export } => out.write_all(&export::manifest(&export)?.to_line())?,
        Task::Scheme => writeln!(out, "{}", manifest()?.scheme())?,
        Task::Updates => writeln!(out, "{}", manifest()?.updates)?,
        Task::Choose { files, need } => {
            let scope = planning::choose(&manifest()?, &files, &need)?;
            arguments
                .scope
                .iter()
                .try_for_each(|path| std::fs::write(path, scope.to_line()).at(path))?;
            scope.inputs.iter().try_for_each(|input| writeln!(out, "{input}"))?;
        }
        Task::Assemble(assembly) => {
            let mut reports = Vec::new();
            input.read_to_end(&mut reports)?;
            planning::assemble(&manifest()?, assembly, &reports)?
        }
        Task::Unneeded(asked) => pruning::unneeded(&manifest()?, &asked, input, &mut out)?,
        Task::Found { results, trapdoors } => {
            let found = to_collect(&SavedResults::open(&results)?, &trapdoors)?;
            Record::Hits(Default::default(), found).write(&mut out)?;
        }
        Task::Bulk { results } => {
            Record::Hits(Default::default(), bulk_to_collect(&results)?).write(&mut out)?;
        }
        Task::Wanted { excerpt } => {
            let tables = update::wanted_tables(&Excerpt::open(manifest()?, &excerpt)?);
            tables.iter().try_for_each(|table| writeln!(out, "{table}"))?;
        }
        Task::Match { change, token } => update::confirm_match(&manifest()?, &change, &token)?,
    }
    out.flush().context("standard output")
}
