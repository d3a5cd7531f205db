//! The commands of a reader.

use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;

use anyhow::{Result, anyhow};
use hushdex_client::{Candidates, Query};
use hushdex_corpus::Name;
use hushdex_scheme::envelope::Enveloped;
use hushdex_server::job::{Record, TrapdoorId};

use crate::arguments::{Search, Trapdoor};
use crate::location::Locations;
use crate::{Outcome, results, terminal};

pub fn search(at: &Locations, search: &Search) -> Result<Outcome> {
    let query = results::parse_query(&search.query)?;
    at.with_reader(None, |reader| results::print(reader, &query, search))
}

pub fn open(at: &Locations, saved: &Path, search: &Search) -> Result<Outcome> {
    let query = Query::parse(&search.query.join(" "))?;
    at.with_reader(Some(saved), |reader| {
        results::print(reader, &query, search).map_err(|error| {
            let damage = error.downcast_ref().and_then(hushdex_client::Error::damage);
            // The usual advice, to restore a backup, would be wrong for a sound store.
            match damage.filter(|_| reader.verifies_hits()) {
                Some(fault) => anyhow!(
                    "these results are incomplete or damaged: {fault}. A server collects documents only \
                     if `hushdex trapdoor` was given --locator"
                ),
                None => error,
            }
        })
    })
}

/// Prints `nothing`, `summaries` or `documents`, and then the numbers of their rows.
pub fn plan(at: &Locations, saved: &Path, search: &Search) -> Result<Outcome> {
    let query = Query::parse(&search.query.join(" "))?;
    at.with_reader(Some(saved), |reader| {
        let limit = if search.count { Some(0) } else { search.limit };
        let Candidates { sure, unsure: mut wanted } = reader.rows_to_collect(&query, limit)?;
        let depth = if search.list && wanted.is_empty() { "summaries" } else { "documents" };
        if !search.count {
            wanted.unite(sure);
        }
        let mut out = terminal::stdout();
        writeln!(out, "{}", if wanted.is_empty() { "nothing" } else { depth })?;
        Record::Hits(TrapdoorId::default(), wanted).write(&mut out)?;
        out.flush()?;
        Ok(Outcome::Done)
    })
}

pub fn get(at: &Locations, name: &OsStr) -> Result<Outcome> {
    at.with_reader(None, |reader| {
        reader.expect_documents();
        let name = Name::from(name);
        let document = match (reader.get(&name)?, name.unescaped()) {
            (None, Some(unescaped)) => reader.get(&unescaped)?,
            (document, _) => document,
        };
        let Some(document) = document else {
            terminal::note(format_args!("this key opens no document named {name}"));
            return Ok(Outcome::NothingFound);
        };
        let mut out = terminal::stdout();
        terminal::write_document(&mut out, &document.original())?;
        out.flush()?;
        Ok(Outcome::Done)
    })
}

pub fn trapdoor(at: &Locations, asked: &Trapdoor) -> Result<Outcome> {
    let query = results::parse_query(&asked.words)?;
    at.with_reader(asked.export.as_deref(), |reader| {
        let mut out = terminal::stdout();
        anyhow::ensure!(
            reader.verifies_hits() || !asked.tags_only,
            "--tags-only needs a packed collection; `hushdex compact --scheme packed` makes one"
        );
        for (_, trapdoor) in reader.trapdoors(&query)? {
            out.write_all(
                &if asked.tags_only { trapdoor.without_list_keys() } else { trapdoor }.to_line(),
            )?;
        }
        if asked.locator
            && let Some(locator) = reader.locator(&query)?
        {
            out.write_all(&locator.to_line())?;
        }
        out.flush()?;
        Ok(Outcome::Done)
    })
}
