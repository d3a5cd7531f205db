//! `hushdex drop`.

use anyhow::Result;
use hushdex_client::Collection;
use hushdex_corpus::counted;

use crate::terminal::note;
use crate::{Outcome, ask};

pub fn run(collection: &Collection, is_confirmed: bool) -> Result<Outcome> {
    let place = collection.location()?.display();
    let Some(remains) = collection.remains()? else {
        note(format_args!("{place} holds nothing to drop"));
        return Ok(Outcome::NothingFound);
    };
    let what = remains.manifest.as_ref().map_or(
        "a damaged or unfinished collection, of which no hold can be read".to_owned(),
        |it| format!("the collection {}, of {}", it.collection, counted(it.documents, "document")),
    );
    if !is_confirmed {
        let warning = "Unless you have an export, it will be gone for good.";
        ask::confirm(&format!("{place} holds {what}."), warning, "drop")?;
    }
    collection.remove(&remains)?;
    note(format_args!("dropped {what}"));
    Ok(Outcome::Done)
}
