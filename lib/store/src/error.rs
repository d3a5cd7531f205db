use std::io;
use std::path::{Path, PathBuf};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Scheme(#[from] hushdex_scheme::Error),

    #[error("{}: {error}", path.display())]
    Io { path: PathBuf, error: io::Error },

    #[error("{}: {error}", path.display())]
    InFile { path: PathBuf, error: hushdex_scheme::Error },

    #[error("{}, line {line}: {error}", path.display())]
    InLine { path: PathBuf, line: u64, error: hushdex_scheme::Error },

    #[error("{}, {place}: {fault}", path.display())]
    InPart { path: PathBuf, place: String, fault: String },

    #[error(transparent)]
    HBase(#[from] hushdex_hbase::Error),

    #[error(transparent)]
    Remote(#[from] crate::remote::Error),

    /// A file store's back end, such as a bucket, could not be used.
    #[error(transparent)]
    Backend(Box<dyn std::error::Error + Send + Sync>),

    #[error("a store allows at most {} MiB for {what}", limit >> 20)]
    TooLarge { what: &'static str, limit: usize },

    #[error("an earlier write failed; start the change again")]
    FailedEarlier,

    #[error("{0} admits only key holders, and this program has no key; use `hushdex` itself")]
    NeedsKey(String),

    #[error("only a directory, a bucket or HBase can be served")]
    Unservable,

    #[error(
        "{0:?} is not a store; give a directory, https://HOST:PORT, s3://BUCKET/PREFIX, or \
         hbase://HOST:PORT/NAME"
    )]
    BadAddress(String),

    #[error(
        "{0:?} looks like an address, but would be a folder on this machine. A store on another machine \
         is https://HOST:PORT, s3://BUCKET/PREFIX or hbase://HOST:PORT/NAME. If you do mean a folder \
         here, write ./{0}"
    )]
    LooksRemote(String),

    #[error("HUSHDEX_HBASE_TIMEOUT must be a number of seconds, up to 65535")]
    BadTimeout,

    #[error("the HBase table {0} has a TTL, under which it would lose every cell; remove the TTL")]
    Expiring(String),

    #[error(
        "the HBase table {0} has NEW_VERSION_BEHAVIOR, under which a slow writer could undo a \
         deletion; have it turned off"
    )]
    LatePutsWin(String),

    #[error(
        "the HBase table {0} lost a cell that was just written; nothing was changed. Unless another \
         change overtook this one, ask its administrator whether it has a TTL, which must be removed"
    )]
    Vanishing(String),

    #[error(
        "{0} has no manifest, but the rows or delete markers of a collection, which would spoil a new \
         one. Name another store; or, if you need nothing of what is left, run `hushdex drop`"
    )]
    Remains(String),

    #[error("the HBase table {0} is not one that hushdex made, so nothing was removed")]
    ForeignTable(String),

    #[error(
        "the store's tables were dropped, or its meta table was split, during this change; \
         nothing was changed"
    )]
    Remade,

    #[error("another command is changing {}; nothing was removed", .0.display())]
    Busy(PathBuf),

    #[error("this kind of store cannot be removed")]
    Irremovable,

    #[error(
        "{0} holds an unfinished import or copy of another state; name another store or, if that no \
         longer runs, give it up with `hushdex drop`"
    )]
    OtherImport(String),

    #[error("the collection changed while it was being read; nothing was changed, so try again")]
    Superseded,

    #[error(
        "the change is either made in full or not at all, but the store did not say which: {0}"
    )]
    Uncertain(String),

    #[error(
        "the change is made, but the store keeps the old data until the next change removes it: {0}"
    )]
    Unfinished(String),

    #[error(
        "{0} holds no collection; make one with `hushdex sync` or `hushdex index`, or name another with --store"
    )]
    NoCollection(String),

    #[error("the store already holds a collection; name an empty one with --store")]
    Occupied,

    #[error("{} is not empty; name a new directory", .0.display())]
    NotEmpty(PathBuf),

    #[error("{} has no manifest, so it is not a finished export", .0.display())]
    NotAnExport(PathBuf),

    #[error(
        "{} has a collection of an older format beside the one that is in use. Move its \
         `hushdex-NUMBER` folder into a new directory, which is then a store of its own",
        .0.display()
    )]
    TwoCollections(PathBuf),
    /// A change was asked of a store in a folder that this process may not write.
    #[error(
        "{}: {error}; a store there can be read but not changed, so use an account and a mount \
         that can write to it, or name another with --store",
        path.display()
    )]
    ReadOnly { path: PathBuf, error: io::Error },
}

impl Error {
    pub fn damaged(what: impl Into<String>) -> Self {
        hushdex_scheme::Error::Damaged(what.into()).into()
    }

    /// Whether the store was reached, and what it holds is absent, damaged or unfit to be read.
    pub fn is_of_contents(&self) -> bool {
        use hushdex_hbase::Error::{Disabled, NoTable};
        match self {
            Self::Io { error, .. } => error.kind() == io::ErrorKind::NotFound,
            Self::Scheme(_) | Self::InFile { .. } | Self::NoCollection(_) => true,
            Self::Expiring(_) | Self::LatePutsWin(_) | Self::HBase(Disabled(_) | NoTable(_)) => {
                true
            }
            Self::Remote(crate::remote::Error::Refused { refusal, .. }) => {
                refusal.reason == crate::remote::wire::Reason::Unfit
            }
            _ => false,
        }
    }
}

/// Names the file that an error is about.
pub trait AtPath<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> AtPath<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::Io { path: path.to_owned(), error })
    }
}

impl<T> AtPath<T> for hushdex_scheme::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|error| Error::InFile { path: path.to_owned(), error })
    }
}
