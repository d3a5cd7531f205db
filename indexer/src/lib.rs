//! Builds the encrypted index of a corpus, and prepares changes to it.
//!
//! A build gives out ids, seals each document and notes its keywords, inverts, and makes each keyword's
//! rows. Each scheme has a folder for its own stages.

mod add;
mod build;
mod bulk;
mod choices;
mod compact;
mod delete;
mod edits;
mod erase;
mod error;
mod forward;
mod ids;
pub mod job;

mod options;
mod packed;
pub mod paper;
mod pipeline;
mod remarks;
mod reopen;
mod task;
mod upgrade;
mod vocabulary;

pub use add::{add, segment_token};
pub use choices::Choices;
pub use compact::{OnDamage, Rebuilt, hand_over, rebuild, rebuild_without};
pub use delete::{removal, to_delete};
pub use edits::{Added, Edits, Fresh};
pub use erase::erase;
pub use error::{Error, Names, Result};
use hushdex_reader::OwnerKey;
use hushdex_reader::owner::{Origin, Owner};
use hushdex_scheme::{Hit, Manifest};
use hushdex_server::Staging;
use hushdex_sources::Documents;
use hushdex_store::{Store, first_writer};
pub use options::{Options, PackedOptions, PaperOptions, Progress, SchemeOptions, Stage};
pub use packed::purge::Servers;
pub use remarks::Remarks;
pub use reopen::{BATCH_BYTES, losses};
pub use upgrade::{Room, unlock_to_rebuild};

use crate::pipeline::Sink;

/// What a build made, and what it had to leave out.
pub struct Report {
    pub manifest: Manifest,
    /// The row of each of the source's entries, also of one that was left out.
    pub rows: Vec<Hit>,
    pub remarks: Remarks,
}

/// Makes a collection of `source` in an empty store.
pub fn index(
    store: &dyn Store,
    key: &OwnerKey,
    origin: &Origin,
    source: &dyn Documents,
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
    built.remarks.count_failures(&mut owner, source);
    owner.manifest.documents = built.documents;
    owner.manifest.add_segments(built.segments);
    let mut staging = Staging::default();
    staging.count_staged(&built.census);
    let change = owner.whole_change(staging);
    writer.commit(&change)?;
    Ok(Report { manifest: (*change.manifest).clone(), rows: built.rows, remarks: built.remarks })
}
