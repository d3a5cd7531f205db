//! A small blocking client for HBase's own RPC. It needs no ZooKeeper, gateway or JVM.
//!
//! Every operation retries until its deadline, through servers that die and regions that move or
//! split. Callers give each write its timestamp, so a write that is sent twice does no harm.

mod admin;
mod asked;
mod batch;
mod cell;
mod channel;
mod client;
mod connection;
mod error;
mod limits;
mod meta;
mod names;
mod patience;
mod proto;
mod region_scanner;
mod regions;
mod remedy;
mod rows;
mod scan;
mod security;
mod seeds;

pub use admin::Family;
pub use batch::Swap;
pub use cell::Cell;
pub use client::{Client, Notice};
pub use error::{Error, Result};
pub use meta::TableState;
pub use names::use_built_in_name_services;
pub use prost::bytes::Bytes;
pub use regions::Region;
pub use rows::{Get, Mutation};
pub use scan::{Scan, Scanner};
pub use security::{BadSetting, Protection, Refusal, Security};
