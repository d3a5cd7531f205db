//! What this machine has signed and seen of each collection.
//!
//! A signature shows who made a state, and only memory shows that it is not an old one. The memory
//! guards one rule: *never act on a state that does not descend from the newest that this machine has
//! seen.* It keeps three facts for that, and one pure function judges a state against them.
//!
//! | file | job |
//! |---|---|
//! | `facts.rs` | the three facts |
//! | `judge.rs` | the function |
//! | `recollection.rs` | gathers the facts, has them judged, and notes what was seen |
//! | `permit.rs` | has a change judged again while it is under way, and notes what it signed |
//! | `files.rs`, `old_files.rs` | the files, and those of earlier releases |

mod facts;
mod files;
mod judge;
mod old_files;
mod permit;
mod recollection;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

pub use self::judge::{Rollback, Unrevoked};
pub(crate) use self::permit::Permit;
pub(crate) use self::recollection::{Origin, Recollection};
use crate::paths::in_home;

/// A machine's record of the states that it has seen, by which it notices a rollback.
///
/// The record is a folder with a file for each store and two for each collection. It holds no key and no
/// name.
pub struct Memory {
    folder: Option<PathBuf>,
    /// The memory was meant to have a folder, and none could be found.
    is_homeless: bool,
    has_failed: AtomicBool,
}

impl Memory {
    /// The memory that the `hushdex` command uses: `~/.local/state/hushdex/seen`, or the same below
    /// `XDG_STATE_HOME`.
    pub fn of_this_machine() -> Self {
        let folder = in_home("XDG_STATE_HOME", ".local/state", "seen");
        Self { is_homeless: folder.is_none(), ..Self::in_folder(folder) }
    }

    /// A memory in another folder. With `None`, it remembers nothing, so no rollback is noticed.
    pub fn in_folder(folder: Option<PathBuf>) -> Self {
        Self { folder, is_homeless: false, has_failed: false.into() }
    }

    pub(crate) fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// Whether something that was to be remembered could not be written.
    pub(crate) fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }
}
