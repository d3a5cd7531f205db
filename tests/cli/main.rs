//! The command line reads real files, keeps safe defaults and survives faults of the machine.
//!
//! `docs/testing.md` says what each module holds.

mod bad_input;
mod commands;
mod copies;
mod duties;
mod faults;
mod inputs;
mod live_mail;
mod machines;
mod name_services;
mod real_data;
mod removal;
mod safety;

use hushdex_tests as support;
