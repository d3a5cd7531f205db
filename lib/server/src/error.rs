pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Scheme(#[from] hushdex_scheme::Error),

    #[error(transparent)]
    Store(#[from] hushdex_store::Error),

    #[error("the export is not whole, or was taken during an update: {0}")]
    IncompleteExport(String),

    #[error("the job's results are not whole: {0}; run the job again")]
    IncompleteResults(&'static str),

    #[error("the job did not search for this word with this key; run it with a new trapdoor")]
    NotAsked,

    #[error("a server answers at most {limit} {what} at once; ask for less")]
    LargeExchange { what: &'static str, limit: usize },

    #[error("the excerpt lacks some rows, which another job must fetch")]
    NotFetched,
    #[error("nothing was copied, because the target {0}; name an empty store with --to")]
    UnfitTarget(String),

    #[error(
        "nothing was copied, because the target may hold the last sound copy of documents that this \
         store dropped as damaged ({0} in all). Keep the target, and name an empty store with --to"
    )]
    LastSoundCopy(u64),

    #[error(
        "by the store's figures, a private search needs a cache of about {} MiB on this machine, and the limit is \
         {} MiB. Raise it with --cache-limit; or give --direct, which shows the store which documents each \
         search finds",
        bytes.div_ceil(1 << 20),
        limit >> 20
    )]
    LargeCache { bytes: u64, limit: u64 },

    #[error(
        "the cache for private search cannot be used: {}. Set XDG_CACHE_HOME to another folder on a local disk; \
         or give --direct, which shows the store which documents each search finds",
        fault_of(.0)
    )]
    Cache(hushdex_store::Error),
    #[error(
        "nothing was copied, because over {} MiB would change in place; copy to an empty store instead",
        hushdex_store::remote::wire::MOST_CHANGE_BYTES >> 20
    )]
    FarBehind,
}

/// A store's error without its advice, which does not fit a cache.
fn fault_of(error: &hushdex_store::Error) -> String {
    match error {
        hushdex_store::Error::Scheme(hushdex_scheme::Error::Damaged(fault)) => fault.clone(),
        hushdex_store::Error::ReadOnly { path, error } => format!("{}: {error}", path.display()),
        other => other.to_string(),
    }
}
