//! What only the master can do.

use std::collections::BTreeMap;
use std::thread;
use std::time::Duration;

use prost::Message;
use prost::bytes::Bytes;

use crate::connection::Service;
use crate::{Client, Error, Region, Result, proto};

/// A column family of a table, and its settings.
#[derive(Debug)]
pub struct Family {
    pub table: String,
    pub settings: BTreeMap<String, String>,
}

impl Client {
    /// Makes a table with a region from each split key on, unless it exists.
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
        let procedure = self.retry(|| self.ask_master("CreateTable", &request));
        match procedure.and_then(|procedure| self.await_procedure("CreateTable", procedure)) {
            Err(error) if error.is("TableExistsException") => Ok(()),
            outcome => outcome,
        }
    }

    /// Makes `row` the start of a region, unless it is.
    pub fn split(&self, table: &str, row: Bytes) -> Result<()> {
        let regions = self.regions(table)?;
        let Region { start, end, id, .. } = regions[Region::find(&regions, &row)].clone();
        if start == row {
            return Ok(());
        }
        let region =
            proto::RegionInfo { id, table: table_name(table), start, end, ..Default::default() };
        self.await_procedure(
            "SplitRegion",
            self.ask_master("SplitRegion", &proto::SplitRegion { region, row })?,
        )
    }

    /// The families of tables, all of which must exist.
    pub fn families(&self, tables: &[String]) -> Result<Vec<Family>> {
        self.retry(|| self.families_now(tables))
    }

    /// As [`Client::families`], without waiting for a master that is away.
    pub fn families_now(&self, tables: &[String]) -> Result<Vec<Family>> {
        let request =
            proto::DescribeTables { names: tables.iter().map(|table| table_name(table)).collect() };
        let proto::TableDescriptions { schemas } =
            self.ask_master("GetTableDescriptors", &request)?;
        let text = |bytes: &Bytes| String::from_utf8_lossy(bytes).into_owned();
        let mut families = Vec::new();
        for (table, name) in tables.iter().zip(&request.names) {
            let schema = schemas.iter().find(|schema| schema.name == *name);
            for family in &schema.ok_or_else(|| Error::NoTable(table.clone()))?.families {
                let settings =
                    family.attributes.iter().map(|pair| (text(&pair.name), text(&pair.value)));
                families.push(Family { table: table.clone(), settings: settings.collect() });
            }
        }
        Ok(families)
    }

    fn await_procedure(&self, method: &str, procedure: proto::Procedure) -> Result<()> {
        let failure = self.retry(|| {
            for _ in 0..20 {
                let result: proto::ProcedureResult =
                    self.ask_master("getProcedureResult", &procedure)?;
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

    fn ask_master<R: proto::Response>(&self, method: &str, request: &impl Message) -> Result<R> {
        let proto::ActiveMaster { server } = self.ask_seeds("GetActiveMaster")?;
        let server = server.ok_or_else(|| Error::Unassigned("the master".to_owned()))?;
        let address = format!("{}:{}", server.host, server.port);
        Ok(self.call((&address, Service::Master), method, request)?.0)
    }
}

fn table_name(table: &str) -> proto::TableName {
    let (namespace, qualifier) = table.split_once(':').unwrap_or(("default", table));
    proto::TableName {
        namespace: namespace.to_owned().into(),
        qualifier: qualifier.to_owned().into(),
    }
}
