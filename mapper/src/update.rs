//! The mappers of an update: fetching the cells that it needs, and merging its result.

use std::io::{self, Read, Write};
use std::path::Path;

use anyhow::Result;
use foldhash::HashMap;
use hushdex_scheme::envelope::Enveloped;
use hushdex_scheme::{Cell, ChangeSet, RowKey, StoredManifest, Table};
use hushdex_server::job::{Excerpt, Record, TaskFiles};
use hushdex_store::export::text::write_row;
use hushdex_store::read_envelope;
use hushdex_streaming::files;

use crate::scan::{scan, scan_from};

/// Writes the cells that an excerpt wants, then the audit.
pub fn select(manifest: &StoredManifest, excerpt: &Path, out: &mut impl Write) -> Result<()> {
    let mut wanted: HashMap<_, Vec<_>> = HashMap::default();
    for span in Excerpt::open(manifest.clone(), excerpt)?.wanted() {
        wanted.entry((span.first().table(), span.row)).or_default().push(span.columns);
    }
    let is_wanted = |table, row: &RowKey| wanted.contains_key(&(table, *row));
    let audit = scan(Some(manifest), is_wanted, |row, mut cells| {
        cells.retain(|cell| {
            let spans = &wanted[&(cell.key().table(), *row)];
            spans.iter().any(|columns| columns.contains(&cell.key().column))
        });
        Ok(write_row(out, &cells)?)
    })?;
    Ok(Record::Audit(audit).write(out)?)
}

/// Writes every cell that a change leaves as it is into part files, but for the meta table. With
/// `is_list`, the input names the files.
pub fn rewrite(manifest: &StoredManifest, change: &Path, is_list: bool) -> Result<()> {
    let change: ChangeSet = read_envelope(change)?;
    change.manifest.base().confirm_current(ChangeSet::KIND, manifest)?;
    let mut out = TaskFiles::open(&format!("generation-{}", change.manifest.generation))?;
    let mut last = None;
    let mut keep = |&row: &RowKey, cells: Vec<Cell<'_>>| {
        // Listed parts are sorted, so here the next begins. Joined, they would cover keys of neither.
        if last.replace(row) > Some(row) && is_list {
            out.end_parts()?;
        }
        let kept = cells.into_iter().filter(|cell| !change.cells.contains_key(cell.key()));
        Ok(out.push(kept.map(Cell::into_owned))?)
    };
    let mut read = |input: &mut dyn Read| {
        scan_from(input, Some(&change.manifest), |table, _| table != Table::Meta, &mut keep)
            .map(drop)
    };
    match is_list {
        true => files::cat(&io::stdin().lines().collect::<Result<Vec<_>, _>>()?, read)?,
        false => read(&mut io::stdin().lock())?,
    }
    Ok(out.close()?)
}
