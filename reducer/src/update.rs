//! The server's half of an update, on the cells that mappers selected.

use std::collections::BTreeSet;
use std::io::{Read, Write};
use std::path::Path;

use anyhow::{Result, ensure};
use hushdex_scheme::envelope::{Enveloped, kind_of};
use hushdex_scheme::update::{Request, Update};
use hushdex_scheme::{Census, ChangeSet, StoredManifest, Table};
use hushdex_server::job::Excerpt;
use hushdex_server::paper::in_place::reserve;
use hushdex_server::{Error, update};
use hushdex_store::{AtPath, read_envelope, read_envelope_line};

use crate::union::split_audits;

/// Adds the selected cells to the excerpt, and tries the token on it. Writes the excerpt, with
/// what it still wants; or a `result` line with the offer or the change set, which is empty if
/// the token was applied already.
pub fn serve(
    manifest: &StoredManifest,
    census: &Census,
    excerpt: &Path,
    token: Option<&Path>,
    input: impl Read,
    out: &mut impl Write,
) -> Result<()> {
    let mut excerpt = Excerpt::open(manifest.clone(), excerpt)?;
    let audit = split_audits(input, |line| Ok(excerpt.add_line(line)?))?.unwrap_or_default();
    wanted_tables(&excerpt)
        .into_iter()
        .try_for_each(|table| audit.confirm_share(manifest, census, table))?;
    excerpt.close_round();

    let Some(path) = token else { return Ok(excerpt.write(out)?) };
    let token = read_envelope_line(path)?;
    let result = if kind_of(&token) == Some(Request::KIND) {
        reserve(&excerpt, Request::from_line(&token).at(path)?).map(|offer| offer.to_line())
    } else {
        let change = update::change_set(&excerpt, Update::from_line(&token).at(path)?);
        change.map(|change| change.map_or(b"\n".to_vec(), |change| change.to_line()))
    };
    match result {
        Err(Error::NotFetched) => Ok(excerpt.write(out)?),
        result => Ok(out.write_all(&[&b"result\t"[..], &result?].concat())?),
    }
}

pub fn wanted_tables(excerpt: &Excerpt) -> BTreeSet<Table> {
    excerpt.wanted().iter().map(|span| span.first().table()).collect()
}

/// A dishonest cluster could answer with any change that the owner ever signed, or with none.
pub fn confirm_match(current: &StoredManifest, change: &Path, token: &Path) -> Result<()> {
    let (token, line) = (read_envelope::<Update>(token)?, read_envelope_line(change)?);
    let reached = match line.trim_ascii() {
        [] => current.signed.hash(),
        line => ChangeSet::from_line(line).at(change)?.manifest.signed.hash(),
    };
    ensure!(
        reached == token.manifest.hash(),
        "the jobs returned another change than they were given"
    );
    Ok(())
}
