//! What the file store asks of the place that keeps its files.

use std::fmt::Display;
use std::fs::File;
use std::ops::Range;
use std::path::Path;

use crate::Result;

/// The name of the one file that is ever replaced.
pub const ROOT: &str = "hushdex.root";

/// A back end reads no more of a root than this.
pub const MOST_ROOT_BYTES: usize = 256 << 20;

/// A folder or a bucket. It knows nothing of what the files hold, and is displayed as its address.
pub trait Backend: Display + Send + Sync {
    /// The bytes of each range: fewer if its file ends early, and `None` if there is no such file.
    fn get(&self, ranges: &[FileRange]) -> Result<Vec<Option<Vec<u8>>>>;

    /// Writes a new file, durably and all at once.
    fn put(&self, name: &str, bytes: &[u8]) -> Result<()>;

    /// The names of all files, also of those that are not the store's.
    fn list(&self) -> Result<Vec<String>>;

    /// Removes those of these files that exist.
    fn delete(&self, names: &[String]) -> Result<()>;

    /// The root as it is now, if there is one.
    fn root(&self) -> Result<Option<RootFile>>;

    /// Replaces the root if it is still `current`, and says whether it did. After any error but
    /// [`crate::Error::Uncertain`], the root is as it was.
    fn swap(&self, current: Option<&RootFile>, next: &[u8]) -> Result<bool>;

    /// Comes before anything is written, and fails unless [`Self::swap`] can be relied on. Where writers
    /// take turns, it waits for this one's if it `may_wait`, and is [`crate::Error::Busy`] if not.
    fn begin_change(&self, may_wait: bool) -> Result<Turn>;

    /// See [`crate::Store::folder`].
    fn folder(&self) -> Option<&Path> {
        None
    }

    /// See [`crate::Store::hang_up`].
    fn hang_up(&self) {}
}

/// Some bytes of one file. The range is never empty.
pub struct FileRange {
    pub name: String,
    pub bytes: Range<u64>,
}

/// A root as it was read.
#[derive(PartialEq, Eq)]
pub struct RootFile {
    pub bytes: Vec<u8>,
    /// What the back end needs to tell this root from a later one, such as an ETag.
    pub version: String,
}

/// A writer's turn, which lasts until this is dropped. The default one keeps no other writer out.
#[derive(Default)]
pub struct Turn(pub(super) Option<File>);

impl Drop for Turn {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being started has a copy of the descriptor.
        let _ = self.0.as_ref().map(File::unlock);
    }
}
