//! What this machine keeps: the key file, and its memory of the store.

use std::io::Write;
use std::path::Path;

use anyhow::Result;
use hushdex_client::Collection;
use hushdex_corpus::counted;

use crate::terminal::{self, note};
use crate::{Outcome, passphrase};

pub fn set_passphrase(
    collection: &Collection,
    new_file: Option<&Path>,
    remove: bool,
) -> Result<Outcome> {
    // The present passphrase is asked for before the new one.
    collection.key()?;
    let path = collection.key_file()?;
    let new = (!remove)
        .then(|| new_file.map_or_else(passphrase::ask_new, passphrase::from_file))
        .transpose()?;
    collection.set_passphrase(new.as_deref().map(String::as_str))?;
    match new {
        Some(_) => note(format_args!(
            "{} has a new passphrase; copies of the file keep the old one, or none",
            path.display()
        )),
        None => note(format_args!("{} has no passphrase", path.display())),
    }
    Ok(Outcome::Done)
}

pub fn accept(collection: &Collection) -> Result<Outcome> {
    let generation = collection.accept()?.generation;
    note(format_args!(
        "accepted generation {generation}; if it is a backup, revoke again whoever was revoked since"
    ));
    Ok(Outcome::Done)
}

pub fn public_key(collection: &Collection, may_make_key: bool) -> Result<Outcome> {
    if may_make_key {
        collection.make_key_if_absent()?;
    }
    let mut out = terminal::stdout();
    writeln!(out, "{}", collection.public_key()?).and_then(|()| out.flush())?;
    Ok(Outcome::Done)
}

/// `hushdex copy --new-key`. It lists the users as `hushdex users` does.
pub fn copy(collection: &Collection, target: &Path, key_file: &Path) -> Result<Outcome> {
    let report = collection.copy_with_new_key(target, key_file)?;
    note(format_args!(
        "{} now has {}, as the collection {}",
        target.display(),
        counted(report.manifest.documents, "document"),
        report.manifest.collection,
    ));
    if !report.users.is_empty() {
        note("each of these users needs a new key, from `hushdex grant` on the new store:");
        super::access::print_users(&report.users, false)?;
    }
    note(
        "the old key still opens the old store and its copies. Remove them once the new store has passed `hushdex check` and has a backup",
    );
    Ok(Outcome::Done)
}
