//! Removes the files that no reader needs, and that no writer can commit any more.

use std::collections::BTreeSet;
use std::time::{SystemTime, UNIX_EPOCH};

use super::Backend;
use super::name::FileName;
use super::root::Root;
use super::sorted::SortedFile;
use crate::{Error, Result};

/// The store's files, without any others that lie beside them.
pub fn listing(backend: &dyn Backend) -> Result<BTreeSet<FileName>> {
    Ok(backend.list()?.iter().filter_map(|name| FileName::parse(name)).collect())
}

/// Fails unless a listing has all these files.
pub fn confirm_present<'a>(
    mut files: impl Iterator<Item = &'a SortedFile>,
    listing: &BTreeSet<FileName>,
) -> Result<()> {
    match files.find(|file| !listing.contains(&file.name)) {
        Some(lost) => Err(Error::damaged(format!("the file {} is missing", lost.name))),
        None => Ok(()),
    }
}

/// Removes what `root` neither lists nor keeps for readers.
///
/// A slow writer looks like a dead one, so a file stays while its writer's swap could still succeed. That
/// also makes this safe with a root that has been replaced since: later roots add only later files.
pub fn tidy(backend: &dyn Backend, root: &Root) -> Result<()> {
    let mut unused = listing(backend)?;
    // If the root does not fit the files, any of them may be all that is left of a collection.
    confirm_present(root.files(), &unused)?;
    root.files().for_each(|file| _ = unused.remove(&file.name));
    let now = unix_time();
    let is_kept = |name: &FileName| root.retired.get(name).is_some_and(|&until| until > now);
    unused.retain(|name| name.base < root.number && !is_kept(name));
    backend.delete(&Vec::from_iter(unused.into_iter().map(String::from)))
}

pub fn unix_time() -> u64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs()
}
