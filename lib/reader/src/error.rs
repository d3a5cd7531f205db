use std::io;
use std::path::PathBuf;

use hushdex_corpus::Name;
use hushdex_scheme::Generation;

use crate::Query;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a key does not open a collection, or a query cannot be answered.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Scheme(#[from] hushdex_scheme::Error),

    #[error(transparent)]
    Store(#[from] hushdex_store::Error),

    #[error(transparent)]
    Server(#[from] hushdex_server::Error),

    #[error("there is no key file at {}; name yours with --key", .0.display())]
    NoKeyFile(PathBuf),

    #[error("{} is not a hushdex key file, or is damaged; name yours, or its backup, with --key", .0.display())]
    NotAKeyFile(PathBuf),

    #[error("{} exists, and a key file is never overwritten; name another", .0.display())]
    KeyFileExists(PathBuf),

    #[error("wrong key: this collection was made with another owner's key; name that with --key")]
    WrongKey,

    #[error("this key belongs to another collection; check --key and --store")]
    KeyOfOtherCollection,

    #[error(
        "the collection holds no grant for this key, which may have been revoked; ask its owner for one"
    )]
    NoGrant,

    #[error("this needs the owner's key, and the key given is a user's")]
    NotOwner,

    #[error("{0} fails authentication: it was altered without the key; restore it from a backup")]
    Forged(String),

    #[error(
        "the store has two documents named {0}; `hushdex compact --skip-damaged` gives one another name"
    )]
    NamedTwice(Name),

    #[error(
        "this is generation {found}, from before this key file was made at generation {least}: the store was rolled back, or the export is old. If a backup was restored, ask the owner for a new key file"
    )]
    OlderThanKey { found: Generation, least: Generation },

    #[error(
        "the collection's keywords follow rules (version {0}) that this hushdex lacks; upgrade"
    )]
    UnknownAnalyzer(u32),

    #[error("there is no group {0:?}; `hushdex info` lists the groups")]
    UnknownGroup(String),

    #[error(
        "there is no user {0:?}; `hushdex users` lists them. If another machine granted them, this copy is old: `hushdex compact` shuts out all whom it does not list"
    )]
    UnknownUser(String),

    #[error("a user has lost a group, so the collection must be compacted")]
    NeedsRekey,

    #[error("wrong passphrase for {}", .0.display())]
    WrongPassphrase(PathBuf),

    #[error(
        "at most {} documents can be marked as deleted, or {} in a packed collection; run `hushdex compact` first",
        hushdex_scheme::Segment::MAX_DELETED,
        hushdex_scheme::packed::Layout::MAX_DELETED
    )]
    TooManyDeleted,

    #[error(
        "a collection can remember at most {} deleted documents and former names, so nothing was changed",
        crate::owner::Tombstones::MOST
    )]
    TooManyTombstones,
    #[error("a segment can have at most {} groups", hushdex_scheme::Segment::MAX_GROUPS)]
    TooManyGroups,

    #[error(transparent)]
    Corpus(#[from] hushdex_corpus::Error),

    #[error(transparent)]
    Syntax(#[from] crate::SyntaxError),

    #[error(
        "a query can have at most {} bytes and {} keywords",
        Query::MAX_LEN,
        Query::MAX_KEYWORDS
    )]
    LongQuery,

    #[error("this collection was indexed with --fields none, so it has no fields and no dates")]
    NoFields,

    #[error(
        "the paper's scheme finds only whole words; its owner gets prefixes with `hushdex compact --scheme packed`"
    )]
    NoPrefixes,

    #[error("{0:?} stands for more than {limit} different words; give more of its letters", limit = Query::MAX_EXPANSION)]
    ShortPrefix(String),

    #[error("this key opens no group {0:?}; `hushdex info` lists those that it does")]
    GroupNotOpened(String),

    #[error("no document has {0:?}, so its NOT would leave nothing out; correct it, or remove it")]
    ExcludesNothing(String),

    #[error(
        "some hits are large, and fetching their originals would show the store which documents matched. \
         If it may know, give --direct. If not, save all documents or a whole group, with the query '*' or group:NAME; or as the owner, search \
         a local copy from `hushdex copy --to FOLDER`"
    )]
    WouldShowHits,

    #[error("the query has no word to search for")]
    EmptyQuery,

    #[error(
        "thread: follows links from message to message, which a hold and a search job cannot do. Name the messages by their subject, or each with id:"
    )]
    NoThreads,

    #[error("the system gave no random bytes: {0}")]
    Random(io::Error),
}

impl Error {
    /// What is damaged, if that is what this error is about.
    pub fn damage(&self) -> Option<String> {
        use hushdex_scheme::Error::Damaged;
        use hushdex_server::Error as Server;
        use hushdex_store::Error as Store;
        match self {
            Self::Scheme(Damaged(fault))
            | Self::Store(Store::Scheme(Damaged(fault)))
            | Self::Server(
                Server::Scheme(Damaged(fault)) | Server::Store(Store::Scheme(Damaged(fault))),
            ) => Some(fault.clone()),
            Self::Forged(what) => Some(format!("{what} fails authentication")),
            _ => None,
        }
    }
}
