//! Names the file that an error is about.

use std::io;
use std::path::Path;

use anyhow::{Result, anyhow};

pub trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| anyhow!("{}: {error}", path.display()))
    }
}
