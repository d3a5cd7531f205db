//! What the scripts ask between their jobs: which files to read, and which to keep.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};
use clap::Args;
use hushdex_scheme::{ChangeSet, StoredManifest, Table};
use hushdex_server::job::generation::{self, Fate};
use hushdex_server::job::{
    Excerpt, Reported, RootOptions, RowSearch, Rows, Scope, document_rows, read_hits,
    read_trapdoors,
};
use hushdex_store::export::{self, Part, Parts, PlainName};
use hushdex_store::{AtPath, read_envelope};

/// What is known of an export's files.
#[derive(Args)]
pub struct Files {
    /// The export's list of parts. With no sound one, whole tables are read
    #[arg(long, value_name = "FILE", default_value = export::PARTS_FILE)]
    parts: PathBuf,
    /// The length and path of each file of its tables, as `wc -c` or `hadoop fs -du` print them
    #[arg(long, value_name = "FILE")]
    listing: Option<PathBuf>,
}

/// What a job is after.
#[derive(Args)]
#[group(required = true, multiple = false)]
pub struct Need {
    /// Every row of these tables
    #[arg(value_parser = table_named)]
    tables: Vec<Table>,
    /// The rows that these trapdoors open
    #[arg(long, value_name = "FILE")]
    trapdoors: Option<PathBuf>,
    /// These documents
    #[arg(long, value_name = "FILE")]
    hits: Option<PathBuf>,
    /// The cells that an excerpt wants
    #[arg(long, value_name = "FILE")]
    excerpt: Option<PathBuf>,
    /// All that outlives this change set
    #[arg(long, value_name = "FILE")]
    change: Option<PathBuf>,
    /// The parts that this change set alters
    #[arg(long, value_name = "FILE")]
    altered_by: Option<PathBuf>,
}

fn table_named(name: &str) -> Result<Table> {
    Table::ALL.into_iter().find(|table| table.name() == name).context("there is no such table")
}

impl Files {
    fn parts(&self, manifest: &StoredManifest) -> Result<Option<Parts>> {
        let Some(parts) = Parts::read(&self.parts, manifest) else { return Ok(None) };
        let Some(listing) = &self.listing else { return Ok(Some(parts)) };
        Ok(read_listing(listing)?.admit(parts))
    }

    /// The next generation is text, and one job reads one format.
    fn text_parts(&self, manifest: &StoredManifest) -> Result<Option<Parts>> {
        Ok(self.parts(manifest)?.filter(|parts| parts.all.iter().all(|part| part.is_text)))
    }
}

fn read_listing(path: &Path) -> Result<RootOptions> {
    Ok(RootOptions::parse(&String::from_utf8_lossy(&fs::read(path).at(path)?)))
}

pub fn choose(manifest: &StoredManifest, files: &Files, need: &Need) -> Result<Scope> {
    if let Some(change) = need.change.as_ref().or(need.altered_by.as_ref()) {
        let change: ChangeSet = read_envelope(change)?;
        let fate = Fate::of(&change);
        let is_shared = |part: &Part| need.altered_by.is_some() && fate.is_untouched(part);
        let is_rewritten = |part: &Part| fate.is_alive(part) && !is_shared(part);
        return Ok(
            Scope::of(files.text_parts(manifest)?, &Table::ALL.into(), is_rewritten).by_files()
        );
    }
    let parts = files.parts(manifest)?;
    let (tables, rows): (BTreeSet<_>, Rows) = if let Some(trapdoors) = &need.trapdoors {
        let trapdoors = read_trapdoors(trapdoors, manifest)?;
        ([Table::Search].into(), RowSearch::new(&trapdoors, manifest)?.rows(manifest))
    } else if let Some(hits) = &need.hits {
        ([Table::Documents].into(), document_rows(manifest, &read_hits(hits)?))
    } else if let Some(excerpt) = &need.excerpt {
        let excerpt = Excerpt::open(manifest.clone(), excerpt)?;
        let rows = excerpt.wanted().into_iter().map(|span| (span.first().table(), span.row));
        (crate::update::wanted_tables(&excerpt), rows.collect())
    } else {
        return Ok(Scope::of(parts, &need.tables.iter().copied().collect(), |_| true));
    };
    Ok(Scope::of(parts, &tables, |part| part.may_hold(&rows)))
}

/// How the next generation is put together.
#[derive(Args)]
pub struct Assembly {
    change: PathBuf,
    /// A folder with the meta table of the export that is changed
    previous: PathBuf,
    /// A new directory
    out: PathBuf,
    /// List the untouched parts as those of the export of this name, beside the new one
    #[arg(long, value_name = "NAME")]
    share_with: Option<String>,
    #[command(flatten)]
    files: Files,
}

/// `reports` are those of the job that rewrote parts.
pub fn assemble(manifest: &StoredManifest, assembly: Assembly, reports: &[u8]) -> Result<()> {
    let (change, mut parts): (ChangeSet, _) =
        (read_envelope(&assembly.change)?, Part::all_in(reports)?);
    if let Some((name, old)) = assembly.share_with.zip(assembly.files.text_parts(manifest)?) {
        let folder = PlainName::try_from(name).map_err(|rule| anyhow!("--share-with: {rule}"))?;
        parts.extend(Fate::of(&change).shared(old, &folder));
    }
    let mut cells = export::meta_cells(&assembly.previous, manifest)?;
    cells.retain(|cell| !change.cells.contains_key(cell.key()));
    cells.extend(change.cells.into_values().flatten());
    Ok(generation::assemble(&assembly.out, &change.manifest, cells.into_iter(), parts)?)
}
