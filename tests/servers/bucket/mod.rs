//! The file store in a bucket of a real MinIO or Garage.

mod commands;
mod faults;
mod provider;
mod refusals;

use self::provider::Provider;
use crate::support::conformance::conforms;
use crate::support::sequences;
use crate::support::served::every_scheme;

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
