use crate::{CellKey, FORMAT, Generation};

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Why stored or received data cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(
        "this {kind} has format {found}, but this hushdex reads up to {FORMAT}; upgrade hushdex"
    )]
    NewerFormat { kind: &'static str, found: u32 },

    #[error("this collection has the older format {0}; its owner must run `hushdex upgrade` once")]
    Outdated(u32),

    #[error("malformed {kind}: {reason}")]
    Malformed { kind: &'static str, reason: String },

    #[error("damaged data: {0}; restore it from a backup or an export")]
    Damaged(String),

    #[error("the manifest {0}; it is refused")]
    Unauthorized(&'static str),

    #[error("this {0} was made for another collection")]
    OtherCollection(&'static str),

    #[error("this {0} is older than the collection's last change; make it again")]
    Stale(&'static str),

    #[error("this {0} was made for a copy that has had other changes; make it again from this one")]
    OtherHistory(&'static str),

    #[error(
        "this {kind} was made for generation {made_for}, but the collection is at {current}; \
         nothing was changed, so make it again"
    )]
    OtherGeneration { kind: &'static str, made_for: Generation, current: Generation },
}

impl Error {
    pub fn malformed(kind: &'static str, reason: impl ToString) -> Self {
        Self::Malformed { kind, reason: reason.to_string() }
    }

    /// The message without its advice, for a list of faults.
    pub fn fault(self) -> String {
        match self {
            Self::Damaged(fault) => fault,
            other => other.to_string(),
        }
    }

    pub fn damaged_cell(key: &CellKey, fault: &str) -> Self {
        Self::Damaged(format!("{key} {fault}"))
    }
}
