//! Why a bucket could not be used.

/// Why a bucket could not be used. No message has a request's URL, since that is signed.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Error {
    #[error(
        "{0:?} is not a bucket's address; give s3://BUCKET/PREFIX, and the provider's address in \
         AWS_ENDPOINT_URL"
    )]
    BadAddress(String),

    #[error(
        "a bucket needs credentials; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, and \
         AWS_ENDPOINT_URL unless the bucket is Amazon's"
    )]
    NoCredentials,

    #[error("{0:?} is not the name of a region; correct AWS_REGION")]
    BadRegion(String),

    #[error(transparent)]
    NoReply(#[from] hushdex_store::remote::Error),

    #[error("{endpoint} refuses a request for {address}: {said}")]
    Refused { endpoint: String, address: String, said: String },

    #[error("{endpoint} does not answer as S3 does: {why}")]
    NotS3 { endpoint: String, why: &'static str },

    #[error(
        "{0} does not honour conditional writes, so two commands at once could destroy the collection; \
         nothing was changed. Use another provider. Or, if no two commands that change this store can \
         ever overlap, on any machine, give --single-writer"
    )]
    Unconditional(String),
}

impl From<Error> for hushdex_store::Error {
    fn from(error: Error) -> Self {
        Self::Backend(Box::new(error))
    }
}
