//! Finding servers and regions, and making tables.

use prost::Message;
use prost::bytes::Bytes;

#[derive(Clone, PartialEq, Message)]
pub struct Empty {}

#[derive(Clone, PartialEq, Message)]
pub struct ServerName {
    #[prost(string, tag = 1)]
    pub host: String,
    #[prost(uint32, tag = 2)]
    pub port: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct ActiveMaster {
    #[prost(message, optional, tag = 1)]
    pub server: Option<ServerName>,
}

#[derive(Clone, PartialEq, Message)]
pub struct MetaLocations {
    #[prost(message, repeated, tag = 1)]
    pub locations: Vec<RegionLocation>,
}

#[derive(Clone, PartialEq, Message)]
pub struct RegionLocation {
    #[prost(message, optional, tag = 1)]
    pub region: Option<RegionInfo>,
    #[prost(message, optional, tag = 2)]
    pub server: Option<ServerName>,
}

#[derive(Clone, PartialEq, Message)]
pub struct TableName {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub namespace: Bytes,
    #[prost(bytes = "bytes", required, tag = 2)]
    pub qualifier: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct RegionInfo {
    #[prost(uint64, required, tag = 1)]
    pub id: u64,
    #[prost(message, required, tag = 2)]
    pub table: TableName,
    #[prost(bytes = "bytes", tag = 3)]
    pub start: Bytes,
    #[prost(bytes = "bytes", tag = 4)]
    pub end: Bytes,
    #[prost(bool, tag = 5)]
    pub offline: bool,
    #[prost(bool, tag = 6)]
    pub split: bool,
    #[prost(int32, tag = 7)]
    pub replica: i32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Attribute {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub name: Bytes,
    #[prost(bytes = "bytes", required, tag = 2)]
    pub value: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct FamilySchema {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub name: Bytes,
    #[prost(message, repeated, tag = 2)]
    pub attributes: Vec<Attribute>,
}

#[derive(Clone, PartialEq, Message)]
pub struct TableSchema {
    #[prost(message, required, tag = 1)]
    pub name: TableName,
    #[prost(message, repeated, tag = 3)]
    pub families: Vec<FamilySchema>,
}

#[derive(Clone, PartialEq, Message)]
pub struct CreateTable {
    #[prost(message, required, tag = 1)]
    pub schema: TableSchema,
    #[prost(bytes = "bytes", repeated, tag = 2)]
    pub split_keys: Vec<Bytes>,
}

#[derive(Clone, PartialEq, Message)]
pub struct SplitRegion {
    #[prost(message, required, tag = 1)]
    pub region: RegionInfo,
    #[prost(bytes = "bytes", required, tag = 2)]
    pub row: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct DescribeTables {
    #[prost(message, repeated, tag = 1)]
    pub names: Vec<TableName>,
}

#[derive(Clone, PartialEq, Message)]
pub struct TableDescriptions {
    #[prost(message, repeated, tag = 1)]
    pub schemas: Vec<TableSchema>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Procedure {
    #[prost(uint64, required, tag = 1)]
    pub id: u64,
}

#[derive(Clone, PartialEq, Message)]
pub struct ProcedureResult {
    #[prost(int32, tag = 1)]
    pub state: i32,
    #[prost(message, optional, tag = 5)]
    pub failure: Option<Failure>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Failure {
    #[prost(message, optional, tag = 2)]
    pub cause: Option<Cause>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Cause {
    #[prost(string, tag = 1)]
    pub class: String,
    #[prost(string, tag = 2)]
    pub message: String,
}

#[derive(Clone, PartialEq, Message)]
pub struct OfTable {
    #[prost(message, required, tag = 1)]
    pub name: TableName,
}

#[derive(Clone, PartialEq, Message)]
pub struct TableState {
    #[prost(uint32, tag = 1)]
    pub state: u32,
}

#[derive(Clone, PartialEq, Message)]
pub struct StatusRequest {
    #[prost(int32, repeated, packed = "false", tag = 1)]
    pub options: Vec<i32>,
}

#[derive(Clone, PartialEq, Message)]
pub struct StatusResponse {
    #[prost(message, required, tag = 1)]
    pub status: Status,
}

#[derive(Clone, PartialEq, Message)]
pub struct Status {
    #[prost(message, required, tag = 1)]
    pub version: Release,
}

#[derive(Clone, PartialEq, Message)]
pub struct Release {
    #[prost(string, tag = 1)]
    pub text: String,
}
