//! How much of a data file to map.
//!
//! A map costs address space, not memory, so it is normally as large as a volume can ever be. Under
//! `ulimit -v` the map and the heap share what is allowed, and the map is fitted to the file.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use rustix::process::{Resource, getrlimit};

use crate::Error;

/// The most that a volume can hold.
pub const WHOLE: usize = 4 << 40;
/// A multiple of every page size.
const MIB: usize = 1 << 20;

/// In bytes.
pub fn limit() -> Option<usize> {
    getrlimit(Resource::As).current.and_then(|bytes| bytes.try_into().ok())
}

/// The size of a map for `bytes`, with some to spare so that small changes need no new one.
pub fn fitted(bytes: usize) -> usize {
    (bytes.min(WHOLE) + 8 * MIB).next_multiple_of(MIB).min(WHOLE)
}

/// Fails if a map that grows from `old` to `new` bytes would leave the heap less than `spare` of
/// the limit. A heap that runs out aborts the process, with no word about the cause.
pub fn confirm_room(volume: &Path, old: usize, new: usize, spare: Spare) -> Result<(), Error> {
    let Some(limit) = limit() else { return Ok(()) };
    let spare = match spare {
        Spare::ToRead => 16 * MIB,
        Spare::ToWrite => (limit / 8).clamp(16 * MIB, 512 * MIB),
    };
    let needed = in_use().unwrap_or(old).saturating_sub(old) + new + spare;
    if needed <= limit { Ok(()) } else { Err(too_large(volume, new, limit)) }
}

#[derive(Clone, Copy)]
pub enum Spare {
    ToRead,
    ToWrite,
}

pub fn ran_out(error: &Error) -> bool {
    matches!(error, Error::Io { error, .. } if error.kind() == ErrorKind::OutOfMemory)
}

/// Names the limit, if that is why a map of `bytes` could not be had or used.
pub fn explain(error: Error, volume: &Path, bytes: usize) -> Error {
    match limit() {
        Some(limit) if ran_out(&error) => too_large(volume, bytes, limit),
        _ => error,
    }
}

fn too_large(volume: &Path, bytes: usize, limit: usize) -> Error {
    let (map_mib, limit_mib) = ((bytes / MIB) as u64, (limit / MIB) as u64);
    Error::AddressSpace { path: volume.to_owned(), map_mib, limit_mib }
}

/// The address space that this process has now, where Linux tells.
fn in_use() -> Option<usize> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let size = status.lines().find_map(|line| line.strip_prefix("VmSize:"))?;
    size.trim().strip_suffix(" kB")?.parse::<usize>().ok()?.checked_mul(1024)
}
