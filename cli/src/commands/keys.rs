//! What this machine keeps: the key file, and its memory of the store.

use std::path::Path;

use anyhow::Result;
use hushdex_client::Reader;

use crate::location::Locations;
use crate::terminal::note;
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

pub fn accept(at: &Locations) -> Result<Outcome> {
    at.with_server(None, |server| {
        Reader::unlock(server, at.key()?)?;
        at.seen(true)?.accept(server.manifest().version())?;
        let generation = server.manifest().generation;
        note(format_args!(
            "accepted generation {generation}; if it is a backup, revoke again whoever was revoked since"
        ));
        Ok(Outcome::Done)
    })
}
