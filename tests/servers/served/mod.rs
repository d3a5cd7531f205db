//! A real `hushdex serve`, in a process of its own.

mod cheating;
mod commands;
mod crashes;
mod hostile;
mod limits;
mod refusals;
mod sharing;

use crate::support::conformance::conforms_for_one_owner;
use crate::support::served::{Served, Server, assert_readers_follow_the_model, connect, packed};

#[test]
fn a_served_folder_conforms() {
    conforms_for_one_owner(|| Box::new(Served::empty("store")));
}

#[test]
#[ignore = "is a long test"]
fn every_reader_of_a_served_folder_follows_the_model() {
    assert_readers_follow_the_model(|| "store".to_owned(), 8);
}
