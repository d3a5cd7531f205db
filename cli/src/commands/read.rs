//! The commands of a reader.

use std::ffi::OsStr;
use std::io::Write;
use std::path::Path;

use anyhow::Result;
use hushdex_client::{Candidates, Query};
use hushdex_corpus::Name;
use hushdex_scheme::envelope::Enveloped;
use hushdex_server::job::{Record, TrapdoorId};

use crate::arguments::Search;
use crate::location::Locations;
use crate::{Outcome, results, terminal};

pub fn search(at: &Locations, search: &Search) -> Result<Outcome> {
    let query = results::parse_query(&search.query)?;
    at.with_reader(None, |reader| results::print(reader, &query, search))
}

pub fn open(at: &Locations, saved: &Path, search: &Search) -> Result<Outcome> {
    let query = Query::parse(&search.query.join(" "))?;
    at.with_reader(Some(saved), |reader| results::print(reader, &query, search))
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

pub fn trapdoor(
    at: &Locations,
    words: &[String],
    export: Option<&Path>,
    ids_only: bool,
    tags_only: bool,
) -> Result<Outcome> {
    let query = results::parse_query(words)?;
    at.with_reader(export, |reader| {
        let mut out = terminal::stdout();
        let locator = reader.locator(&query)?;
        anyhow::ensure!(
            locator.is_some() || !tags_only,
            "--tags-only needs a packed collection; `hushdex compact --scheme packed` makes one"
        );
        for (_, trapdoor) in reader.trapdoors(&query)? {
            out.write_all(
                &if tags_only { trapdoor.without_list_keys() } else { trapdoor }.to_line(),
            )?;
        }
        if let Some(locator) = locator.filter(|_| !ids_only && !tags_only) {
            out.write_all(&locator.to_line())?;
        }
        out.flush()?;
        Ok(Outcome::Done)
    })
}
