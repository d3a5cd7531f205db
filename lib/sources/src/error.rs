use std::io;
use std::path::{Path, PathBuf};

use hushdex_corpus::{MAX_DOCUMENT, Name};

use crate::{MAX_ARCHIVE_DEPTH, MAX_EXPANSION};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{}: {error}", path.display())]
    Io { path: PathBuf, error: io::Error },

    #[error("the rest of {what}: {error}")]
    Partly { what: String, error: io::Error },

    #[error("{0}: {1}")]
    Excess(Name, Excess),

    #[error("{name}: {fault}")]
    Row { name: Name, fault: String },

    #[error("{}: {problem}", path.display())]
    Table { path: PathBuf, problem: String },

    #[error("{} gives no group for {name}; add a row for it or for its folder", path.display())]
    NoGroup { path: PathBuf, name: Name },

    #[error("{address}: {problem}")]
    Imap { address: String, problem: String },

    #[error("an IMAP address must be imaps://USER@HOST[:PORT][/FOLDER], but {0}")]
    ImapAddress(&'static str),

    #[error("an IMAP account can be given only to `hushdex sync`, or by itself to `hushdex add`")]
    ImapAsPath,

    #[error("a temporary file failed: {0}; set TMPDIR to a sound disk with more room")]
    Spool(io::Error),

    /// A document was read, but its content is beyond a limit.
    #[error(transparent)]
    Content(#[from] hushdex_corpus::Error),
}

/// A limit that an input is beyond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Excess {
    #[error("it is larger than the {} MiB that a document may have", MAX_DOCUMENT >> 20)]
    Size,
    #[error("its name has more than {} bytes", Name::MAX_LEN)]
    Name,
    #[error("it lies within {MAX_ARCHIVE_DEPTH} other archives; unpack it first")]
    ArchiveDepth,
    #[error(
        "it expands to more than {MAX_EXPANSION} times its size; if that is right, unpack it first"
    )]
    ArchiveExpansion,
}

/// A link that is not followed, by its target.
#[derive(Debug, thiserror::Error)]
#[error(
    "it is a link to {}, which is outside its group. If the group may read whatever its links lead to, \
     give --follow-links",
    .0.display()
)]
pub(crate) struct OutsideGroup(pub PathBuf);

impl Error {
    /// Whether the file is a link that leads out of its group.
    pub fn is_refused_link(&self) -> bool {
        let Self::Io { error, .. } = self else { return false };
        error.get_ref().is_some_and(|cause| cause.is::<OutsideGroup>())
    }

    /// Whether a mail program was at work on the file, and kept it locked.
    pub(crate) fn is_locked_mailbox(&self) -> bool {
        matches!(self, Self::Io { error, .. } if error.kind() == io::ErrorKind::WouldBlock)
    }

    /// Names the file that an I/O error is about.
    pub(crate) fn at(self, path: &Path) -> Self {
        match self {
            Self::Io { error, .. } => at(path)(error),
            other => other,
        }
    }
}

pub(crate) fn at(path: &Path) -> impl Fn(io::Error) -> Error {
    |error| Error::Io { path: path.to_owned(), error }
}
