//! Where the table `hbase:meta` is, and what it says of whole tables. Every user may read it.

use prost::Message;
use prost::bytes::Bytes;

use crate::client::lock;
use crate::connection::Service;
use crate::remedy::Remedy;
use crate::{Client, Error, Get, Region, Result, proto};

/// Whether a table exists and is served.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum TableState {
    Absent,
    Enabled,
    Disabled,
    Disabling,
    /// Also while it is being made.
    Enabling,
}

impl Client {
    /// A table's state. Asking needs no right to that table.
    pub fn table_state(&self, table: &str) -> Result<TableState> {
        self.retry(|| self.state_now(table))
    }

    pub(crate) fn state_now(&self, table: &str) -> Result<TableState> {
        const STATE: Bytes = Bytes::from_static(b"state");
        let Get(get) = Get::columns(table.to_owned().into(), b"table", STATE..=STATE);
        self.with_meta(|meta| {
            let request = proto::GetRequest { region: meta.specifier(), get };
            let (proto::Empty {}, cells) =
                self.call((&meta.server, Service::Client), "Get", &request)?;
            let Some(value) = cells.into_iter().find_map(|cell| cell.value) else {
                return Ok(TableState::Absent);
            };
            use TableState::*;
            let state = proto::TableState::decode(value).ok().and_then(|it| {
                [Enabled, Disabled, Disabling, Enabling].get(it.state as usize).copied()
            });
            state.ok_or_else(|| Error::NotHBase(meta.server.clone()))
        })
    }

    /// A disabled table's regions stay listed, and fail as if they were moving.
    pub(crate) fn refuse_disabled(&self, table: &str) -> Result<()> {
        match self.state_now(table) {
            Ok(TableState::Disabled | TableState::Disabling) => {
                Err(Error::Disabled(table.to_owned()))
            }
            _ => Ok(()),
        }
    }

    /// Its place is remembered until it fails.
    pub(crate) fn with_meta<T>(&self, read: impl FnOnce(&Region) -> Result<T>) -> Result<T> {
        let known = lock(&self.meta).clone();
        let meta = known.map_or_else(|| self.find_meta(), Ok)?;
        let outcome = read(&meta);
        let has_moved = outcome.as_ref().is_err_and(|error| error.remedy() == Remedy::LookAgain);
        *lock(&self.meta) = (!has_moved).then_some(meta);
        outcome
    }

    fn find_meta(&self) -> Result<Region> {
        let proto::MetaLocations { locations } =
            self.ask_seeds("GetMetaRegionLocations", self.timeout())?;
        let is_primary = |at: &proto::RegionLocation| {
            at.region.as_ref().is_some_and(|region| region.replica == 0)
        };
        let server = locations.into_iter().find(is_primary).and_then(|at| at.server);
        let server = server.ok_or_else(|| Error::Unassigned("hbase:meta".to_owned()))?;
        let server = format!("{}:{}", server.host, server.port);
        Ok(Region { name: Bytes::from_static(b"hbase:meta,,1"), server, ..Region::default() })
    }
}
