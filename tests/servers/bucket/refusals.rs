//! Providers and settings that will not do are named at once.

use std::net::TcpListener;

use super::provider::{Provider, sandbox_for};

#[test]
#[ignore = "needs Garage"]
fn a_provider_that_ignores_conditions_is_refused_unless_there_is_one_writer() {
    let garage = Provider::garage();
    let sandbox = sandbox_for(&garage.url());
    sandbox.fails("hushdex sync sample", "does not honour conditional writes");
    sandbox.fails("hushdex info", "holds no collection");
    sandbox.ok("hushdex --single-writer sync sample; hushdex check; hushdex search meeting");
    for change in ["delete legal/296.eml", "drop --yes"] {
        sandbox.fails(&format!("hushdex {change}"), "give --single-writer");
        sandbox.ok(&format!("hushdex --single-writer {change}"));
    }
}

#[test]
#[ignore = "needs MinIO"]
fn what_the_provider_refuses_is_not_taken_for_an_empty_store() {
    let minio = Provider::minio();
    let sandbox = sandbox_for(&minio.url());
    for (setting, message) in [
        ("AWS_SECRET_ACCESS_KEY=wrong", "SignatureDoesNotMatch"),
        ("AWS_ACCESS_KEY_ID=unknown", "InvalidAccessKeyId"),
        ("HUSHDEX_STORE=s3://absent/store", "NoSuchBucket"),
    ] {
        sandbox.fails(&format!("{setting} hushdex sync sample"), message);
    }
}

#[test]
fn a_setting_that_is_missing_or_unsafe_fails_before_any_connection() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = listener.local_addr().unwrap();
    let sandbox = sandbox_for(&format!("http://{address}"));
    for (setting, message) in [
        ("AWS_ACCESS_KEY_ID=", "a bucket needs credentials"),
        ("AWS_SECRET_ACCESS_KEY=", "a bucket needs credentials"),
        ("AWS_REGION=a/b", "is not the name of a region"),
        ("AWS_CA_BUNDLE=absent", "which AWS_CA_BUNDLE names"),
        ("HUSHDEX_STORE=s3://host:9000/mail", "give s3://BUCKET/PREFIX"),
        // A connection would go to the listener, as the proxy.
        (
            &*format!("ALL_PROXY=http://{address} AWS_ENDPOINT_URL=http://s3.invalid"),
            "use https://",
        ),
    ] {
        sandbox.fails(&format!("{setting} hushdex info"), message);
    }
    listener.set_nonblocking(true).unwrap();
    assert!(listener.accept().is_err());
}
