//! Erases the documents that a query finds, so that the store keeps nothing of them.

use std::collections::BTreeSet;
use std::path::Path;

use foldhash::{HashMap, HashSet};
use hushdex_corpus::{DocumentId, Name};
use hushdex_indexer::Servers;
use hushdex_reader::owner::{Owner, Tombstones};
use hushdex_reader::{Query, Reader, Summary};
use hushdex_scheme::Scheme;
use hushdex_server::Server;
use hushdex_sources::Root;

use crate::holds::{confirm_clear, holds_on};
use crate::memory::Recollection;
use crate::session::{Change, Intent};
use crate::{Collection, Error, ReadError, Result, Spared};

/// What [`Collection::erase`] would erase, or has erased.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Erasure {
    /// The documents, newest first.
    pub documents: Vec<Summary>,
    /// How many of those do not match the query, but are earlier versions of a file that does.
    pub earlier_versions: u64,
    /// The documents that stay because of a hold.
    pub spared: Vec<Spared>,
}

impl Collection {
    /// Says what [`Self::erase`] would erase, and changes nothing.
    pub fn plan_erasure(&self, query: &Query) -> Result<Erasure> {
        confirm_clear(query)?;
        self.prepare(|store, owner, _| {
            let tombstones = owner.tombstones(store, None)?;
            self.with_nearest(store, |server| select(&owner, server, &tombstones, query, None))
        })
    }

    /// Erases the documents that match a query and their earlier versions, all at once or not at all, unless a hold
    /// keeps them. The store then has none of their words or names, and no sync or addition brings them back.
    ///
    /// With `shown`, it erases no document that is not in that plan. Even if nothing matches, it removes what a
    /// deletion or an interrupted erasure has left behind. It cannot reach copies and exports.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// let query = hushdex_client::Query::parse("older-than:7y")?;
    /// let plan = collection.plan_erasure(&query)?;
    /// if plan.documents.len() < 1000 {
    ///     collection.erase(&query, Some(&plan))?;
    /// }
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn erase(&self, query: &Query, shown: Option<&Erasure>) -> Result<Erasure> {
        confirm_clear(query)?;
        let shown =
            shown.map(|plan| HashSet::from_iter(plan.documents.iter().map(|it| it.accession.id)));
        // The paper's index cannot be read back without its keywords, so such a collection is rebuilt.
        let plan_rebuild = |owner: &mut Owner, _: &Recollection<'_>| {
            if owner.manifest.scheme() == Scheme::Paper {
                owner.plan_rekey();
            }
            Ok(())
        };
        self.change_access(&Intent::default(), plan_rebuild, |change, ()| {
            let Change { mut writer, master, mut owner } = change;
            if master.manifest().is_salvaged() {
                return Err(Error::Salvaged);
            }
            let mut tombstones = owner.tombstones(master, None)?;
            let erasure = self.with_nearest(master, |server| {
                select(&owner, server, &tombstones, query, shown.as_ref())
            })?;
            self.forget(&mut owner, &mut tombstones, &erasure.documents)?;

            let progress = self.frontend.progress();
            if master.manifest().scheme() == Scheme::Paper {
                let rows = BTreeSet::from_iter(erasure.documents.iter().map(Summary::row));
                hushdex_indexer::rebuild_without(
                    writer,
                    master,
                    owner,
                    (&rows, tombstones),
                    &*progress,
                )?;
                return Ok(erasure);
            }
            owner.put_tombstones(&tombstones)?;
            // The cache is let go before the commit, which can remove its old files only then.
            let change = self.with_nearest(master, |nearest| {
                let servers = Servers { store: master, nearest };
                Ok(hushdex_indexer::erase(
                    &mut *writer,
                    servers,
                    owner,
                    &erasure.documents,
                    &*progress,
                )?)
            })?;
            writer.commit(&change)?;
            Ok(erasure)
        })
    }

    /// Leaves the tombstones of some documents, and takes their names out of the catalog and off this machine.
    fn forget(
        &self,
        owner: &mut Owner,
        tombstones: &mut Tombstones,
        erased: &[Summary],
    ) -> Result<()> {
        for Summary { name, print, .. } in erased {
            tombstones.note_erased(name, print);
            tombstones.retire_name(name, print);
        }
        owner.manifest.erasures += 1;

        // A file that was given by itself is a source, whose path has its name.
        let names = HashSet::from_iter(erased.iter().map(|it| it.name.clone()));
        let is_erased = |root: &&Root| {
            let name = Path::new(&root.path).file_name().map(Name::from);
            root.is_file && name.is_some_and(|name| names.contains(&name))
        };
        let (gone, kept): (Vec<_>, Vec<_>) = owner.roots().iter().partition(is_erased);
        gone.iter().try_for_each(|root| self.forget_runs(&root.path).map(drop))?;
        owner.set_roots(kept.into_iter().cloned().collect());

        // This comes before the commit, since an erasure that is run again no longer finds these documents.
        let cache = owner.cache(self.cache_folder.as_deref());
        if erased.is_empty() { Ok(()) } else { cache.clear().map_err(Error::Cache) }
    }
}

/// Finds what a query is to erase. With `shown`, it takes only the documents of those ids.
fn select(
    owner: &Owner,
    server: &dyn Server,
    tombstones: &Tombstones,
    query: &Query,
    shown: Option<&HashSet<DocumentId>>,
) -> Result<Erasure> {
    let (reader, mut erasure) = (owner.reader(server)?, Erasure::default());
    let mut seen = HashSet::default();
    let mut take = |mut found: Vec<Summary>, erasure: &mut Erasure| -> Result<()> {
        found.retain(|it| seen.insert(it.accession.id));
        let holds = holds_on(owner, &reader, tombstones, &found)?;
        for (summary, holds) in found.into_iter().zip(holds) {
            if !holds.is_empty() {
                erasure.spared.push(Spared { name: summary.name, holds });
            } else if shown.is_none_or(|shown| shown.contains(&summary.accession.id)) {
                erasure.documents.push(summary);
            }
        }
        Ok(())
    };
    take(summaries(&reader, query)?, &mut erasure)?;
    let matching = erasure.documents.len();
    take(earlier_versions(&reader, &erasure.documents)?, &mut erasure)?;
    erasure.earlier_versions = (erasure.documents.len() - matching) as u64;
    erasure.documents.sort_by(|a, b| a.order().cmp(&b.order()));
    erasure.spared.sort();
    Ok(erasure)
}

fn summaries(reader: &Reader<'_>, query: &Query) -> Result<Vec<Summary>> {
    let mut all = Vec::new();
    reader.each_batch_of(&reader.search(query)?, |mut batch| {
        all.append(&mut batch);
        Ok::<_, ReadError>(())
    })?;
    Ok(all)
}

/// The versions that some files had before they became these documents.
fn earlier_versions(reader: &Reader<'_>, documents: &[Summary]) -> Result<Vec<Summary>> {
    // Versions are numbered as they are replaced. The present one has no number, and is the latest even if the file
    // has gone back to bytes that were received long ago.
    let file_and_turn = |summary: &'_ Summary| {
        let (file, number) = summary.name.file_and_number();
        let file = (Name::from(file), reader.group_of_summary(summary));
        (file, (number.is_none(), summary.accession.received, number))
    };
    let is_version = |it: &&Summary| it.filing.is_replaced || !it.print.is_known_by_content;
    let mut latest = HashMap::default();
    for (file, turn) in documents.iter().filter(is_version).map(file_and_turn) {
        latest.entry(file).and_modify(|known| *known = turn.max(*known)).or_insert(turn);
    }
    if latest.is_empty() {
        return Ok(Vec::new());
    }
    let mut replaced = summaries(reader, &Query::parse("is:replaced")?)?;
    replaced.retain(|version| {
        let (file, turn) = file_and_turn(version);
        latest.get(&file).is_some_and(|latest| turn < *latest)
    });
    Ok(replaced)
}
