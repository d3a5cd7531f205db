//! Opens LMDB on a volume's files, and sizes its map.

use std::fs::{self, File};
use std::io::ErrorKind;
use std::os::fd::BorrowedFd;
use std::path::Path;

use heed::{Env, EnvFlags, EnvOpenOptions, MdbError, WithoutTls};
use rustix::fs::Stat;
use rustix::io::{FdFlags, fcntl_setfd};

use super::address_space::{self, Spare, WHOLE};
use crate::{AtPath, Error, Result};

pub const DATA_FILE: &str = "data.mdb";
pub const LOCK_FILE: &str = "lock.mdb";

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    /// Nobody reads the volume yet, so its commits need not reach the disk one by one.
    Build,
    /// As one of the readers in LMDB's lock file, whose pages every writer leaves alone.
    Read,
    /// As `Read`, by the holder of the store's lock, which may lack a place among the readers.
    Write,
    /// Read-only and unknown to writers. Every read must go through a `Lookout`.
    Lockless,
}

pub fn open(volume: &Path, access: Access) -> Result<Env<WithoutTls>> {
    let data = volume.join(DATA_FILE);
    if matches!(access, Access::Read | Access::Write) {
        // LMDB would first make a lock file, which the store's owner might be unable to open.
        File::options().write(true).open(&data).at(&data)?;
    }
    if address_space::limit().is_none() {
        match open_with_map(volume, access, WHOLE) {
            // Some processors have less address space than that.
            Err(error) if address_space::ran_out(&error) => {}
            env => return env,
        }
    }
    let bytes = address_space::fitted(fs::metadata(&data).map_or(0, |data| data.len() as usize));
    address_space::confirm_room(volume, 0, bytes, Spare::ToRead)?;
    open_with_map(volume, access, bytes)
        .map_err(|error| address_space::explain(error, volume, bytes))
}

#[expect(unsafe_code, reason = "LMDB maps its file")]
fn open_with_map(volume: &Path, access: Access, bytes: usize) -> Result<Env<WithoutTls>> {
    let (path, flags) = match access {
        Access::Build => (volume.to_owned(), EnvFlags::NO_SYNC),
        Access::Read | Access::Write => (volume.to_owned(), EnvFlags::empty()),
        // heed opens a path only once, and a writer may have the folder open beside this.
        Access::Lockless => {
            (volume.join(DATA_FILE), EnvFlags::READ_ONLY | EnvFlags::NO_LOCK | EnvFlags::NO_SUB_DIR)
        }
    };
    let mut options = EnvOpenOptions::new().read_txn_without_tls();
    options.map_size(bytes).max_dbs(10).max_readers(1024);
    // SAFETY: only LMDB writes the file, under its own locks. NO_SYNC is given only to a volume that
    // is synced before anyone else can open it. NO_LOCK is given only to a reader that copies what
    // it reads, under a `Lookout` that holds writers back and tells if a page may have changed.
    let env = unsafe { options.flags(flags).open(&path) }.at(&path)?;
    keep_from_children(&volume.join(DATA_FILE));
    // A reader that was killed would otherwise pin its generation's pages for good. LMDB knows a
    // live one by its lock on the file, which shows in every pid namespace.
    env.clear_stale_readers().at(&path)?;
    Ok(env)
}

/// LMDB leaves its handle of the data file open across `exec`, so a browser or a pager that this process
/// starts could write to the store. heed does not give that handle out, so it is found by its file.
#[expect(unsafe_code, reason = "LMDB's file handle is known only by its number")]
fn keep_from_children(data: &Path) {
    let Ok(data) = rustix::fs::stat(data) else { return };
    let handles = fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    for number in handles.filter_map(|handle| handle.file_name().to_str()?.parse().ok()) {
        // SAFETY: the handle is neither read, written nor closed. If another thread has closed it
        // meanwhile, the calls fail, or set a flag that Rust sets on all its own handles.
        let handle = unsafe { BorrowedFd::borrow_raw(number) };
        let is_data = |file: Stat| (file.st_dev, file.st_ino) == (data.st_dev, data.st_ino);
        if rustix::fs::fstat(handle).is_ok_and(is_data) {
            let _ = fcntl_setfd(handle, FdFlags::CLOEXEC);
        }
    }
}

/// How far the file can grow within the map.
pub fn room(env: &Env<WithoutTls>) -> usize {
    env.info().map_size.saturating_sub(used(env))
}

/// The size that the map must have for the file to grow by `room`, if it is smaller now.
pub fn larger_map(env: &Env<WithoutTls>, room: usize) -> Option<usize> {
    let needed = used(env).saturating_add(room).min(WHOLE);
    (env.info().map_size < needed).then(|| address_space::fitted(needed))
}

fn used(env: &Env<WithoutTls>) -> usize {
    let page = env.unnamed_database_stat().page_size as usize;
    env.info().last_page_number.saturating_add(1).saturating_mul(page)
}

/// Whether LMDB failed with this code.
pub fn is_code(error: &Error, code: MdbError) -> bool {
    let Error::Io { error, .. } = error else { return false };
    let inner = error.get_ref().and_then(|inner| inner.downcast_ref());
    matches!(inner, Some(heed::Error::Mdb(found)) if *found == code)
}

/// Whether this process can have no place among LMDB's readers. It cannot write the files, or a
/// process in another pid namespace has its pid, and so the lock that LMDB takes at that offset.
pub fn is_shut_out(error: &Error) -> bool {
    use ErrorKind::{PermissionDenied, ReadOnlyFilesystem, WouldBlock};
    matches!(error, Error::Io { error, .. }
        if matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem | WouldBlock))
}

/// Explains a file that a writer may not open or make.
pub fn explain_read_only(error: Error) -> Error {
    use ErrorKind::{PermissionDenied, ReadOnlyFilesystem};
    match error {
        Error::Io { path, error }
            if matches!(error.kind(), PermissionDenied | ReadOnlyFilesystem) =>
        {
            Error::ReadOnly { path, error }
        }
        error => error,
    }
}
