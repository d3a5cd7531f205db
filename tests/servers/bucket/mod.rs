//! The file store in a bucket of a real MinIO or Garage.

mod commands;
mod faults;
pub mod provider;
mod refusals;

use self::provider::{Provider, sandbox_for};
use crate::support::conformance::conforms;
use crate::support::sequences;
use crate::support::served::{Served, every_scheme, packed};
use crate::support::served_cheating::assert_no_cheat_works_behind;

#[test]
#[ignore = "needs MinIO"]
fn a_bucket_conforms() {
    let minio = Provider::minio();
    conforms(|| Box::new(minio.store(&format!("store-{}", fastrand::u64(..)))));
}

#[test]
#[ignore = "needs MinIO"]
fn readers_of_a_bucket_follow_the_model() {
    let minio = Provider::minio();
    for (options, seed) in every_scheme().iter().zip(1..) {
        sequences::run(Some(Box::new(minio.store(&seed.to_string()))), options, seed, 6);
    }
}

#[test]
#[ignore = "is a long test, and needs MinIO"]
fn no_cheat_in_a_bucket_gives_a_wrong_answer() {
    let minio = Provider::minio();
    for (options, prefix) in [(packed(), "packed"), (Default::default(), "paper")] {
        let served = Served::empty_in(sandbox_for(&minio.url()), &format!("s3://mail/{prefix}"));
        assert_no_cheat_works_behind(&served, Box::new(minio.store(prefix)), &options, false);
    }
}
