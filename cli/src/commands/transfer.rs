//! The commands that move ciphertext and need no key.

use std::path::Path;

use anyhow::Result;
use hushdex_client::{Collection, ImportMode, PublicKey};
use hushdex_corpus::counted;
use indicatif::DecimalBytes;

use crate::Outcome;
use crate::arguments::ExportFormat;
use crate::terminal::note;

pub fn copy(collection: &Collection, target: &Path, owner: Option<PublicKey>) -> Result<Outcome> {
    let report = collection.copy_to(target, owner)?;
    let (target, documents) = (target.display(), counted(report.documents, "document"));
    match report.was_current {
        true => note(format_args!(
            "{target} has this generation of {documents} already, so nothing was sent or repaired. To restore a damaged store, copy to an empty one"
        )),
        false => note(format_args!(
            "copied {} to {target}, which now has {documents}",
            DecimalBytes(report.bytes)
        )),
    }
    Ok(Outcome::Done)
}

pub fn export(
    collection: &Collection,
    directory: &Path,
    format: ExportFormat,
    part_bytes: Option<u64>,
) -> Result<Outcome> {
    let format = match format {
        ExportFormat::Text => hushdex_client::ExportFormat::Text,
        ExportFormat::Hbase => hushdex_client::ExportFormat::HBase,
    };
    let documents = counted(collection.export(directory, format, part_bytes)?, "document");
    note(format_args!("exported {documents} to {}", directory.display()));
    Ok(Outcome::Done)
}

pub fn import_mode(tables_only: bool, for_job: bool, skip_damaged: bool) -> ImportMode {
    match (tables_only, for_job) {
        (true, true) => ImportMode::TablesForJob,
        (true, false) => ImportMode::Tables,
        _ if skip_damaged => ImportMode::Salvage,
        _ => ImportMode::Whole,
    }
}

pub fn import(
    collection: &Collection,
    directory: &Path,
    mode: ImportMode,
    owner: Option<PublicKey>,
) -> Result<Outcome> {
    let documents = collection.import(directory, mode, owner)?;
    match mode {
        ImportMode::Whole => note(format_args!("imported {}", counted(documents, "document"))),
        ImportMode::Salvage => note(
            "loaded the sound documents and no index; `hushdex compact` now names any that are lost",
        ),
        _ => {}
    }
    Ok(Outcome::Done)
}

pub fn answer(collection: &Collection, trapdoors: &Path, out: &Path) -> Result<Outcome> {
    let documents = counted(collection.answer(trapdoors, out)? as u64, "sealed document");
    note(format_args!("collected {documents} in {}", out.display()));
    Ok(Outcome::Done)
}

pub fn reserve(collection: &Collection, request: &Path, out: &Path) -> Result<Outcome> {
    collection.reserve(request, out)?;
    Ok(Outcome::Done)
}

pub fn commit(collection: &Collection, token: &Path) -> Result<Outcome> {
    match collection.commit(token)? {
        Some(generation) => note(format_args!("committed generation {generation}")),
        None => note("this token was committed already; nothing was changed"),
    }
    Ok(Outcome::Done)
}
