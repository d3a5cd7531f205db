//! What this machine keeps: the key file, and its memory of the store.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use hushdex_client::owner::Owner;
use hushdex_client::{Key, Reader};

use crate::location::Locations;
use crate::terminal::{self, note};
use crate::{Outcome, passphrase};

pub fn set_passphrase(at: &Locations, new_file: Option<&Path>, remove: bool) -> Result<Outcome> {
    let (key, path) = (at.key()?, at.key_path()?);
    let new = (!remove)
        .then(|| new_file.map_or_else(passphrase::ask_new, passphrase::from_file))
        .transpose()?;
    key.protect(&path, new.as_deref().map(String::as_str))?;
    match new {
        Some(_) => note(format_args!(
            "{} has a new passphrase; copies of the file keep the old one, or none",
            path.display()
        )),
        None => note(format_args!("{} has no passphrase", path.display())),
    }
    Ok(Outcome::Done)
}

pub fn accept(at: &Locations, export: Option<&Path>) -> Result<Outcome> {
    at.with_server(export, |server| {
        Reader::unlock(server, at.key()?)?;
        let recollection = at.recall(export.is_none())?;
        if recollection.knows_later_keys(server.manifest()) {
            note("warning: this copy is from before a change of keys. Whoever was revoked then can read all that is added to it, until you revoke them again");
        }
        recollection.accept(server.manifest(), at.key()?.owner().is_ok())?;
        let generation = server.manifest().generation;
        note(format_args!(
            "accepted generation {generation}; if it is a backup, revoke again whoever was revoked since"
        ));
        if let Ok(Ok(owner)) = at.key()?.owner().map(|key| Owner::unlock(server, key)) {
            recollection.warn_of_unlisted_keys(&owner);
        }
        Ok(Outcome::Done)
    })
}

/// A user has it from their grant.
pub fn public_key(at: &Locations, may_make_key: bool) -> Result<Outcome> {
    if may_make_key {
        at.confirm_outside_store(&at.key_path()?)?;
        super::index::make_key_if_absent(at)?;
    }
    let public_key = match at.key()? {
        Key::Owner(key) => key.public_key(),
        key => at.with_server(None, |server| {
            Reader::unlock(server, key)?;
            let signer = server.manifest().signed.signer();
            signer.context("a collection of format 1 names no public key; ask its owner for it")
        })?,
    };
    let mut out = terminal::stdout();
    writeln!(out, "{public_key}").and_then(|()| out.flush())?;
    Ok(Outcome::Done)
}
