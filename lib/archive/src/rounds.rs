//! The server's rounds of the protocols, on token files. They need no key.

use std::io::{self, Write};
use std::path::Path;

use hushdex_scheme::envelope::{Enveloped, kind_of};
use hushdex_scheme::update::{Request, Update};
use hushdex_scheme::{ChangeSet, Generation, Hits, SignedManifest};
use hushdex_server::job::{self, Record, TrapdoorId};
use hushdex_server::paper::in_place;
use hushdex_server::{Master, Server, update};
use hushdex_store::{AtPath, Commit, read_envelope, read_envelope_line};

use crate::{Collection, Result, token_file};

impl Collection {
    /// Answers a file of trapdoors from the store, as the search job does from an export. It writes the
    /// results into a new directory, and returns how many sealed documents it collected.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.answer("trapdoors.jsonl".as_ref(), "results".as_ref())?;
    /// let query = hushdex_client::Query::parse("pipeline")?;
    /// let count = collection.with_export("results").read(|reader| reader.count(&query))?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn answer(&self, trapdoors: &Path, out: &Path) -> Result<usize> {
        let master = Master::open(self.store()?)?;
        self.confirm_named(master.manifest())?;
        master.manifest().confirm_format()?;
        Ok(job::answer(&master, trapdoors, out)?)
    }

    /// Answers the request of [`Round::Request`](crate::Round::Request) with an offer of free slots.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.reserve("request.json".as_ref(), "offer.json".as_ref())?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn reserve(&self, request: &Path, out: &Path) -> Result<()> {
        let request: Request = read_envelope(request)?;
        let offer = self.with_server(None, |server| {
            server.manifest().confirm_format()?;
            Ok(in_place::reserve(server, request.clone())?)
        })?;
        token_file::write(out, &offer)
    }

    /// Applies an update token, or the change set that an update job made of one. It returns the new
    /// generation, or `None` if the token was committed already. [`Self::prepare_addition`] has an example.
    pub fn commit(&self, token: &Path) -> Result<Option<Generation>> {
        let (store, line) = (self.store()?, read_envelope_line(token)?);
        let recollection = self.recall(None)?;
        let (writer, master) = Master::open_to_write(store)?;
        let current = &master.manifest().signed;
        self.confirm_named(current)?;
        current.confirm_format()?;
        // A server must not even be sent a change that it will not apply, since it could keep the cells.
        let is_due = |kind, next: &SignedManifest| -> Result<bool> {
            if next.hash() == current.hash() {
                return Ok(false);
            }
            next.confirm_child_of(kind, current)?;
            recollection.confirm_committing(&master, next).map(|()| true)
        };
        let (is_new, next) = if kind_of(&line) == Some(ChangeSet::KIND) {
            let change = ChangeSet::from_line(&line).at(token)?;
            let next = change.manifest.signed.clone();
            (is_due(ChangeSet::KIND, &next)? && writer.commit(&change)? == Commit::Applied, next)
        } else {
            let update = Update::from_line(&line).at(token)?;
            let next = update.manifest.clone();
            (is_due(Update::KIND, &next)? && update::commit(&master, writer, update)?, next)
        };
        recollection.note_if_signed_here(&next);
        Ok(is_new.then_some(next.generation))
    }
}

/// Writes the line that tells the collect job which documents to fetch, given the numbers of their rows
/// from [`Reader::rows_to_collect`](crate::Reader::rows_to_collect).
pub fn write_rows_to_collect(rows: Hits, out: &mut impl Write) -> io::Result<()> {
    Record::Hits(TrapdoorId::default(), rows).write(out)
}
