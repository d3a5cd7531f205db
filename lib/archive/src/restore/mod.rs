//! Gives documents back as plain files that any mail program reads.

mod folder;
mod names;
mod output;

use std::collections::BTreeMap;
use std::path::Path;

use foldhash::HashSet;
use hushdex_corpus::DocumentId;
use hushdex_indexer::{Progress, Stage};
use hushdex_scheme::{Hit, batches};

use self::output::{Arrangement, Output};
use crate::{Collection, Error, Name, Query, ReadError, Reader, Result, Summary};

/// About so many bytes of documents are opened at a time.
const BATCH_BYTES: u64 = 16 << 20;
/// So many summaries are read again at a time, in the order of the mboxes.
const SUMMARIES_AT_ONCE: usize = 4096;

/// How [`Collection::restore`] writes the documents.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum RestoreFormat {
    /// One Maildir, with a subfolder such as `.alice.Sent` for each folder. What is not mail goes into `files`.
    Maildir,
    /// An mbox such as `alice/Sent.mbox` for each folder. What is not mail goes into `files`.
    Mbox,
    /// Each document's original, where its source last had it.
    Files,
}

/// What a restore has written.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct RestoreReport {
    /// How many documents were restored.
    pub documents: u64,
    /// The documents that are damaged, each with its fault. They were left out.
    pub lost: Vec<(Name, String)>,
}

/// A restore, which lasts through the attempts of one read.
struct Restoring<'a> {
    path: &'a Path,
    arrangement: Arrangement,
    /// The folder is made once the query has been answered.
    output: Option<Output>,
    /// An attempt that follows a change of the collection passes over these.
    done: HashSet<DocumentId>,
    /// Whether a damaged document is left out. At first it ends the attempt, since only a cache may be at fault.
    skips_damage: bool,
    lost: Vec<(Name, String)>,
}

impl Collection {
    /// Writes the documents that match a query into a new folder, with their folders, flags and received times,
    /// and with a manifest `SHA256SUMS`. A user's key restores the documents of its groups.
    ///
    /// ```no_run
    /// use hushdex_client::{Query, RestoreFormat};
    /// # let collection = hushdex_client::Collection::of_this_machine();
    ///
    /// let report = collection.restore("alice".as_ref(), &Query::parse("group:alice")?, RestoreFormat::Maildir)?;
    /// assert!(report.lost.is_empty());
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn restore(
        &self,
        folder: &Path,
        query: &Query,
        format: RestoreFormat,
    ) -> Result<RestoreReport> {
        if self.is_in_folder()
            && crate::paths::resolved(folder).starts_with(crate::paths::resolved(self.location()?))
        {
            return Err(Error::PlaintextInStore(folder.into()));
        }
        let arrangement = match format {
            RestoreFormat::Maildir => Arrangement::Maildir,
            RestoreFormat::Mbox => Arrangement::Mboxes,
            RestoreFormat::Files => Arrangement::Locations,
        };
        let mut restoring = Restoring {
            path: folder,
            arrangement,
            output: None,
            done: HashSet::default(),
            skips_damage: false,
            lost: Vec::new(),
        };
        let attempt = |restoring: &mut Restoring<'_>| {
            self.read(|reader| match restoring.run(reader, query, &*self.frontend.progress()) {
                Err(Error::Read(error)) => Err(error),
                outcome => Ok(outcome),
            })?
        };
        let mut outcome = attempt(&mut restoring);
        if outcome.as_ref().is_err_and(Error::is_damage) && restoring.output.is_some() {
            restoring.skips_damage = true;
            outcome = attempt(&mut restoring);
        }
        // Even a restore that has failed lists what it has written.
        let Restoring { output, done, lost, .. } = restoring;
        outcome.and(output.map_or(Ok(()), Output::finish))?;
        Ok(RestoreReport { documents: (done.len() - lost.len()) as u64, lost })
    }
}

/// Saves the hits of a search in a new folder, each under its name or all in `hits.mbox`, with a manifest
/// `SHA256SUMS`.
pub fn save(
    reader: &Reader<'_>,
    summaries: &[Summary],
    folder: &Path,
    as_mbox: bool,
) -> Result<()> {
    let mut output =
        Output::create(folder, if as_mbox { Arrangement::OneMbox } else { Arrangement::Names })?;
    for batch in batches(summaries, BATCH_BYTES, weight) {
        let documents = reader.originals_at_once(batch)?.into_iter().map(|record| record.document);
        output.write(batch.iter().zip(documents).collect())?;
    }
    output.finish()
}

fn weight(summary: &Summary) -> u64 {
    summary.sealed_size() + 1024
}

impl Restoring<'_> {
    fn run(&mut self, reader: &Reader<'_>, query: &Query, progress: &dyn Progress) -> Result<()> {
        let hits = reader.search(query)?;
        if query.is_telling() && reader.is_private() {
            reader.each_batch_of(&hits, |summaries| reader.confirm_originals(&summaries))?;
        }
        if hits.is_empty() {
            return Ok(());
        }
        if self.output.is_none() {
            self.output = Some(Output::create(self.path, self.arrangement)?);
        }
        progress.start(Stage::Opening, hits.len() as u64);
        if self.arrangement != Arrangement::Mboxes {
            return reader
                .each_batch_of(&hits, |summaries| self.write(reader, summaries, progress));
        }

        // An mbox gets its messages in the order that they had in their own, or else as they were received.
        let mut mboxes = BTreeMap::<Name, Vec<(u64, Hit)>>::new();
        reader.each_batch_of(&hits, |summaries| {
            for summary in summaries {
                let turn =
                    summary.name.file_and_number().1.unwrap_or(summary.accession.received as u64);
                mboxes.entry(names::mbox(&summary)).or_default().push((turn, summary.row()));
            }
            Ok::<_, ReadError>(())
        })?;
        mboxes.values_mut().for_each(|messages| messages.sort_unstable());
        let rows = Vec::from_iter(mboxes.into_values().flatten().map(|(_, row)| row));
        let mut batches = rows.chunks(SUMMARIES_AT_ONCE);
        batches.try_for_each(|rows| self.write(reader, reader.summaries_of_rows(rows)?, progress))
    }

    fn write(
        &mut self,
        reader: &Reader<'_>,
        mut summaries: Vec<Summary>,
        progress: &dyn Progress,
    ) -> Result<()> {
        progress.advance(summaries.len() as u64);
        summaries.retain(|summary| !self.done.contains(&summary.accession.id));
        // The query as a whole has been judged already.
        summaries.iter_mut().for_each(Summary::allow_original);
        batches(&summaries, BATCH_BYTES, weight)
            .try_for_each(|batch| self.write_batch(reader, batch))
    }

    fn write_batch(&mut self, reader: &Reader<'_>, batch: &[Summary]) -> Result<()> {
        match (reader.originals_at_once(batch), batch) {
            (Ok(records), _) => {
                let documents = batch.iter().zip(records.into_iter().map(|record| record.document));
                self.output
                    .as_mut()
                    .expect("the folder has been made")
                    .write(documents.collect())?;
            }
            (Err(error), _) if !self.skips_damage || error.damage().is_none() => {
                return Err(error.into());
            }
            (Err(error), [only]) => {
                self.lost.push((only.name.clone(), error.damage().unwrap_or_default()))
            }
            _ => {
                return batch
                    .chunks(batch.len().div_ceil(2))
                    .try_for_each(|half| self.write_batch(reader, half));
            }
        }
        self.done.extend(batch.iter().map(|summary| summary.accession.id));
        Ok(())
    }
}
