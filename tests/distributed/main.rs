//! The tasks and the job scripts work in a pipe, under Hadoop and on HBase.
//!
//! `docs/testing.md` says what each module holds.

mod cluster;
mod hadoop;
mod parts;
mod shipping;
mod site_file;
mod sites;
mod tasks;

use hushdex_tests as support;
