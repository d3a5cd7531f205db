//! A real server in front of HBase.

use hushdex_indexer::Options;

use super::{fresh_name, steady_servers, url};
use crate::support::conformance::conforms_for_one_owner;
use crate::support::served::{Served, assert_readers_follow_the_model, packed};
use crate::support::served_cheating::assert_no_cheat_works;

#[test]
#[ignore = "is a long test, and needs a JVM and the cluster"]
fn it_conforms() {
    let _servers = steady_servers();
    conforms_for_one_owner(|| Box::new(Served::empty(&url(&fresh_name()))));
}

mod long {
    use super::*;

    #[test]
    #[ignore = "is a long test, and needs a JVM and the cluster"]
    fn every_reader_follows_the_model() {
        let _servers = steady_servers();
        assert_readers_follow_the_model(|| url(&fresh_name()), 4);
    }

    #[test]
    #[ignore = "is a long test, and needs a JVM and the cluster"]
    fn each_answer_is_right_or_an_error_in_both_schemes() {
        let _servers = steady_servers();
        for options in [packed(), Options::default()] {
            assert_no_cheat_works(&url(&fresh_name()), &options, false);
        }
    }
}
