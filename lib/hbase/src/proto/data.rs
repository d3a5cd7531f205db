//! Reading and writing rows.

use prost::Message;
use prost::bytes::Bytes;

use super::Named;

#[derive(Clone, PartialEq, Message)]
pub struct RegionSpecifier {
    #[prost(int32, required, tag = 1)]
    pub kind: i32,
    #[prost(bytes = "bytes", required, tag = 2)]
    pub name: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct Column {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub family: Bytes,
    #[prost(bytes = "bytes", repeated, tag = 2)]
    pub qualifiers: Vec<Bytes>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Get {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub row: Bytes,
    #[prost(message, repeated, tag = 2)]
    pub columns: Vec<Column>,
    #[prost(message, optional, tag = 4)]
    pub filter: Option<Named>,
}

#[derive(Clone, PartialEq, Message)]
pub struct ColumnRangeFilter {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub min: Bytes,
    #[prost(bool, required, tag = 2)]
    pub min_inclusive: bool,
    #[prost(bytes = "bytes", optional, tag = 3)]
    pub max: Option<Bytes>,
    #[prost(bool, required, tag = 4)]
    pub max_inclusive: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct KeyOnlyFilter {
    #[prost(bool, required, tag = 1)]
    pub length_as_value: bool,
}

/// HBase calls it `Result`. Over RPC its cells follow the message; in an Export they are inside.
#[derive(Clone, PartialEq, Message)]
pub struct Row {
    #[prost(message, repeated, tag = 1)]
    pub cells: Vec<Cell>,
    #[prost(int32, tag = 2)]
    pub cells_following: i32,
}

#[derive(Clone, PartialEq, Message)]
pub struct Cell {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub row: Bytes,
    #[prost(bytes = "bytes", required, tag = 2)]
    pub family: Bytes,
    #[prost(bytes = "bytes", required, tag = 3)]
    pub qualifier: Bytes,
    #[prost(uint64, required, tag = 4)]
    pub timestamp: u64,
    #[prost(int32, required, tag = 5)]
    pub kind: i32,
    #[prost(bytes = "bytes", required, tag = 6)]
    pub value: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct Mutation {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub row: Bytes,
    #[prost(int32, required, tag = 2)]
    pub kind: i32,
    #[prost(message, repeated, tag = 3)]
    pub families: Vec<FamilyValues>,
    #[prost(uint64, required, tag = 4)]
    pub timestamp: u64,
    #[prost(int32, required, tag = 6)]
    pub durability: i32,
}

#[derive(Clone, PartialEq, Message)]
pub struct FamilyValues {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub family: Bytes,
    #[prost(message, repeated, tag = 2)]
    pub values: Vec<QualifierValue>,
}

#[derive(Clone, PartialEq, Message)]
pub struct QualifierValue {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub qualifier: Bytes,
    #[prost(bytes = "bytes", optional, tag = 2)]
    pub value: Option<Bytes>,
    #[prost(uint64, required, tag = 3)]
    pub timestamp: u64,
    #[prost(int32, optional, tag = 4)]
    pub delete_kind: Option<i32>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Condition {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub row: Bytes,
    #[prost(bytes = "bytes", required, tag = 2)]
    pub family: Bytes,
    #[prost(bytes = "bytes", required, tag = 3)]
    pub qualifier: Bytes,
    #[prost(int32, required, tag = 4)]
    pub comparison: i32,
    #[prost(message, required, tag = 5)]
    pub comparator: Named,
}

#[derive(Clone, PartialEq, Message)]
pub struct BinaryComparator {
    #[prost(message, required, tag = 1)]
    pub comparable: Comparable,
}

#[derive(Clone, PartialEq, Message)]
pub struct Comparable {
    #[prost(bytes = "bytes", required, tag = 1)]
    pub value: Bytes,
}

#[derive(Clone, PartialEq, Message)]
pub struct MutateRequest {
    #[prost(message, required, tag = 1)]
    pub region: RegionSpecifier,
    #[prost(message, required, tag = 2)]
    pub mutation: Mutation,
    #[prost(message, required, tag = 3)]
    pub condition: Condition,
}

#[derive(Clone, PartialEq, Message)]
pub struct MutateResponse {
    #[prost(bool, tag = 2)]
    pub processed: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct Action {
    #[prost(uint32, required, tag = 1)]
    pub index: u32,
    #[prost(message, optional, tag = 2)]
    pub mutation: Option<Mutation>,
    #[prost(message, optional, tag = 3)]
    pub get: Option<Get>,
}

#[derive(Clone, PartialEq, Message)]
pub struct RegionAction {
    #[prost(message, required, tag = 1)]
    pub region: RegionSpecifier,
    #[prost(message, repeated, tag = 3)]
    pub actions: Vec<Action>,
}

#[derive(Clone, PartialEq, Message)]
pub struct MultiRequest {
    #[prost(message, repeated, tag = 1)]
    pub regions: Vec<RegionAction>,
}

#[derive(Clone, PartialEq, Message)]
pub struct ActionResult {
    #[prost(uint32, optional, tag = 1)]
    pub index: Option<u32>,
    #[prost(message, optional, tag = 2)]
    pub row: Option<Row>,
    #[prost(message, optional, tag = 3)]
    pub exception: Option<Named>,
}

#[derive(Clone, PartialEq, Message)]
pub struct RegionResult {
    #[prost(message, repeated, tag = 1)]
    pub actions: Vec<ActionResult>,
    #[prost(message, optional, tag = 2)]
    pub exception: Option<Named>,
}

#[derive(Clone, PartialEq, Message)]
pub struct MultiResponse {
    #[prost(message, repeated, tag = 1)]
    pub regions: Vec<RegionResult>,
}

#[derive(Clone, PartialEq, Message)]
pub struct Scan {
    #[prost(message, repeated, tag = 1)]
    pub columns: Vec<Column>,
    #[prost(message, repeated, tag = 2)]
    pub attributes: Vec<Named>,
    #[prost(bytes = "bytes", required, tag = 3)]
    pub start: Bytes,
    #[prost(bytes = "bytes", required, tag = 4)]
    pub stop: Bytes,
    #[prost(message, optional, tag = 5)]
    pub filter: Option<Named>,
    #[prost(bool, required, tag = 8)]
    pub cache_blocks: bool,
    #[prost(uint64, required, tag = 10)]
    pub max_bytes: u64,
    #[prost(bool, required, tag = 18)]
    pub allow_partial_rows: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct ScanRequest {
    #[prost(message, optional, tag = 1)]
    pub region: Option<RegionSpecifier>,
    #[prost(message, optional, tag = 2)]
    pub scan: Option<Scan>,
    #[prost(uint64, optional, tag = 3)]
    pub scanner: Option<u64>,
    #[prost(uint32, required, tag = 4)]
    pub rows: u32,
    #[prost(bool, tag = 5)]
    pub close: bool,
    #[prost(uint64, required, tag = 6)]
    pub sequence: u64,
    #[prost(bool, tag = 7)]
    pub handles_partial_rows: bool,
    #[prost(bool, tag = 8)]
    pub handles_heartbeats: bool,
}

#[derive(Clone, PartialEq, Message)]
pub struct ScanResponse {
    #[prost(uint64, tag = 2)]
    pub scanner: u64,
    #[prost(bool, optional, tag = 8)]
    pub more_in_region: Option<bool>,
}

#[derive(Clone, PartialEq, Message)]
pub struct GetRequest {
    #[prost(message, required, tag = 1)]
    pub region: RegionSpecifier,
    #[prost(message, required, tag = 2)]
    pub get: Get,
}

#[derive(Clone, PartialEq, Message)]
pub struct FilterList {
    #[prost(int32, required, tag = 1)]
    pub operator: i32,
    #[prost(message, repeated, tag = 2)]
    pub filters: Vec<Named>,
}
