pub mod hbase;
pub mod jobs;
pub mod limits;
pub mod packed;
pub mod paper;
pub mod peers;
mod processes;
pub mod server;
mod web;
