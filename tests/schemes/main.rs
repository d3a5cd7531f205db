//! Both schemes give the answers of a plain index, also after changes and damage.
//!
//! `docs/testing.md` says what each module holds.

mod conformance;
mod damage;
mod departures;
mod evaluator;
mod file_store;
mod packed;
mod properties;
mod queries;
mod updates;

use hushdex_tests as support;
