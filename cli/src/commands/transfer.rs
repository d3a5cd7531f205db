//! The commands that move ciphertext and need no key.

use std::path::Path;

use anyhow::Result;
use hushdex_client::{Collection, ImportMode, PublicKey};
use hushdex_corpus::counted;

use crate::Outcome;
use crate::arguments::ExportFormat;
use crate::terminal::note;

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
