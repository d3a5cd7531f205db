//! A small blocking client for HBase's own RPC. It needs no ZooKeeper, gateway or JVM.
//!
//! Every operation retries until its deadline, through servers that die and regions that move or
//! split. Callers give each write its timestamp, so a write that is sent twice does no harm.

mod admin;
mod asked;
mod batch;
mod cell;
mod client;
mod connection;
mod error;
mod limits;
mod proto;
mod regions;
mod scan;

pub use admin::Family;
pub use batch::{Get, Mutation, Swap};
pub use cell::Cell;
pub use client::Client;
pub use error::{Error, Result};
pub use prost::bytes::Bytes;
pub use regions::Region;
pub use scan::{Scan, Scanner};
