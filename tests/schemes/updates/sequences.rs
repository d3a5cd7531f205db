//! Random sequences of changes follow the plain model, in both schemes.

use proptest::prelude::*;

use crate::properties::{options, packed_options};
use crate::support::seeded;
use crate::support::sequences::run;

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    #[ignore = "is slow"]
    fn every_reader_follows_the_model(options in options(), seed: u64) {
        run(None, &options, seed, 25);
    }

    #[test]
    #[ignore = "is slow"]
    fn every_reader_of_a_packed_collection_follows_the_model(options in packed_options(), seed: u64) {
        run(None, &options, seed, 25);
    }
}
