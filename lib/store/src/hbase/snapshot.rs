//! One generation, as far as HBase still has it.
//!
//! HBase keeps no old versions for us, so a later change can take a cell away. A read that cannot
//! rule that out fails with [`Error::Superseded`]; it never mixes two generations.

use std::collections::BTreeMap;
use std::sync::Arc;

use hushdex_hbase::{self as hbase, Get, Scan};
use hushdex_scheme::{Cell, CellKey, ChangeSet, Span, StoredManifest, Table};

use super::HBase;
use super::cells::{self, CELLS, qualifier, row_bytes};
use super::journal::State;
use crate::snapshot::Held;
use crate::{Cells, Error, Result, Snapshot, is_live};

pub struct HBaseSnapshot<'a> {
    store: &'a HBase,
    manifest: StoredManifest,
    /// Of the meta table. A collection in new tables counts its generations afresh.
    incarnation: u64,
    /// What the journal says, which goes before what the tables say.
    pending: Option<Arc<ChangeSet>>,
}

impl<'a> HBaseSnapshot<'a> {
    pub fn new(store: &'a HBase, State { manifest, pending, .. }: State) -> Result<Self> {
        let incarnation = store.client.incarnation(&store.table(Table::Meta))?;
        Ok(Self { store, manifest, incarnation, pending })
    }

    fn pending(&self) -> &BTreeMap<CellKey, Option<Cell<'static>>> {
        static NONE: BTreeMap<CellKey, Option<Cell<'static>>> = BTreeMap::new();
        self.pending.as_ref().map_or(&NONE, |change| &change.cells)
    }

    /// `None` for a cell that the journal overrules, or that is no part of the collection.
    fn accept(
        &self,
        cell: hbase::Cell,
        table: Table,
        span: Option<&Span>,
    ) -> Result<Option<Cell<'static>>> {
        let key = cells::key_of(&cell)?;
        let is_outside = |span: &Span| !(span.first()..=span.last()).contains(&key);
        if key.table() != table || span.is_some_and(is_outside) {
            let table = self.store.table(table);
            return Err(Error::damaged(format!("{table} gave {key}, which was not asked for")));
        }
        if self.pending().contains_key(&key) || !is_live(&self.manifest, &key) {
            return Ok(None);
        }
        if cell.timestamp > self.manifest.generation.0 {
            self.confirm_current()?;
            return Err(
                hushdex_scheme::Error::damaged_cell(&key, "is newer than the manifest").into()
            );
        }
        Ok(Some(cells::verify(cell)?))
    }

    fn cells(&self, table: Table, after: Option<CellKey>) -> Cells<'_> {
        let whole = Scan { family: CELLS, ..Scan::default() };
        let mut stored = self.store.client.scan(&self.store.table(table), whole);
        if let Some(key) = after {
            stored.pass_over(row_bytes(&key.row), qualifier(key.column));
        }
        let mut held = Held::default();
        let mut count = move |cell: hbase::Cell| {
            let counted =
                held.count(table, &cell.row, cell.value.as_ref().map_or(0, |it| it.len()));
            counted.map(|()| cell).map_err(|(what, limit)| hbase::Error::TooMany { what, limit })
        };
        let mut stored = stored
            .filter_map(move |cell| {
                let cell = cell.and_then(&mut count).map_err(Error::from);
                cell.and_then(|cell| self.accept(cell, table, None)).transpose()
            })
            .peekable();
        let pending = self
            .pending()
            .values()
            .flatten()
            .filter(move |cell| cell.key().table() == table && Some(*cell.key()) > after);
        let mut pending = pending.peekable();
        let merged = std::iter::from_fn(move || {
            let is_next = |cell: &&Cell<'_>| match stored.peek() {
                Some(other) => other.as_ref().is_ok_and(|other| cell.key() < other.key()),
                None => true,
            };
            pending.next_if(is_next).cloned().map(Ok).or_else(|| stored.next())
        });
        let at_end = std::iter::once(()).filter_map(|()| self.confirm_current().err().map(Err));
        Box::new(merged.chain(at_end))
    }

    fn confirm_current(&self) -> Result<()> {
        let (client, meta) = (&self.store.client, self.store.table(Table::Meta));
        let manifest = get(&StoredManifest::CELL.span());
        let stamps = client.get(&meta, vec![manifest.clone().keys_only()])?.concat();
        let mut is_ours = stamps.iter().any(|cell| cell.timestamp == self.manifest.generation.0);
        if is_ours && client.incarnation(&meta)? != self.incarnation {
            let (now, ours) =
                (client.get(&meta, vec![manifest])?.concat(), self.manifest.to_cell());
            is_ours = now.iter().any(|cell| cell.value.as_deref() == Some(ours.stored()));
        }
        if is_ours { Ok(()) } else { Err(Error::Superseded) }
    }
}

impl Snapshot for HBaseSnapshot<'_> {
    fn manifest(&self) -> &StoredManifest {
        &self.manifest
    }

    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>> {
        let (mut found, mut is_in_doubt) = (vec![Vec::new(); spans.len()], false);
        for table in Table::ALL {
            let own = || spans.iter().enumerate().filter(|(_, span)| span.first().table() == table);
            let bytes = own().map(|(_, span)| span.most_bytes()).fold(0, usize::saturating_add);
            let gets = own().map(|(_, span)| get(span)).collect();
            let rows = self.store.client.get_at_most(&self.store.table(table), gets, bytes)?;
            for ((at, span), row) in own().zip(rows) {
                for cell in row {
                    found[at].extend(self.accept(cell, table, Some(span))?);
                }
                // No change takes single cells from these rows. So a row that HBase still has, with no
                // newer cell, is as it was.
                let stays_whole = matches!(table, Table::Documents | Table::Search)
                    || span.columns.start().kind.is_verified();
                is_in_doubt |= found[at].is_empty() || !stays_whole;
                let pending = self.pending().range(span.first()..=span.last());
                found[at].extend(pending.filter_map(|(_, cell)| cell.clone()));
                found[at].sort_by_key(|cell| *cell.key());
            }
        }
        if is_in_doubt {
            self.confirm_current()?;
        }
        Ok(found.into_iter().flatten().collect())
    }

    fn scan(&self, table: Table) -> Result<Cells<'_>> {
        Ok(self.cells(table, None))
    }

    fn scan_after(&self, key: CellKey) -> Result<Cells<'_>> {
        Ok(self.cells(key.table(), Some(key)))
    }
}

fn get(span: &Span) -> Get {
    let qualifiers = qualifier(*span.columns.start())..=qualifier(*span.columns.end());
    Get::columns(row_bytes(&span.row), CELLS, qualifiers)
}
