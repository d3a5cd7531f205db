use std::collections::BTreeSet;

use hushdex_client::owner::{Origin, Owner};
use hushdex_client::rows::RowMaker;
use hushdex_corpus::{Rules, Source};
use hushdex_scheme::Manifest;
use hushdex_server::{Master, Server, Staging};
use hushdex_store::{Writer, replace_collection};

use crate::pipeline::Sink;
use crate::reopen::{confirm_count, reopen};
use crate::{Options, Progress, Report, Result, build};

/// Rebuilds the live documents as one segment, under keys that no earlier grant leads to. Until its
/// one commit, the store is as it was.
pub fn compact(
    writer: Box<dyn Writer + '_>,
    master: &Master<'_>,
    owner: Owner,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Manifest> {
    rebuild(writer, master, owner, options, progress).map(|report| report.manifest)
}

/// As [`compact`], and says what a search will not find.
pub fn rebuild(
    mut writer: Box<dyn Writer + '_>,
    master: &Master<'_>,
    mut owner: Owner,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Report> {
    options.confirm()?;
    let old = master.manifest();
    let corpus = reopen(&owner, master, &old.segments, &BTreeSet::new(), Rules::LATEST, progress)?;
    confirm_count(corpus.entries().len() as u64, old.documents)?;

    let origin = Origin::random()?;
    owner.rekey(origin.epoch, options.fields, options.updates);
    let groups = corpus.entries().iter().map(|entry| &*entry.group).collect();
    let maker = RowMaker::new(&owner.segment_keys(origin.segment, &groups));
    writer.keep_nothing();
    let mut built = build::segment(
        &mut Sink::Store(&mut *writer),
        &maker,
        &corpus,
        owner.rules(),
        options,
        progress,
    )?;
    built.remarks.skipped.pop().map_or(Ok(()), Err)?;

    owner.manifest.documents = built.documents;
    owner.manifest.segments.push(built.segment);
    let mut staging = Staging::default();
    staging.count_staged(&built.census);
    let change = owner.whole_change(staging);
    let manifest = (*change.manifest).clone();
    replace_collection(writer, Some(master.snapshot()), change)?;
    Ok(Report { manifest, remarks: built.remarks })
}
