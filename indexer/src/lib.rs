//! Builds the encrypted index of a corpus, and prepares changes to it.
//!
//! A build gives out ids, seals each document and notes its keywords, inverts, and makes each keyword's
//! rows. Each scheme has a folder for its own stages.

mod add;
mod build;
mod compact;
mod delete;
mod error;
mod forward;
mod ids;
pub mod job;
mod losses;
mod options;
mod packed;
pub mod paper;
mod pipeline;
mod remarks;
mod reopen;
pub mod sync;
mod vocabulary;

pub use add::{AddOptions, AddReport, add, segment_token};
pub use compact::{Rebuilt, rebuild};
pub use delete::{deletion, to_delete};
pub use error::{Error, Result};
use hushdex_client::OwnerKey;
use hushdex_client::owner::{Origin, Owner};
use hushdex_corpus::Source;
use hushdex_scheme::Manifest;
use hushdex_server::Staging;
use hushdex_store::{Store, first_writer};
pub use losses::{Loss, OnDamage};
pub use options::{Options, Progress, Stage};
pub use remarks::Remarks;

use crate::pipeline::Sink;

/// What a build made, and what it had to leave out.
pub struct Report {
    pub manifest: Manifest,
    pub remarks: Remarks,
}

/// Makes a collection of `source` in an empty store.
pub fn index(
    store: &dyn Store,
    key: &OwnerKey,
    origin: &Origin,
    source: &dyn Source,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    ids::confirm_entries(source.entries())?;
    let mut writer = first_writer(store)?;
    let mut owner =
        Owner::found(key, origin, options.fields, options.updates(), options.top_folders);
    owner.set_roots(options.roots.clone());
    let built = build::segments(
        &mut Sink::Store(&mut *writer),
        &mut owner,
        origin.segment,
        source,
        options,
        progress,
    )?;
    owner.manifest.documents = built.documents;
    owner.manifest.segments = built.segments;
    let mut staging = Staging::default();
    staging.count_staged(&built.census);
    let change = owner.whole_change(staging);
    writer.commit(&change)?;
    Ok(Report { manifest: (*change.manifest).clone(), remarks: built.remarks })
}
