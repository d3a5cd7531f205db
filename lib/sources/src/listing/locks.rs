//! Waits for the programs that write to an mbox.
//!
//! They lock it in up to three ways: with a file `NAME.lock` beside it, with `fcntl` and with `flock`.
//! hushdex honours all three. It takes only the last two, since it never writes to a source.

use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind};
use std::path::Path;
use std::thread;
use std::time::{Duration, Instant};

use rustix::fs::{FlockOperation, fcntl_lock};
use rustix::io::Errno;

const PATIENCE: Duration = Duration::from_secs(10);
/// A lock file of this age was left by a program that died.
const STALE: Duration = Duration::from_secs(300);

/// Opens an mbox at a moment when no program has it locked, and holds shared locks on it.
///
/// A process loses its `fcntl` lock when it closes any handle of the file, so read through this one.
pub(crate) fn open_locked(path: &Path, open: impl Fn() -> io::Result<File>) -> io::Result<File> {
    let start = Instant::now();
    loop {
        // A rewrite may put a new file in the old one's place, so each attempt opens it anew.
        if let Some(file) = Some(open()?).filter(|file| try_lock(file) && !has_lock_file(path)) {
            return Ok(file);
        }
        if start.elapsed() > PATIENCE {
            let seconds = PATIENCE.as_secs();
            let problem =
                format!("a mail program has kept it locked for {seconds} s; try again later");
            return Err(io::Error::new(ErrorKind::WouldBlock, problem));
        }
        thread::sleep(Duration::from_millis(50));
    }
}

/// False only if another program holds a lock. Some file systems have no locks at all.
fn try_lock(file: &File) -> bool {
    let by_fcntl = fcntl_lock(file, FlockOperation::NonBlockingLockShared);
    !matches!(by_fcntl, Err(Errno::AGAIN | Errno::ACCESS))
        && !matches!(file.try_lock_shared(), Err(TryLockError::WouldBlock))
}

pub(crate) fn has_lock_file(mbox: &Path) -> bool {
    let mut lock = mbox.as_os_str().to_owned();
    lock.push(".lock");
    let made = fs::symlink_metadata(lock).and_then(|lock| lock.modified());
    made.is_ok_and(|made| made.elapsed().unwrap_or_default() < STALE)
}
