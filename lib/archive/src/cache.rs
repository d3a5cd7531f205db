//! Values in the sealed files that make a sync quick.

use std::io;

use hushdex_reader::owner::Cache;
use serde::Serialize;
use serde::de::DeserializeOwned;

/// This begins each file. It must change whenever what follows it is laid out anew.
const LAYOUT: &[u8] = b"layout 7";

/// `None` if the file is absent, damaged or of another layout.
pub fn read<T: DeserializeOwned>(cache: &Cache, name: &str) -> Option<T> {
    postcard::from_bytes(cache.read(name)?.strip_prefix(LAYOUT)?).ok()
}

pub fn write(cache: &Cache, name: &str, value: &impl Serialize) -> io::Result<()> {
    cache.write(name, postcard::to_extend(value, LAYOUT.to_vec()).expect("every list has a length"))
}

pub fn to_bytes(value: &impl Serialize) -> Vec<u8> {
    postcard::to_allocvec(value).expect("every list has a length")
}
