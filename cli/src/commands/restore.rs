//! `hushdex restore`.

use anyhow::Result;
use hushdex_client::{Collection, Query};
use hushdex_corpus::counted;

use crate::arguments::{Restore, RestoreFormat};
use crate::terminal::note;
use crate::{Outcome, results};

pub fn run(collection: &Collection, restore: &Restore) -> Result<Outcome> {
    let query = if restore.query.is_empty() {
        Query::parse("*")?
    } else {
        results::parse_query(&restore.query)?
    };
    let format = match restore.format {
        RestoreFormat::Maildir => hushdex_client::RestoreFormat::Maildir,
        RestoreFormat::Mbox => hushdex_client::RestoreFormat::Mbox,
        RestoreFormat::Files => hushdex_client::RestoreFormat::Files,
    };
    let report = collection.restore(&restore.folder, &query, format)?;
    if report.documents == 0 && report.lost.is_empty() {
        note("no document matches, so nothing was written");
        return Ok(Outcome::NothingFound);
    }
    report
        .lost
        .iter()
        .for_each(|(name, fault)| note(format_args!("could not restore {name}: {fault}")));
    note(format_args!(
        "restored {} in {}",
        counted(report.documents, "document"),
        restore.folder.display()
    ));
    if !report.lost.is_empty() {
        note(format_args!(
            "left out {}; another copy may have them",
            counted(report.lost.len() as u64, "damaged document")
        ));
    }
    Ok(if report.lost.is_empty() { Outcome::Done } else { Outcome::Failed })
}
