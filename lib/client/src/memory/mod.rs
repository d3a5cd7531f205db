//! What this machine has signed and seen of each collection. A signature shows who made a state, and
//! only memory shows that it is not an old one.

#![warn(missing_docs)]

mod files;
mod grants;
mod keyless;
mod mark;
mod recollection;
mod watched;
mod wishes;

use std::env;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use hushdex_scheme::{CollectionId, Generation};

pub use self::recollection::Recollection;

const ACCEPT: &str = "If you did that on purpose, as by restoring a backup, run `hushdex accept`";

/// A folder with a file for each store and two for each collection. It holds no key and no name.
pub struct Memory {
    folder: Option<PathBuf>,
    /// It was meant to have a folder, and none could be found.
    is_homeless: bool,
    has_failed: AtomicBool,
    warn: Box<dyn Fn(&str) + Send + Sync>,
}

impl Memory {
    /// The one that the `hushdex` command uses: `~/.local/state/hushdex/seen`, or below
    /// `XDG_STATE_HOME`.
    pub fn of_this_machine() -> Self {
        let given =
            env::var_os("XDG_STATE_HOME").map(PathBuf::from).filter(|path| path.is_absolute());
        let state = given.or_else(|| Some(env::home_dir()?.join(".local/state")));
        Self {
            is_homeless: state.is_none(),
            ..Self::in_folder(state.map(|state| state.join("hushdex/seen")))
        }
    }

    /// With `None`, it remembers nothing.
    pub fn in_folder(folder: Option<PathBuf>) -> Self {
        Self { folder, is_homeless: false, has_failed: false.into(), warn: Box::new(|_| {}) }
    }

    /// Where it is kept.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }

    /// Whether something that was to be remembered could not be written.
    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    /// Tells `warn` of what is suspect but allowed, such as reading an old export.
    pub fn on_warning(self, warn: impl Fn(&str) + Send + Sync + 'static) -> Self {
        Self { warn: Box::new(warn), ..self }
    }

    /// What is known of a store, or with `None` of an export. Call it before the store is read, or a
    /// change in between would look like a step back.
    pub fn recall(&self, store: Option<&Path>) -> Recollection<'_> {
        Recollection::new(self, store)
    }

    /// What is known of a store, for an export that was taken from it a moment ago.
    pub fn recall_after_export(&self, store: &Path) -> Recollection<'_> {
        let mut recollection = self.recall(Some(store));
        recollection.is_late = true;
        recollection
    }
}

/// Why a state that is authentic is refused all the same.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs)]
pub enum Rollback {
    #[error(
        "this store held another collection when it was last used; is its path right? {ACCEPT}"
    )]
    OtherCollection,

    #[error(
        "the store shows generation {found}, but it has shown {seen} before: it was rolled back. {ACCEPT}"
    )]
    Older { found: Generation, seen: Generation },

    #[error(
        "the store was exported at generation {found}, and has shown {seen}. If it was changed meanwhile, run this again; if not, it was rolled back"
    )]
    ExportedBefore { found: Generation, seen: Generation },

    #[error("the store shows another generation {0} than before: it was rolled back. {ACCEPT}")]
    OtherLine(Generation),

    #[error(
        "this is generation {found} of a collection that has reached {seen}, so use the newest copy. To go on from this one and give up what followed it, run `hushdex accept`, with --export for an export"
    )]
    OldCopy { found: Generation, seen: Generation },

    #[error(
        "this copy does not descend from generation {0}, which this machine has seen, so use that copy. To go on from this one and give the other up, run `hushdex accept`, with --export for an export"
    )]
    OtherCopy(Generation),

    #[error(
        "generation {0} is under keys that this machine saw retired: someone who was revoked may have forged it. Only if the owner restored a backup, run `hushdex accept`"
    )]
    Retired(Generation),

    #[error(
        "this machine signed a generation {0} that takes a user's access away, and this copy lacks it, so they could read any change. Load that generation or revoke them again"
    )]
    LostRevocation(Generation),

    #[error(
        "this machine has been shown a generation {0} with new keys that this copy lacks, so someone may have been revoked who can still read this one. Run `hushdex accept` on the copy that you mean to keep, and revoke them there"
    )]
    RivalKeys(Generation),

    #[error(
        "{0} is damaged, so a rollback would go unnoticed. See that `hushdex users` lists nobody who was revoked, then run `hushdex accept`, and any `revoke` that has failed"
    )]
    Forgotten(PathBuf),

    #[error(
        "a `revoke` or `grant` that takes access away from {0:?} did not finish here, so they could read any change. Run it again; or `grant` them the groups that they are to keep, with --new-key if they were to be revoked"
    )]
    Unfinished(String),

    #[error(
        "a `revoke` or `grant` did not finish here, and may have been meant to keep someone from reading this token. Prepare it again on this machine, which finds out; or run `hushdex compact` here first"
    )]
    UnfinishedBeforeToken,

    #[error(
        "this copy lacks a grant that was made here, whose keys would open new documents too. Run that `grant` again, or `hushdex compact` to change the keys"
    )]
    UnlistedKeys,

    #[error(
        "an attempt to revoke this user did not finish here, and this grant would let their old key file go on working. Give --new-key too"
    )]
    RevokedKey,

    #[error(
        "this export is of the collection {0}, and the export that was last changed here was of another, which may have other users. If this one is meant, name it with --collection, or in HUSHDEX_COLLECTION for the scripts"
    )]
    UnnamedExport(CollectionId),
}
