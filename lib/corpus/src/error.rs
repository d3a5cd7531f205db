use crate::{MAX_DOCUMENT, MAX_NESTING, Name};

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("{0}: {1}")]
    Excess(Name, Excess),
}

/// A limit that a document's content is beyond.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Excess {
    #[error("it expands beyond the {} MiB that a document may have", MAX_DOCUMENT >> 20)]
    Expansion,
    #[error("its parts are nested more than {MAX_NESTING} deep")]
    Nesting,
}
