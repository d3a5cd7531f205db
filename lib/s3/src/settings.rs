//! Where a bucket is, and who may use it.

use std::env;
use std::path::PathBuf;
use std::time::Duration;

use hushdex_store::{Notice, Result, remote};

use crate::Error;

/// How to reach a bucket.
pub struct Settings {
    /// The provider's address, or `None` for Amazon's.
    pub endpoint: Option<String>,
    /// The region that requests are signed for.
    pub region: String,
    /// What requests are signed with.
    pub credentials: rusty_s3::Credentials,
    /// A file of certificates in PEM, which are then the only ones trusted.
    pub authority: Option<PathBuf>,
    /// For how long a request that fails is tried again.
    pub timeout: Duration,
    /// The user vouches that no two commands change the store at once, so no conditional write is needed.
    pub is_single_writer: bool,
    /// Hears why a request is waiting.
    pub notice: Option<Notice>,
}

impl Settings {
    /// From the `AWS_*` variables, and `HUSHDEX_SERVER_TIMEOUT`. It fails if they have no credentials.
    pub fn of_user() -> Result<Self> {
        let key = first_set(&["AWS_ACCESS_KEY_ID"]).zip(first_set(&["AWS_SECRET_ACCESS_KEY"]));
        let (id, secret) = key.ok_or(Error::NoCredentials)?;
        Ok(Self {
            endpoint: first_set(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL"]),
            region: first_set(&["AWS_REGION", "AWS_DEFAULT_REGION"]).unwrap_or("us-east-1".into()),
            credentials: match first_set(&["AWS_SESSION_TOKEN"]) {
                Some(token) => rusty_s3::Credentials::new_with_token(id, secret, token),
                None => rusty_s3::Credentials::new(id, secret),
            },
            authority: env::var_os("AWS_CA_BUNDLE").filter(|it| !it.is_empty()).map(PathBuf::from),
            timeout: remote::Settings::of_user()?.timeout,
            is_single_writer: false,
            notice: None,
        })
    }
}

fn first_set(variables: &[&'static str]) -> Option<String> {
    remote::first_set(variables).map(|(_, value)| value)
}
