//! The server's rounds of an update, on token files. They need no key.

use std::path::Path;

use anyhow::Result;
use hushdex_scheme::ChangeSet;
use hushdex_scheme::envelope::{Enveloped, kind_of};
use hushdex_scheme::update::{Request, Update};
use hushdex_server::paper::in_place;
use hushdex_server::{Master, Server, update};
use hushdex_store::{AtPath, Commit, read_envelope, read_envelope_line};

use crate::location::Locations;
use crate::terminal::note;
use crate::{Outcome, token_file};

pub fn reserve(at: &Locations, request: &Path, out: &Path) -> Result<Outcome> {
    let request: Request = read_envelope(request)?;
    token_file::write(
        out,
        &at.with_server(None, |server| Ok(in_place::reserve(server, request.clone())?))?,
    )?;
    Ok(Outcome::Done)
}

/// Takes an update token, or the change set that an update job made of one.
pub fn commit(at: &Locations, path: &Path) -> Result<Outcome> {
    let (store, line) = (at.store()?, read_envelope_line(path)?);
    let recollection = at.recall(true)?;
    let (writer, master) = Master::open_to_write(&*store)?;
    at.confirm_collection(master.manifest())?;
    let (is_new, manifest) = if kind_of(&line) == Some(ChangeSet::KIND) {
        let change = ChangeSet::from_line(&line).at(path)?;
        recollection.confirm_committing(&master, &change.manifest)?;
        (writer.commit(&change)? == Commit::Applied, change.manifest.signed)
    } else {
        let token = Update::from_line(&line).at(path)?;
        let manifest = token.manifest.clone();
        recollection.confirm_committing(&master, &manifest)?;
        (update::commit(&master, writer, token)?, manifest)
    };
    recollection.note_if_prepared(&manifest);
    match is_new {
        true => note(format_args!("committed generation {}", master.manifest().generation.next())),
        false => note("this token was committed already; nothing was changed"),
    }
    Ok(Outcome::Done)
}
