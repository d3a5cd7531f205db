//! The commands that move ciphertext and need no key.

use std::path::Path;

use anyhow::{Result, ensure};
use hushdex_scheme::PublicKey;
use hushdex_server::{Master, Server, job};
use hushdex_store::export::{self, Format, Loader};

use crate::Outcome;
use crate::arguments::ExportFormat;
use crate::location::Locations;
use crate::terminal::{counted, note};

pub fn export(
    at: &Locations,
    directory: &Path,
    format: ExportFormat,
    part_bytes: u64,
) -> Result<Outcome> {
    hushdex_store::confirm_local_unless_timed(directory)?;
    let store = at.store()?;
    let (recollection, master) = (at.recall(true)?, Master::open(&*store)?);
    let snapshot = master.snapshot();
    at.confirm_collection(snapshot.manifest())?;
    recollection.confirm_not_behind(&master)?;
    let format = match format {
        ExportFormat::Text => Format::Text,
        ExportFormat::Hbase => Format::HBase(snapshot.manifest().generation),
    };
    export::export(snapshot, directory, format, part_bytes)?;
    let documents = counted(snapshot.manifest().documents, "document");
    note(format_args!("exported {documents} to {}", directory.display()));
    Ok(Outcome::Done)
}

pub fn import(
    at: &Locations,
    directory: &Path,
    tables_only: bool,
    skip_damaged: bool,
    owner: Option<PublicKey>,
) -> Result<Outcome> {
    let manifest = export::manifest(directory)?;
    at.confirm_collection(&manifest)?;
    if let Some(owner) = owner {
        manifest.signed.confirm_signer(owner)?;
    }
    let collection = (*manifest).clone();
    if tables_only {
        Loader::start(&*at.store()?, &manifest)?;
    } else if skip_damaged {
        export::salvage(manifest, directory, &*at.store()?)?;
        note(
            "loaded the sound documents and no index; `hushdex compact` now names any that are lost",
        );
    } else {
        let manifest = export::import(manifest, directory, &*at.store()?)?;
        at.recall(true)?.note_if_prepared(&manifest);
        note(format_args!("imported {}", counted(manifest.documents, "document")));
    }
    at.recall(true)?.note_imported(&collection);
    Ok(Outcome::Done)
}

pub fn confirm_empty(at: &Locations) -> Result<()> {
    ensure!(
        at.store()?.snapshot().is_err(),
        "this store holds an earlier generation, and HBase's Import deletes nothing: old rows and \
         revoked users' would stay. Use `hushdex import` or load.sh, or another store"
    );
    Ok(())
}

pub fn answer(at: &Locations, trapdoors: &Path, out: &Path) -> Result<Outcome> {
    let store = at.store()?;
    let master = Master::open(&*store)?;
    at.confirm_collection(master.manifest())?;
    let documents = job::answer(&master, trapdoors, out)?;
    let documents = counted(documents as u64, "sealed document");
    note(format_args!("collected {documents} in {}", out.display()));
    Ok(Outcome::Done)
}
