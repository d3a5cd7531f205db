//! The few messages of HBase's protocol that this client uses, with only the fields that it needs.
//!
//! `required` marks what is always sent, even when it is zero or empty.

mod admin;
mod data;
mod lists;
mod rpc;
mod tokens;

pub use admin::*;
pub use data::*;
pub use lists::*;
pub use rpc::*;
pub use tokens::*;

/// [`Cell::kind`] of a value. Every other kind is a delete marker.
pub const CELL_PUT: i32 = 4;
/// The tag of [`Row::cells`].
pub const ROW_CELLS: u32 = 1;
/// [`Mutation::kind`].
pub const PUT: i32 = 2;
pub const DELETE: i32 = 3;
/// The [`Mutation::durability`] with which a server answers only once its log is on the disks. By default the log
/// has only reached the data nodes' memory, so a power cut could undo a change that was reported as done.
pub const FSYNC_WAL: i32 = 4;
/// [`QualifierValue::delete_kind`].
pub const DELETE_ALL_VERSIONS: i32 = 1;
/// [`Condition::comparison`].
pub const EQUAL: i32 = 2;
/// [`RegionSpecifier::kind`].
pub const BY_NAME: i32 = 1;
/// [`ProcedureResult::state`].
pub const RUNNING: i32 = 1;
/// [`StatusRequest::options`].
pub const VERSION_ONLY: i32 = 0;
/// [`FilterList::operator`].
pub const ALL_OF: i32 = 1;

impl Named {
    pub fn keys_only() -> Self {
        Self::filter("KeyOnlyFilter", &KeyOnlyFilter::default())
    }

    pub fn filter(class: &str, settings: &impl prost::Message) -> Self {
        let class = format!("org.apache.hadoop.hbase.filter.{class}");
        Self { class, content: settings.encode_to_vec().into() }
    }
}
