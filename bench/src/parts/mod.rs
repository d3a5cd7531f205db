pub mod hbase;
pub mod limits;
pub mod paper;
pub mod peers;
mod processes;
