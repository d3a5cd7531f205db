//! `hushdex drop`.

use std::io::{self, IsTerminal, Write};

use anyhow::{Context, Result, bail};
use hushdex_client::Collection;
use hushdex_corpus::{counted, printable};

use crate::Outcome;
use crate::terminal::note;

pub fn run(collection: &Collection, is_confirmed: bool) -> Result<Outcome> {
    let place = collection.location()?.display();
    let Some(remains) = collection.remains()? else {
        note(format_args!("{place} holds nothing to drop"));
        return Ok(Outcome::NothingFound);
    };
    let what =
        remains.manifest.as_ref().map_or("a damaged or unfinished collection".to_owned(), |it| {
            format!("the collection {}, of {}", it.collection, counted(it.documents, "document"))
        });
    if !is_confirmed {
        ask(&format!("{place} holds {what}."))?;
    }
    collection.remove(&remains)?;
    note(format_args!("dropped {what}"));
    Ok(Outcome::Done)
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
