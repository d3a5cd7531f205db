//! Which files of an old export may go. It may be all that someone has, so any doubt is an error.

use std::collections::BTreeMap;
use std::fs;
use std::io::{BufRead, Write};
use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::Args;
use hushdex_scheme::StoredManifest;
use hushdex_scheme::envelope::Enveloped;
use hushdex_server::job::{RootOptions, SavedResults, generation};
use hushdex_server::{History, Server};
use hushdex_store::AtPath;
use hushdex_store::export::{PARTS_FILE, Parts};

#[derive(Args)]
pub struct Pruning {
    /// The name of the old export, whose manifest is given
    old: String,
    /// The name of the export beside it that stays
    kept: String,
    /// A folder with that one's manifest, list of parts and meta table
    head: PathBuf,
    /// The length and path of each file of all the exports there
    listing: PathBuf,
}

/// `lists` has the lists of parts of all the exports beside the old one.
pub fn unneeded(
    manifest: &StoredManifest,
    pruning: &Pruning,
    lists: impl BufRead,
    out: &mut impl Write,
) -> Result<()> {
    let Pruning { old, kept, head, listing } = pruning;
    let successor = SavedResults::open(head)?;
    let later = successor.manifest();
    ensure!(
        later.collection == manifest.collection
            && later.generation > manifest.generation
            && History::of(&successor).change_at(manifest.generation)? == Some(manifest.change),
        "{kept} is not a later generation that descends from {old}"
    );

    let (listing, mut folders) =
        (String::from_utf8_lossy(&fs::read(listing).at(listing)?).into_owned(), BTreeMap::new());
    let parts = Parts::read(&head.join(PARTS_FILE), later);
    for part in parts.with_context(|| format!("{kept} has no sound list of its parts"))?.all {
        let folder = part.folder.as_ref().map_or(kept.clone(), ToString::to_string);
        let files = folders
            .entry(folder)
            .or_insert_with_key(|folder| RootOptions::of_folder(&listing, folder));
        let len = files.0.get(&(part.table, part.name.to_string()));
        ensure!(len == Some(&part.len), "{kept} is not whole: {} is missing or cut", part.path());
    }

    let read = |line: std::io::Result<Vec<u8>>| {
        Parts::from_line(&line?).context("an export beside it may need its files")
    };
    let lists = lists.split(b'\n').map(read).collect::<Result<Vec<_>>>()?;
    let files = generation::unshared(RootOptions::of_folder(&listing, old), &lists);
    Ok(files.iter().try_for_each(|file| writeln!(out, "{file}"))?)
}
