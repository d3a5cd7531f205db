//! A real server cheats in its store and in its replies, and no reader gets a wrong answer.

use hushdex_indexer::Options;

use super::packed;
use crate::support::served_cheating::assert_no_cheat_works;

#[test]
fn each_answer_is_right_or_an_error_in_both_schemes() {
    for options in [packed(), Options::default()] {
        assert_no_cheat_works("store", &options, false);
    }
}

mod long {
    #[test]
    #[ignore = "is a long test"]
    fn so_it_is_for_every_cell() {
        super::assert_no_cheat_works("store", &super::packed(), true);
    }
}
