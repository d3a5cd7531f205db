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
        "nothing was copied, because over {} MiB would change in place; copy to an empty store instead",
        hushdex_store::remote::wire::MOST_CHANGE_BYTES >> 20
    )]
    FarBehind,
}
