//! An S3 bucket as the file store's back end.
//!
//! The bucket has a crate of its own, so that the Hadoop tasks stay small. Credentials come only from [`Settings`]:
//! nothing here asks a cloud's metadata service for any.
#![warn(missing_docs)]

mod address;
mod bucket;
mod client;
mod error;
mod parallel;
mod settings;

pub use address::is_url;
pub use bucket::Bucket;
pub use error::Error;
pub use settings::Settings;
