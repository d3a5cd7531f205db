//! The commands of a reader.

use std::ffi::OsStr;
use std::io::Write;

use anyhow::{Result, anyhow};
use hushdex_client::{Collection, Name, Query, ReadError, Reader};
use hushdex_scheme::envelope::Enveloped;

use crate::arguments::{Search, Trapdoor};
use crate::{Outcome, results, terminal};

/// Runs `print` on a reader. The library gets its own errors back, so that it can start again.
fn with_reader(
    collection: &Collection,
    print: impl Fn(&Reader<'_>) -> Result<Outcome>,
) -> Result<Outcome> {
    collection.read(|reader| match print(reader).map_err(anyhow::Error::downcast::<ReadError>) {
        Ok(outcome) => Ok(Ok(outcome)),
        Err(Ok(of_library)) => Err(of_library),
        Err(Err(other)) => Ok(Err(other)),
    })?
}

pub fn search(collection: &Collection, search: &Search) -> Result<Outcome> {
    let query = search.arrange(results::parse_query(&search.query)?);
    with_reader(collection, |reader| results::print(reader, &query, search))
}

pub fn open(collection: &Collection, search: &Search) -> Result<Outcome> {
    let query = search.arrange(Query::parse(&search.query.join(" "))?);
    with_reader(collection, |reader| {
        results::print(reader, &query, search).map_err(|error| {
            let damage = error.downcast_ref().and_then(ReadError::damage);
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
pub fn plan(collection: &Collection, search: &Search) -> Result<Outcome> {
    let query = search.arrange(Query::parse(&search.query.join(" "))?);
    with_reader(collection, |reader| {
        let limit = if search.count { Some(0) } else { search.limit };
        let rows = reader.rows_to_collect(&query, limit)?;
        let mut wanted = rows.unsure;
        let depth = if search.list && wanted.is_empty() { "summaries" } else { "documents" };
        if !search.count {
            wanted.unite(rows.sure);
        }
        let mut out = terminal::stdout();
        writeln!(out, "{}", if wanted.is_empty() { "nothing" } else { depth })?;
        hushdex_client::write_rows_to_collect(wanted, &mut out)?;
        out.flush()?;
        Ok(Outcome::Done)
    })
}

pub fn get(collection: &Collection, name: &OsStr) -> Result<Outcome> {
    with_reader(collection, |reader| {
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

pub fn trapdoor(collection: &Collection, asked: &Trapdoor) -> Result<Outcome> {
    let query = results::parse_query(&asked.words)?;
    with_reader(collection, |reader| {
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
