//! One test binary, so that it is linked once. `docs/testing.md` says what each module holds.
//!
//! `scripts/test.sh` leaves out modules named `cluster`, `faults`, `hadoop` or `real_data` when it cannot serve them.

mod bad_input;
mod beyond;
mod cluster;
mod commands;
mod compatibility;
mod conformance;
mod damage;
mod departures;
mod dishonest;
mod faults;
mod hadoop;
mod inputs;
mod known_answers;
mod leakage;
mod live_mail;
mod machines;
mod name_services;
mod packed;
mod parts;
mod properties;
mod queries;
mod real_data;
mod removal;
mod safety;
mod served;
mod shipping;
mod signed_state;
mod site_file;
mod sites;
mod support;
mod tasks;
mod trust_line;
mod updates;
mod web;
