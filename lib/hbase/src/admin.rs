//! What only the master can do.

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use prost::Message;
use prost::bytes::Bytes;

use crate::connection::Service;
use crate::{Client, Error, Region, Result, TableState, proto};

/// For a question that can go unanswered.
const BRIEF: Duration = Duration::from_secs(10);

/// A column family of a table, and its settings. Its name is among them, as `NAME`.
#[derive(Debug)]
pub struct Family {
    pub table: String,
    pub settings: BTreeMap<String, String>,
}

impl Client {
    /// Makes a table with a region from each split key on, unless it exists. One that exists needs no
    /// right to make it.
    pub fn create_table(
        &self,
        table: &str,
        families: &[&'static [u8]],
        split_keys: Vec<Bytes>,
    ) -> Result<()> {
        let family =
            |&name| proto::FamilySchema { name: Bytes::from_static(name), attributes: Vec::new() };
        let schema = proto::TableSchema {
            name: table_name(table),
            families: families.iter().map(family).collect(),
        };
        let request = proto::CreateTable { schema, split_keys };
        self.bring_about(table, &[TableState::Enabled], |state| match state {
            TableState::Absent => self.run_procedure("CreateTable", &request),
            TableState::Disabled => Err(Error::Disabled(table.to_owned())),
            _ => Ok(()),
        })
    }

    /// Stops a table from being read or written, if it exists.
    pub fn disable_table(&self, table: &str) -> Result<()> {
        let request = proto::OfTable { name: table_name(table) };
        self.bring_about(table, &[TableState::Disabled, TableState::Absent], |state| match state {
            TableState::Enabled => self.run_procedure("DisableTable", &request),
            _ => Ok(()),
        })
    }

    /// Removes a table and all that it holds, if it exists.
    pub fn delete_table(&self, table: &str) -> Result<()> {
        self.disable_table(table)?;
        let request = proto::OfTable { name: table_name(table) };
        self.bring_about(table, &[TableState::Absent], |_| {
            self.run_procedure("DeleteTable", &request)
        })
    }

    /// Takes steps until `hbase:meta` shows the table in one of these states. The master's word is not
    /// enough: it forgets a procedure's result once that is sent, even if the reply is lost.
    fn bring_about(
        &self,
        table: &str,
        goals: &[TableState],
        step: impl Fn(TableState) -> Result<()>,
    ) -> Result<()> {
        let overtaken =
            ["TableExistsException", "TableNotEnabledException", "TableNotFoundException"];
        self.retry(|| {
            let state = self.state_now(table)?;
            if goals.contains(&state) {
                return Ok(());
            }
            match step(state) {
                Err(error) if overtaken.iter().any(|class| error.is(class)) => {}
                outcome => outcome?,
            }
            self.forget_regions(table);
            let is_there = goals.contains(&self.state_now(table)?);
            is_there.then_some(()).ok_or_else(|| Error::Unassigned(format!("a change to {table}")))
        })
    }

    /// Makes `row` the start of a region, unless it is.
    pub fn split(&self, table: &str, row: Bytes) -> Result<()> {
        let region_of_row = || -> Result<Region> {
            let regions = self.regions(table)?;
            Ok(regions[Region::find(&regions, &row)].clone())
        };
        let Region { start, end, id, .. } = region_of_row()?;
        if start == row {
            return Ok(());
        }
        let region =
            proto::RegionInfo { id, table: table_name(table), start, end, ..Default::default() };
        self.run_procedure("SplitRegion", &proto::SplitRegion { region, row: row.clone() })?;
        let is_split = region_of_row()?.start == row;
        is_split.then_some(()).ok_or_else(|| Error::Unassigned(format!("a split of {table}")))
    }

    /// The families of tables, all of which must exist. It takes the right to create or administer them.
    pub fn families(&self, tables: &[String]) -> Result<Vec<Family>> {
        self.retry(|| self.describe(tables, self.timeout()))
    }

    /// As [`Client::families`], without waiting for a master that is away.
    pub fn families_now(&self, tables: &[String]) -> Result<Vec<Family>> {
        self.describe(tables, BRIEF.min(self.timeout()))
    }

    fn describe(&self, tables: &[String], timeout: Duration) -> Result<Vec<Family>> {
        let request =
            proto::DescribeTables { names: tables.iter().map(|table| table_name(table)).collect() };
        let proto::TableDescriptions { schemas } =
            self.ask_master(timeout, "GetTableDescriptors", &request)?;
        let text = |bytes: &Bytes| String::from_utf8_lossy(bytes).into_owned();
        let mut families = Vec::new();
        for (table, name) in tables.iter().zip(&request.names) {
            let schema = schemas.iter().find(|schema| schema.name == *name);
            for family in &schema.ok_or_else(|| Error::NoTable(table.clone()))?.families {
                let settings =
                    family.attributes.iter().map(|pair| (text(&pair.name), text(&pair.value)));
                let settings = settings.chain([("NAME".to_owned(), text(&family.name))]).collect();
                families.push(Family { table: table.clone(), settings });
            }
        }
        Ok(families)
    }

    /// Returns when the procedure has ended, or the master has forgotten it.
    fn run_procedure(&self, method: &str, request: &impl Message) -> Result<()> {
        let procedure: proto::Procedure = self.ask_master(self.timeout(), method, request)?;
        let failure = self.retry(|| {
            for _ in 0..100 {
                let result: proto::ProcedureResult =
                    self.ask_master(self.timeout(), "getProcedureResult", &procedure)?;
                if result.state != proto::RUNNING {
                    return Ok(result.failure);
                }
                thread::sleep(Duration::from_millis(50));
            }
            Err(Error::Unassigned(format!("the request {method}")))
        })?;
        let cause = failure.map(|failure| failure.cause.unwrap_or_default());
        cause.map_or(Ok(()), |cause| Err(Error::remote(&cause.class, &cause.message, true)))
    }

    fn ask_master<R: proto::Response>(
        &self,
        timeout: Duration,
        method: &str,
        request: &impl Message,
    ) -> Result<R> {
        let proto::ActiveMaster { server } = self.ask_seeds("GetActiveMaster", timeout)?;
        let server = server.ok_or_else(|| Error::Unassigned("the master".to_owned()))?;
        let address = format!("{}:{}", server.host, server.port);
        Ok(self.call_within(timeout, (&address, Service::Master), method, request)?.0)
    }
}

fn table_name(table: &str) -> proto::TableName {
    let (namespace, qualifier) = table.split_once(':').unwrap_or(("default", table));
    proto::TableName {
        namespace: namespace.to_owned().into(),
        qualifier: qualifier.to_owned().into(),
    }
}
