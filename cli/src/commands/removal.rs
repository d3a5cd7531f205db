//! `hushdex drop`.

use std::io::{self, IsTerminal, Write};

use anyhow::{Context, Result, bail};
use hushdex_corpus::printable;
use hushdex_scheme::StoredManifest;
use hushdex_store::{Error, Store};

use crate::Outcome;
use crate::location::Locations;
use crate::terminal::{counted, note};

pub fn run(at: &Locations, is_confirmed: bool) -> Result<Outcome> {
    let (store, path) = (at.store()?, at.store_path()?);
    let (place, found) = (path.display(), look(&*store)?);
    match &found {
        Some(manifest) => at.confirm_collection(manifest)?,
        None if !store.has_remains()? => {
            note(format_args!("{place} holds nothing to drop"));
            return Ok(Outcome::NothingFound);
        }
        None if at.collection.is_some() => {
            bail!("{place} has no manifest that can be read, so --collection cannot be checked")
        }
        None => {}
    }
    let what = found.as_ref().map_or("a damaged or unfinished collection".to_owned(), |it| {
        format!("the collection {}, of {}", it.collection, counted(it.documents, "document"))
    });
    if !is_confirmed {
        ask(&format!("{place} holds {what}."))?;
        let version = |found: &Option<StoredManifest>| found.as_ref().map(|it| it.version());
        if version(&look(&*store)?) != version(&found) {
            bail!("the collection changed while you were asked; nothing was removed");
        }
    }
    store.remove()?;
    at.recall(true)?.forget_store();
    note(format_args!("dropped {what}"));
    Ok(Outcome::Done)
}

/// `None` if there is no manifest, or damage hides it. A store that is out of reach is an error.
fn look(store: &dyn Store) -> Result<Option<StoredManifest>> {
    match store.snapshot() {
        Ok(snapshot) => Ok(Some(snapshot.manifest().clone())),
        Err(error) if error.is_of_contents() => {
            if !matches!(error, Error::NoCollection(_)) {
                note(format_args!("warning: {error}"));
            }
            Ok(None)
        }
        Err(error) => Err(error.into()),
    }
}

fn ask(fact: &str) -> Result<()> {
    if !io::stdin().is_terminal() {
        bail!(
            "{fact} Dropping cannot be undone, and there is no terminal to ask on; if you are sure, give --yes"
        );
    }
    let question = "Unless you have an export, it will be gone for good. Type \"drop\" to go on:";
    write!(io::stderr(), "{}\n{question} ", printable(fact))?;
    let mut answer = String::new();
    io::stdin().read_line(&mut answer).context("standard input")?;
    if answer.trim() != "drop" {
        bail!("nothing was removed");
    }
    Ok(())
}
