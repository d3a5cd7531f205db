//! The paper's master server: the half of each protocol that needs no key.

pub mod cache;
pub mod check;
mod copy;
mod error;
mod history;
pub mod job;
mod master;
pub mod packed;
pub mod paper;
mod schemes;
mod staging;
pub mod update;

pub use copy::Copying;
pub use error::{Error, Result};
pub use history::{History, meta_row};
use hushdex_scheme::{Cell, Hits, Span, StoredManifest, Trapdoor};
pub use master::Master;
pub use staging::Staging;

/// What a reader asks of the untrusted side: a live store, or the saved results of a search job.
pub trait Server {
    fn manifest(&self) -> &StoredManifest;

    /// The cells of each span in turn.
    fn read(&self, spans: &[Span]) -> Result<Vec<Cell<'_>>>;

    /// As [`hushdex_store::Snapshot::expect`].
    fn expect(&self, _spans: Vec<Span>) {}

    /// The documents that have the trapdoor's keyword, among those that it opens.
    fn search(&self, trapdoor: &Trapdoor) -> Result<Hits>;

    /// Whether it answers from a cache on this machine, so that the store sees no read but those of bulk.
    fn hides_reads(&self) -> bool {
        false
    }

    /// Whether it has a job's answers in place of the lists themselves. Otherwise the reader of a packed
    /// segment unmasks for itself, and shows no trapdoor.
    fn has_only_answers(&self) -> bool {
        false
    }
}
