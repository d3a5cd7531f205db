//! Keeps a reader exact that writers do not know of, since it is not in LMDB's lock file.
//!
//! LMDB always spares the pages of its last two commits. So what commit T left is intact until
//! T + 2 is committed and a further transaction writes. A reader copies what it wants, and trusts the
//! copy only if T + 2 has still not appeared.
//!
//! A page that changed in mid-read could also send LMDB outside the file. So each read holds a
//! shared lock on the volume's folder, which needs no right to write, and a writer waits for those
//! locks before each transaction. Answers are exact without the lock, so nobody waits long for it.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::sync::atomic::{Ordering, fence};
use std::thread;
use std::time::{Duration, Instant};

use heed::{Env, WithoutTls};

use super::environment::DATA_FILE;
use super::network;
use crate::{AtPath, Error, Result};

/// A reader that was suspended in mid-read must not hold up a revocation.
const PATIENCE: Duration = Duration::from_secs(1);

pub struct Lookout {
    /// `None` if it cannot be locked.
    folder: Option<File>,
    /// The data file, if it is on a file system that shows cached pages until it is opened again.
    remote: Option<PathBuf>,
    /// The number of the commit that is being read.
    pub commit: usize,
}

impl Lookout {
    /// Watches over the newest commit.
    pub fn post(volume: &Path, env: &Env<WithoutTls>) -> Result<Self> {
        let remote = network::file_system(volume).map(|_| volume.join(DATA_FILE));
        let mut lookout = Self { folder: File::open(volume).ok(), remote, commit: 0 };
        lookout.commit = lookout.newest(env)?;
        // Only now is the file sure to have all of that commit's pages.
        if let Some(data) = &lookout.remote {
            network::refresh_length(data);
        }
        Ok(lookout)
    }

    /// What `copy` gives, or [`Error::Superseded`] if its pages may have been used again.
    pub fn guard<T>(
        &mut self,
        env: &Env<WithoutTls>,
        copy: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        self.folder = self.folder.take().filter(|folder| patiently(|| folder.try_lock_shared()));
        let outcome = self.confirm_intact(env).and_then(|()| {
            let copied = copy();
            // Before an error is believed too, or a change would look like damage.
            self.confirm_intact(env).and(copied)
        });
        let _ = self.folder.as_ref().map(File::unlock);
        outcome
    }

    fn confirm_intact(&self, env: &Env<WithoutTls>) -> Result<()> {
        let since = self.newest(env)?.checked_sub(self.commit);
        if matches!(since, Some(0 | 1)) { Ok(()) } else { Err(Error::Superseded) }
    }

    fn newest(&self, env: &Env<WithoutTls>) -> Result<usize> {
        if let Some(data) = &self.remote {
            match File::open(data) {
                // A compaction removed it, and a server does not keep it for its clients.
                Err(error) if error.kind() == ErrorKind::NotFound => return Err(Error::Superseded),
                opened => drop(opened.at(data)?),
            }
        }
        // The number must be read after the pages that it vouches for, and before those it admits.
        fence(Ordering::SeqCst);
        let newest = env.info().last_txn_id;
        fence(Ordering::SeqCst);
        Ok(newest)
    }
}

/// Lets lockless reads finish that began before the last commit. Later ones see that commit.
pub fn wait_for_reads(volume: &Path) {
    if let Ok(folder) = File::open(volume)
        && patiently(|| folder.try_lock())
    {
        // Closing is not enough while a child that is being started has a copy of the descriptor.
        let _ = folder.unlock();
    }
}

fn patiently(try_lock: impl Fn() -> Result<(), TryLockError>) -> bool {
    let start = Instant::now();
    loop {
        match try_lock() {
            Err(TryLockError::WouldBlock) if start.elapsed() < PATIENCE => {
                thread::sleep(Duration::from_micros(200));
            }
            outcome => return outcome.is_ok(),
        }
    }
}
