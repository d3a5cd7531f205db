//! The mappers that take in every row.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use hushdex_scheme::{Cell, StoredManifest, Table};
use hushdex_server::job::{Audit, Record};
use hushdex_store::export::Loader;
use hushdex_store::export::text::write_row;
use hushdex_streaming::Reporter;

use crate::scan::scan;

/// Verifies every cell, and writes an audit from which a census can be made.
pub fn audit(out: &mut impl Write) -> Result<()> {
    let mut weights = Audit::default();
    let mut audit = scan(
        None,
        |_, _| true,
        |_, cells| {
            cells.iter().for_each(|cell| weights.weighed(cell));
            Ok(())
        },
    )?;
    audit.merge(weights);
    Ok(Record::Audit(audit).write(out)?)
}

/// Stages the rows in HBase. Those of the meta table go to the reducer, which commits them.
pub fn load(manifest: &StoredManifest, store: &Path, out: &mut impl Write) -> Result<()> {
    let store = hushdex_store::open(store, None, Some(Box::new(Reporter::status)))?;
    let mut loader = Loader::start(&*store, manifest)?;
    let audit = scan(
        Some(manifest),
        |_, _| true,
        |_, cells| match cells[0].key().table() {
            Table::Meta => Ok(write_row(out, &cells)?),
            _ => Ok(loader.push(cells.into_iter().map(Cell::into_owned).collect())?),
        },
    )?;
    // Had the store moved on since, or been dropped, these rows would be gone.
    let writer = loader.finish()?;
    writeln!(out, "base\t{} {}", writer.generation(), writer.incarnation())?;
    Ok(Record::Audit(audit).write(out)?)
}
