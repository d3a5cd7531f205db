use std::fmt;

use hushdex_corpus::Name;
use hushdex_reader::owner::Loss;
use hushdex_scheme::Scheme;

/// The most bytes in an addition in place, or in a token. Both are made in memory.
pub(crate) const MAX_ADDITION: u64 = 1 << 30;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why a collection could not be built or added to.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error(transparent)]
    Scheme(#[from] hushdex_scheme::Error),

    #[error(transparent)]
    Store(#[from] hushdex_store::Error),

    #[error(transparent)]
    Reader(#[from] hushdex_reader::Error),

    #[error(transparent)]
    Io(#[from] std::io::Error),

    #[error(transparent)]
    Sources(#[from] hushdex_sources::Error),

    #[error(transparent)]
    Server(#[from] hushdex_server::Error),

    #[error("{0}")]
    Job(&'static str),

    #[error("nothing was changed, because the store is damaged:\n{}Restore it from a backup or an export. If there is none, \
        `hushdex compact`, `revoke` and `upgrade` take --skip-damaged, which drops what does not open for good", listed(.0))]
    Losses(Vec<Loss>),

    #[error(
        "nothing was changed, because the upgraded collection would not pass `hushdex check`: {0}"
    )]
    UnsoundUpgrade(String),

    #[error("there are no documents to index; name a folder that has some")]
    NoDocuments,

    #[error("{0} has no files; name a folder that has some")]
    NoFiles(String),

    #[error("no document could be read; the first failure was {0}")]
    NothingReadable(hushdex_sources::Error),

    #[error(
        "two documents would be named {0}; sync the paths one at a time, or give the folder above both to keep their copies apart"
    )]
    SameName(Name),

    #[error("nothing was deleted, because the collection has no {0}")]
    UnknownNames(Names),

    #[error(
        "one addition can have at most {} MiB, and this has {}; add the documents in parts",
        MAX_ADDITION >> 20, .0 >> 20
    )]
    LargeAddition(u64),

    #[error("this offer answers a request for other documents; start again with --request")]
    OtherOffer,

    #[error("the collection has used up its ids; run `hushdex compact`")]
    OutOfIds,

    #[error("{option} does not go with the {scheme} scheme: {cause}")]
    Misfit { option: &'static str, scheme: Scheme, cause: &'static str },

    #[error(
        "the collection is laid out otherwise; leave those options out, or give them to `hushdex compact`"
    )]
    OtherLayout,

    #[error(
        "--fields cannot change while the collection has holds, since their queries would find other documents"
    )]
    FieldsUnderHold,

    #[error("{what} must be from 1 to {limit}, not {found}")]
    Limit { what: &'static str, limit: u64, found: u64 },
}

impl Error {
    /// Names the file that an I/O error is about.
    pub(crate) fn at(self, path: &std::path::Path) -> Self {
        match self {
            Self::Io(error) => hushdex_store::Error::Io { path: path.to_owned(), error }.into(),
            other => other,
        }
    }
}

fn listed(losses: &[Loss]) -> String {
    const SHOWN: usize = 20;
    let more = losses.len().checked_sub(SHOWN + 1).map(|more| format!("  and {} more\n", more + 1));
    losses.iter().take(SHOWN).map(|loss| format!("  {loss}\n")).chain(more).collect()
}

/// The documents that an error is about. The message has the first few.
#[derive(Debug)]
pub struct Names(pub Vec<Name>);

impl From<Vec<Name>> for Names {
    fn from(names: Vec<Name>) -> Self {
        Self(names)
    }
}

impl fmt::Display for Names {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<_> = self.0.iter().take(5).map(|name| format!("{name:?}")).collect();
        match self.0.len() - shown.len() {
            0 => write!(out, "{}", shown.join(", ")),
            more => write!(out, "{} and {more} more", shown.join(", ")),
        }
    }
}

pub(crate) fn confirm_limit(what: &'static str, found: u64, limit: u64) -> Result<()> {
    if (1..=limit).contains(&found) { Ok(()) } else { Err(Error::Limit { what, limit, found }) }
}
