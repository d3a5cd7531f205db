//! The store on HBase: five tables, `NAME_meta`, `NAME_search` and so on.
//!
//! HBase has no transaction across rows, so a change goes through a journal (see [`journal`]).
//! Every put and delete is stamped with its generation, never with a clock: a slow writer or a
//! replayed journal then cannot undo a later change, and a reader can tell a cell that is too new.

mod access;
mod address;
pub(crate) mod cells;
mod journal;
mod segments;
mod snapshot;
mod tables;
mod writer;

use std::sync::OnceLock;
use std::time::Duration;

use hushdex_hbase::Client;
use hushdex_scheme::Table;

pub use self::address::Address;
use self::snapshot::HBaseSnapshot;
use self::writer::HBaseWriter;
use crate::{Error, Result, Snapshot, Store, Writer};

pub struct HBase {
    address: Address,
    client: Client,
    /// Set once the master was asked for the tables' settings: to whether it told them.
    settings_checked: OnceLock<bool>,
    last_journal: journal::LastJournal,
}

impl HBase {
    /// Connects to nothing until the store is read or written. An operation fails once it has made
    /// no progress for `deadline`.
    pub fn at(address: Address, deadline: Duration) -> Self {
        let client = Client::new(address.servers.clone(), deadline);
        Self {
            address,
            client,
            settings_checked: OnceLock::new(),
            last_journal: Default::default(),
        }
    }

    fn table(&self, table: Table) -> String {
        self.address.table(table)
    }
}

impl Store for HBase {
    fn snapshot(&self) -> Result<Box<dyn Snapshot + '_>> {
        Ok(self.movable_snapshot()?)
    }

    fn movable_snapshot(&self) -> Result<Box<dyn Snapshot + Send + '_>> {
        self.check_settings()?;
        let state = journal::State::read(self)?;
        let state = state.ok_or_else(|| Error::NoCollection(self.address.to_string()))?;
        Ok(Box::new(HBaseSnapshot::new(self, state)?))
    }

    fn writer(&self) -> Result<Box<dyn Writer + '_>> {
        self.check_settings()?;
        Ok(Box::new(HBaseWriter::start(self)?))
    }

    fn hang_up(&self) {
        self.client.hang_up();
    }

    fn has_remains(&self) -> Result<bool> {
        Ok(!self.present_tables()?.is_empty())
    }

    fn remove(&self) -> Result<()> {
        self.remove_tables()
    }
}
