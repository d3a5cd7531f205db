//! Making the five tables, judging them, and removing them.

use std::thread;

use hushdex_hbase::{self as hbase, Bytes, Family, Get, Scan, TableState};
use hushdex_scheme::{CellKey, Table};

use super::cells::{self, CELLS, JOURNAL, qualifier, row_bytes};
use super::journal::{self, State};
use super::{HBase, segments};
use crate::{Error, Result};

/// HBase's word for cells that never expire.
const FOREVER: [&str; 2] = ["2147483647", "FOREVER"];

fn families_of(table: Table) -> &'static [&'static [u8]] {
    if table == Table::Meta { &[CELLS, JOURNAL] } else { &[CELLS] }
}

/// HBase takes a second or two for each table, and can do all at once.
fn at_once(tables: &[Table], work: impl Fn(Table) -> hbase::Result<()> + Sync) -> Result<()> {
    let work = &work;
    Ok(thread::scope(|scope| {
        let tasks: Vec<_> = tables.iter().map(|&table| scope.spawn(move || work(table))).collect();
        tasks.into_iter().try_for_each(|task| task.join().expect("the client does not panic"))
    })?)
}

impl HBase {
    fn tables(&self) -> [String; 5] {
        Table::ALL.map(|table| self.table(table))
    }

    /// Makes the tables that are missing, split at the paper's region bound keys.
    pub(super) fn create_tables(&self, regions: u16) -> Result<()> {
        let bounds: Vec<_> =
            (1..regions).map(|at| Bytes::from(at.to_be_bytes().to_vec())).collect();
        at_once(&Table::ALL, |table| {
            let bounds = if table == Table::Meta { Vec::new() } else { bounds.clone() };
            self.client.create_table(&self.table(table), families_of(table), bounds)
        })?;
        match self.client.families(&self.tables()) {
            // Tables may have been made for a user who can only read and write them.
            Err(error) if error.is_denial() => {}
            families => self.refuse_settings(families?)?,
        }
        self.refuse_remains()
    }

    /// Splits the tables for more regions. HBase refuses while a region is busy or has just been
    /// split, and that costs only parallelism.
    pub(super) fn split_tables(&self, regions: u16) {
        thread::scope(|scope| {
            for table in self.tables().into_iter().skip(1) {
                let split =
                    move |at: u16| self.client.split(&table, at.to_be_bytes().to_vec().into());
                scope.spawn(move || (1..regions).map(split).filter(Result::is_err).take(3).count());
            }
        });
    }

    fn refuse_settings(&self, families: Vec<Family>) -> Result<()> {
        for Family { table, settings } in families {
            // HBase would read a generation as a time in 1970, and drop every cell.
            if settings.get("TTL").is_some_and(|ttl| !FOREVER.contains(&&**ttl)) {
                return Err(Error::Expiring(table));
            }
            if settings
                .get("NEW_VERSION_BEHAVIOR")
                .is_some_and(|it| it.eq_ignore_ascii_case("true"))
            {
                return Err(Error::LatePutsWin(table));
            }
        }
        self.settings_checked.get_or_init(|| true);
        Ok(())
    }

    /// Once for each process. Work goes on while there is no master to ask, or no right to.
    pub(super) fn check_settings(&self) -> Result<()> {
        if self.settings_checked.get().is_some() {
            return Ok(());
        }
        match self.client.families_now(&self.tables()) {
            Ok(families) => self.refuse_settings(families)?,
            Err(hbase::Error::NoTable(_)) => {}
            Err(_) => _ = self.settings_checked.set(false),
        }
        Ok(())
    }

    /// Reads back a cell that was just written. That shows a TTL to a user who may not ask for it.
    pub(super) fn confirm_kept(&self, key: &CellKey) -> Result<()> {
        let (table, column) = (self.table(key.table()), qualifier(key.column));
        let get = Get::columns(row_bytes(&key.row), CELLS, column.clone()..=column).keys_only();
        match self.client.get(&table, vec![get])?.concat().is_empty() {
            true => Err(Error::Vanishing(table)),
            false => Ok(()),
        }
    }

    /// Tables that were emptied by hand keep delete markers, which would hide a new collection's rows.
    /// Only an unfinished first load may have left anything, and it has listed its segments.
    fn refuse_remains(&self) -> Result<()> {
        let has_traces = |table, family, stop| {
            self.client.has_traces(&self.table(table), Scan { family, stop, ..Scan::default() })
        };
        let mut has_remains = has_traces(Table::Meta, CELLS, Bytes::new())?;
        if !has_remains && !segments::is_loading(self)? {
            let mut is_used = has_traces(Table::Meta, JOURNAL, journal::FIRST_ROW)?;
            for table in Table::ALL.into_iter().filter(|&table| table != Table::Meta) {
                is_used = is_used || has_traces(table, CELLS, Bytes::new())?;
            }
            // Another writer may have begun meanwhile.
            has_remains = is_used && !segments::is_loading(self)?;
        }
        match has_remains {
            false => Ok(()),
            true if State::read(self)?.is_some() => Err(Error::Occupied),
            true => Err(Error::Remains(self.address.to_string())),
        }
    }

    pub(super) fn present_tables(&self) -> Result<Vec<Table>> {
        let mut present = Vec::new();
        for table in Table::ALL {
            if self.client.table_state(&self.table(table))? != TableState::Absent {
                present.push(table);
            }
        }
        Ok(present)
    }

    /// The meta table stops first, so that nobody reads a part, and goes last, so that a second attempt
    /// knows whose the others are.
    pub(super) fn remove_tables(&self) -> Result<()> {
        let mut present = self.present_tables()?;
        let has_meta = present.contains(&Table::Meta);
        present.iter().try_for_each(|&table| self.refuse_foreign(table, has_meta))?;
        let meta = self.table(Table::Meta);
        self.client.disable_table(&meta)?;
        present.retain(|&table| table != Table::Meta);
        at_once(&present, |table| self.client.delete_table(&self.table(table)))?;
        Ok(self.client.delete_table(&meta)?)
    }

    /// A slip in the name must not cost someone else's table that happens to end in `_search`.
    fn refuse_foreign(&self, table: Table, has_meta: bool) -> Result<()> {
        let name = self.table(table);
        let families = self.client.families(std::slice::from_ref(&name))?;
        let names = families.iter().map(|family| family.settings["NAME"].as_bytes());
        let mut first =
            self.client.scan(&name, Scan { family: CELLS, keys_only: true, ..<_>::default() });
        let is_ours = names.eq(families_of(table).iter().copied())
            && (has_meta || first.next().transpose()?.is_none_or(|it| cells::key_of(&it).is_ok()));
        if is_ours { Ok(()) } else { Err(Error::ForeignTable(name)) }
    }
}
