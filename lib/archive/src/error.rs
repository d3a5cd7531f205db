use std::io;
use std::path::PathBuf;

use hushdex_indexer::Names;
use hushdex_scheme::{CollectionId, Generation};

use crate::{ReadError, Rollback};

/// The outcome of anything that a [`Collection`](crate::Collection) does.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why something could not be done. Each message says what to do about it.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the message of each variant is its documentation")]
pub enum Error {
    /// The key does not open the collection, a query cannot be answered, or the store has failed.
    #[error(transparent)]
    Read(#[from] ReadError),

    /// Documents could not be read, or built into the collection.
    #[error(transparent)]
    Build(#[from] hushdex_indexer::Error),

    /// The store shows a state that is authentic, and that this machine knows to be unsafe.
    #[error(transparent)]
    Rollback(#[from] Rollback),

    #[error(
        "the store was exported at generation {found}, and has shown {seen}. If it was changed meanwhile, run this again; if not, it was rolled back"
    )]
    ExportOvertaken { found: Generation, seen: Generation },

    #[error("this machine's memory cannot be written: {0}")]
    Memory(io::Error),

    #[error(
        "the access was taken away, but this machine could not remember that, so a store that was rolled back would give it back unnoticed. Mend the fault above, and then run `hushdex info` before you add anything"
    )]
    NotRemembered,

    #[error(
        "the cache for private search would lie on the same file system as the store, whose server would see \
         it being read. Set XDG_CACHE_HOME to a folder on a local disk; or give --direct, which shows that \
         server which documents each search finds"
    )]
    CacheBesideStore,

    #[error("the cache for private search had been altered, and is now empty; run this again")]
    CacheAltered,

    #[error("there is no home directory; give {0}")]
    NoHome(&'static str),

    #[error("{} admits only the holders of its keys: {error}", store.display())]
    NeedsKey { store: PathBuf, error: Box<Error> },

    #[error("{} is inside the store, which must never hold a key; put it elsewhere", .0.display())]
    KeyInStore(PathBuf),

    #[error("{0}")]
    Passphrase(io::Error),

    #[error("this is the collection {0}, not the one that --collection names")]
    NotTheNamed(CollectionId),

    #[error("the store is empty, so it is not the collection that --collection names")]
    NamedButEmpty,

    #[error("{} has no manifest that can be read, so --collection cannot be checked", .0.display())]
    NamedButDamaged(PathBuf),

    #[error(
        "this store held a collection when it was last used, and is empty now; is its disk mounted? To begin a new one here, run `hushdex index` with the groups that it should have"
    )]
    Emptied,

    #[error(
        "this store holds what was left of a damaged export. Its owner rebuilds it with `hushdex compact --skip-damaged` or `hushdex revoke --skip-damaged`"
    )]
    Salvaged,

    #[error(
        "found {} fault{}{}; restore a backup into an empty store, with `hushdex copy` or `hushdex import`",
        faults.len(), if faults.len() == 1 { "" } else { "s" }, if *has_more { " or more" } else { "" }
    )]
    Unsound { faults: Vec<String>, has_more: bool },

    #[error("{} is inside {outer}, under which its files have other names; sync that", path.display())]
    InsideRoot { path: PathBuf, outer: String },

    #[error(
        "these paths are listed or grouped in different ways; sync each by itself, and a new one with its --group"
    )]
    MixedRoots,

    #[error(
        "{} is new to this collection, which has groups; say who may read it with --group GROUP or --groups. `hushdex info` lists the groups",
        .0.display()
    )]
    UngroupedRoot(PathBuf),

    #[error("the collection has several groups; say which with --group or --groups")]
    NoUsualGroup,

    #[error(
        "nothing was added, because the collection has other bytes for {0}; use --replace if the stored bytes may be lost for good, or else rename the new file"
    )]
    Changed(Names),

    #[error(
        "nothing was changed, because {0}. With --force it deletes for good all that --force --dry-run lists"
    )]
    DoubtfulDeletion(String),

    #[error(
        "nothing was changed, because a damaged document that had been moved to another group was dropped, and its file would bring it back to the group that it had left. If it is not among the new documents ({0}; `hushdex sync --dry-run` lists all), give --readmit. If it is, first move its file to where its group's files are"
    )]
    MayReturn(Names),

    #[error("this collection is updated in place, so a token needs an offer; start with --request")]
    NeedsOffer,

    #[error("this collection is forward-private, so an addition has one round; give --token alone")]
    NeedsNoOffer,

    #[error("{} exists and is not an earlier {kind}; name another file", path.display())]
    NotAToken { path: PathBuf, kind: &'static str },

    #[error("the grant is made; run it again for its key file: {0}")]
    KeyFileNotWritten(ReadError),

    #[error("no key file was written; run this again: {0}")]
    GrantUncertain(hushdex_store::Error),

    #[error(
        "this store holds an earlier generation, and HBase's Import deletes nothing: old rows and revoked users' would stay. Use `hushdex import` or load.sh, or another store"
    )]
    NotEmptyForTables,

    #[error("the collection changed while you were asked; nothing was removed")]
    ChangedBeforeRemoval,

    #[error(
        "the collection is under a legal hold, so nothing was removed. Its owner lists the holds with `hushdex hold --list`"
    )]
    Held,

    #[error(
        "nothing was done, since the query may not mean what you want: {0}. Write it without those, or put a word in quotation marks"
    )]
    UnclearQuery(String),

    #[error(
        "the store is damaged, and was under a legal hold when this machine last saw it, so nothing was removed"
    )]
    HeldAndDamaged,

    #[error("this query cannot be held: {0}")]
    UnfitHold(String),

    #[error("there is a hold named {0:?} already; give this one another name")]
    HoldExists(String),

    #[error("there is no hold named {0:?}; `hushdex hold --list` lists them")]
    UnknownHold(String),

    #[error("nothing was changed, because the hold {name:?} cannot be evaluated: {problem}")]
    HoldFailed { name: String, problem: String },

    #[error("{0} is not a source of this collection; `hushdex sources` lists them")]
    UnknownSource(String),

    #[error("what this machine keeps of the collection cannot be written: {0}")]
    Cache(io::Error),

    #[error("{} has the collection's present key; name a file that does not exist yet", .0.display())]
    SameKey(PathBuf),

    #[error(
        "{} holds another collection, or the copy of an earlier generation. A copy under a new key needs an empty store",
        .0.display()
    )]
    TargetOccupied(PathBuf),

    #[error("{} is inside the store, which must never hold plaintext; name a folder elsewhere", .0.display())]
    PlaintextInStore(PathBuf),

    #[error("--store names a server; serve a directory, or HBase")]
    ServerOfServer,

    #[error("{0}. Give the path without file:// to go on without it")]
    LinkInJob(String),

    /// A task of a job has reported this.
    #[error("{0}")]
    Task(String),
}

impl Error {
    /// The store's own error, through whichever layers it has come.
    pub(crate) fn of_store(&self) -> Option<&hushdex_store::Error> {
        use hushdex_indexer::Error as Build;
        use hushdex_server::Error as Server;
        let read = match self {
            Self::Build(Build::Store(error) | Build::Server(Server::Store(error))) => {
                return Some(error);
            }
            Self::Read(read) | Self::Build(Build::Reader(read)) => read,
            _ => return None,
        };
        match read {
            ReadError::Store(error) | ReadError::Server(Server::Store(error)) => Some(error),
            _ => None,
        }
    }

    /// Whether some cells were missing, or not what the owner signed.
    pub(crate) fn is_damage(&self) -> bool {
        use hushdex_indexer::Error as Build;
        match self {
            Self::Read(error) | Self::Build(Build::Reader(error)) => error.damage().is_some(),
            error => matches!(error, Self::Build(Build::Losses(_))),
        }
    }

    /// Whether a change overtook this call, so that calling again will help.
    pub fn is_superseded(&self) -> bool {
        matches!(self.of_store(), Some(hushdex_store::Error::Superseded))
    }
}

impl From<hushdex_scheme::Error> for Error {
    fn from(error: hushdex_scheme::Error) -> Self {
        Self::Read(error.into())
    }
}

impl From<hushdex_store::Error> for Error {
    fn from(error: hushdex_store::Error) -> Self {
        Self::Read(error.into())
    }
}

impl From<hushdex_server::Error> for Error {
    fn from(error: hushdex_server::Error) -> Self {
        Self::Read(error.into())
    }
}

impl From<hushdex_sources::Error> for Error {
    fn from(error: hushdex_sources::Error) -> Self {
        Self::Build(error.into())
    }
}
