//! The reducers of jobs that take in every row.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Result, bail};
use hushdex_scheme::{ChangeSet, StoredManifest, Table};
use hushdex_store::export::{Piece, publish};
use hushdex_streaming::Reporter;

use crate::union::split_audits;

/// Fails unless the mappers saw all of every table. Then, given a store in which they staged the
/// rows, makes these a collection.
pub fn confirm(
    manifest: StoredManifest,
    store: Option<&Path>,
    input: impl Read,
    out: &mut impl Write,
) -> Result<()> {
    let mut change = ChangeSet::publishing(manifest);
    let mut bases = BTreeSet::new();
    let audit = split_audits(input, |line| {
        if let Some(base) = line.strip_prefix(b"base\t") {
            bases.insert(base.to_vec());
            return Ok(());
        }
        let cells = Piece::of_line(line)?.owned_cells()?;
        change.cells.extend(cells.into_iter().map(|cell| (*cell.key(), Some(cell))));
        Ok(())
    })?;
    let audit = audit.unwrap_or_default();
    Table::ALL.into_iter().try_for_each(|table| audit.confirm(&change.manifest, table))?;
    let documents = change.manifest.documents;
    if let Some(store) = store {
        let store = hushdex_store::open(store, None, None)?;
        let publish = || {
            let writer = store.writer()?;
            // An earlier attempt of this task may have committed.
            let is_done = store
                .snapshot()
                .is_ok_and(|now| now.manifest().to_cell() == change.manifest.to_cell());
            let base = format!("{} {}", writer.generation(), writer.incarnation());
            if !is_done && bases != BTreeSet::from([base.into_bytes()]) {
                bail!("the store changed during the load; nothing was changed, so run it again");
            }
            Ok(publish(writer, &*store, change)?)
        };
        Reporter::keep_alive_during(publish)?;
    }
    Ok(writeln!(out, "whole\t{documents}")?)
}
