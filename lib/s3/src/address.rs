//! `s3://BUCKET/PREFIX`.

use std::fmt;
use std::path::Path;

use crate::Error;

const SCHEME: &str = "s3://";

/// Whether a store's location names a bucket.
pub fn is_url(location: &Path) -> bool {
    location.to_string_lossy().to_ascii_lowercase().starts_with(SCHEME)
}

pub struct Address {
    pub bucket: String,
    /// The start of every object's name. It is empty, or ends in a slash.
    pub prefix: String,
}

impl Address {
    pub fn parse(text: &str) -> Result<Self, Error> {
        let bad = || Error::BadAddress(text.to_owned());
        let mut parts = text.strip_prefix(SCHEME).ok_or_else(bad)?.split_terminator('/');
        let is_allowed = |byte: u8| matches!(byte, b'a'..=b'z' | b'0'..=b'9' | b'-' | b'.');
        let is_bucket =
            |name: &&str| (3..=63).contains(&name.len()) && name.bytes().all(is_allowed);
        let bucket = parts.next().filter(is_bucket).ok_or_else(bad)?.to_owned();
        // A URL would not keep such parts as they are, so two addresses could mean one store.
        if parts.clone().any(|part| ["", ".", ".."].contains(&part)) {
            return Err(bad());
        }
        Ok(Self { bucket, prefix: parts.flat_map(|part| [part, "/"]).collect() })
    }
}

impl fmt::Display for Address {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{SCHEME}{}/{}", self.bucket, self.prefix.trim_end_matches('/'))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_prefix_is_a_folder_with_one_spelling() {
        for (text, prefix) in [
            ("s3://mail", ""),
            ("s3://mail/", ""),
            ("s3://mail/a b/c", "a b/c/"),
            ("s3://mail/a/", "a/"),
        ] {
            let address = Address::parse(text).unwrap();
            assert_eq!((&*address.bucket, &*address.prefix), ("mail", prefix));
        }
        for bad in ["s3://", "s3://Mail/a", "s3://host:9000/a", "s3://mail//a", "s3://mail/a/../b"]
        {
            assert!(Address::parse(bad).is_err(), "{bad}");
        }
    }
}
