//! Files that carry one round of an update to another machine.

use std::fs::{self, File};
use std::io::Read;
use std::path::Path;

use hushdex_scheme::envelope::{Enveloped, is_of_kind};
use hushdex_scheme::update::Update;
use hushdex_store::AtPath;

use crate::memory::Permit;
use crate::{Error, Result};

/// Replaces an earlier token of the same kind, but no other file: it might be a key.
pub fn write<T: Enveloped>(path: &Path, token: &T) -> Result<()> {
    if path.metadata().is_ok_and(|file| file.is_file() && file.len() > 0) {
        let mut start = Vec::new();
        File::open(path).and_then(|file| file.take(64).read_to_end(&mut start)).at(path)?;
        if !is_of_kind(&start, T::KIND) {
            return Err(Error::NotAToken { path: path.to_owned(), kind: T::KIND });
        }
    }
    Ok(fs::write(path, token.to_line()).at(path)?)
}

/// Writes a signed update, if the memory still allows it.
pub fn hand_over(path: &Path, update: &Update, permit: &Permit<'_>) -> Result<()> {
    permit.hand_over(&update.manifest, || write(path, update))
}
