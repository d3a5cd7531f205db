//! What can be asked of one row.

use std::ops::RangeInclusive;

use prost::bytes::Bytes;

use crate::proto;

#[derive(Clone)]
pub struct Get(pub(crate) proto::Get);

impl Get {
    /// Every family.
    pub fn row(row: Bytes) -> Self {
        Self(proto::Get { row, ..Default::default() })
    }

    pub fn columns(row: Bytes, family: &'static [u8], qualifiers: RangeInclusive<Bytes>) -> Self {
        let (min, max) = qualifiers.into_inner();
        let mut column =
            proto::Column { family: Bytes::from_static(family), qualifiers: Vec::new() };
        let filter = if min == max {
            column.qualifiers.push(min);
            None
        } else {
            let range = proto::ColumnRangeFilter {
                min,
                min_inclusive: true,
                max: Some(max),
                max_inclusive: true,
            };
            Some(proto::Named::filter("ColumnRangeFilter", &range))
        };
        Self(proto::Get { row, columns: vec![column], filter })
    }

    /// Leaves the values empty. It takes the place of a range of columns.
    pub fn keys_only(self) -> Self {
        Self(proto::Get { filter: Some(proto::Named::keys_only()), ..self.0 })
    }
}

/// Puts or deletes in one row, which happen together. A delete hides what is as old as it or older.
#[derive(Clone)]
pub struct Mutation(pub(crate) proto::Mutation);

impl Mutation {
    pub fn put(row: Bytes, timestamp: u64) -> Self {
        let (kind, durability) = (proto::PUT, proto::FSYNC_WAL);
        Self(proto::Mutation { row, kind, families: Vec::new(), timestamp, durability })
    }

    /// Of the whole row, unless columns are added.
    pub fn delete(row: Bytes, timestamp: u64) -> Self {
        Self(proto::Mutation { kind: proto::DELETE, ..Self::put(row, timestamp).0 })
    }

    /// Adds a column. A delete ignores `value`.
    pub fn with(mut self, family: &'static [u8], qualifier: Bytes, value: Bytes) -> Self {
        let is_put = self.0.kind == proto::PUT;
        let column = proto::QualifierValue {
            qualifier,
            value: is_put.then_some(value),
            timestamp: self.0.timestamp,
            delete_kind: (!is_put).then_some(proto::DELETE_ALL_VERSIONS),
        };
        self.0
            .families
            .push(proto::FamilyValues { family: Bytes::from_static(family), values: vec![column] });
        self
    }
}
