//! Keeps a collection up to date with some paths.
//!
//! Both sides of the comparison are cached: a file's documents hold while its stamp does, and an entry of
//! the ledger while its document is there.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use hushdex_corpus::Name;
use hushdex_indexer::{Added, Edits, Progress};
use hushdex_reader::owner::{Cache, Owner};
use hushdex_scheme::{Digest, Hit, Version};
use hushdex_server::{Server, update};
use hushdex_sources::{Account, Documents, Root, Source};
use hushdex_store::Writer;
use serde::{Deserialize, Serialize};

use crate::answers::plan_and_answer;
use crate::first_build::Purpose;
use crate::inputs::Lister;
use crate::listing::{self, Contents};
use crate::plan::{Item, Ledger, Omission, Plan, Policy};
use crate::session::Change;
use crate::{Collection, Error, Inputs, Layout, Remarks, Result, SyncReport, cache, edits, ledger};

/// What [`Collection::sync`] may do beyond adding.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SyncOptions {
    /// Whether to delete the documents that the paths no longer have, for good.
    pub delete: bool,
    /// Whether to delete them even if that looks like a mistake.
    pub force: bool,
    /// Whether a changed file takes the place of its earlier version, which is otherwise kept.
    pub replace: bool,
    /// Whether to report what would be done, and change nothing.
    pub dry_run: bool,
    /// Whether to add to a group although a document that had been moved out of it was dropped as damaged.
    pub readmit: bool,
    /// The layout of a new collection. One that exists must have it.
    pub layout: Layout,
    /// At most so many messages of an IMAP account are fetched before they are committed.
    pub batch: usize,
}

impl Default for SyncOptions {
    fn default() -> Self {
        let (delete, force, replace, dry_run, readmit, layout) = Default::default();
        Self { delete, force, replace, dry_run, readmit, layout, batch: 50_000 }
    }
}

/// This is cached after a sync that left nothing out. While it holds, there is nothing to do.
#[derive(Serialize, Deserialize)]
struct Settled {
    version: Version,
    files: Digest,
    gone: u64,
    barred: Vec<Name>,
    unchanged: u64,
    sources: BTreeMap<String, Account>,
}

impl Collection {
    /// Makes a packed collection of some files, or brings it up to date with them in one commit. The mail of
    /// an IMAP account is committed a batch at a time.
    ///
    /// It adds what is new, and follows mail that has moved within its group. Of a file that has changed,
    /// it keeps both versions. The collection remembers the options that list and group each path.
    ///
    /// ```no_run
    /// use hushdex_client::{Inputs, SyncOptions};
    /// # let collection = hushdex_client::Collection::of_this_machine();
    ///
    /// let mut options = SyncOptions::default();
    /// options.delete = true;
    /// let report = collection.sync(&Inputs::new(["Mail"]), &options)?;
    /// println!("added {}, deleted {}", report.added.len(), report.deleted.len());
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn sync(&self, inputs: &Inputs, options: &SyncOptions) -> Result<SyncReport> {
        // Even a run that cannot reach the store is noted, and that takes the key.
        if self.key_file().is_ok_and(Path::exists) {
            self.key()?;
        }
        self.sync_each_part(inputs, options)
    }

    /// Makes one commit, or none.
    pub(crate) fn sync_once(
        &self,
        inputs: &Inputs,
        options: &SyncOptions,
        list: Lister<'_>,
    ) -> Result<SyncReport> {
        use hushdex_store::Error::{NoCollection, Occupied, Superseded};
        match self.store()?.snapshot().map(drop) {
            Err(NoCollection(_)) => match self.first_sync(inputs, options, list) {
                // Another sync made the collection while this one waited for the lock.
                Err(error) if matches!(error.of_store(), Some(Occupied)) && !inputs.has_pipe() => {}
                outcome => return outcome,
            },
            Ok(()) | Err(Superseded) => {}
            Err(error) => return Err(error.into()),
        }
        if options.dry_run {
            return self.prepare(|server, owner, _| {
                self.next_sync(inputs, options, list, None, server, owner)
            });
        }
        self.upgrade_in_folder(&options.layout)?;
        self.change(|Change { writer, master, owner }| {
            self.next_sync(inputs, options, list, Some(writer), master, owner)
        })
    }

    fn first_sync(
        &self,
        inputs: &Inputs,
        options: &SyncOptions,
        list: Lister<'_>,
    ) -> Result<SyncReport> {
        let layout = options.layout.for_sync()?;
        if self.named.is_some() {
            return Err(Error::NamedButEmpty);
        }
        // A server could otherwise undo every move between groups, and all else that the collection knew.
        if self.recall(None)?.has_seen_store() {
            return Err(Error::Emptied);
        }
        self.first_build(
            &*list(self.options_for_new(inputs)?)?,
            layout,
            if options.dry_run { Purpose::DryRun } else { Purpose::Sync },
        )
    }

    /// With no writer, this only says what it would do.
    fn next_sync(
        &self,
        inputs: &Inputs,
        options: &SyncOptions,
        list: Lister<'_>,
        writer: Option<Box<dyn Writer + '_>>,
        server: &dyn Server,
        mut owner: Owner,
    ) -> Result<SyncReport> {
        let &SyncOptions { delete, force, replace, .. } = options;
        options.layout.confirm(server.manifest())?;
        let said = inputs.remembered(owner.roots())?;
        let has_other_order =
            |root: &Root| root.listing.rows.is_some() && root.listing.date_order != said.date_order;
        if inputs.date_order.is_some() && owner.roots().iter().any(has_other_order) {
            self.frontend.remark(
                &"rows that are stored keep their dates; `hushdex add --replace` reads them anew",
            );
        }
        let source = &*list(self.options_for(&owner, inputs, said)?)?;
        // With --force, the user has said that an empty folder is what it seems.
        let empty_roots =
            if force { Vec::new() } else { self.tell_of_empty_roots(inputs, owner.roots()) };
        let cache = owner.cache(self.cache_folder.as_deref());
        if let Some(mut report) = if_settled(&cache, server.manifest().version(), source, options) {
            report.remarks.empty_roots = empty_roots;
            return Ok(report);
        }
        if options.readmit {
            owner.readmit();
        }

        let progress = self.frontend.progress();
        let (mut ledger, rows) = ledger::whole(&owner, server, &cache, &*progress)?;
        let mut contents = Contents::cached(source, &cache);
        contents.recall_stored(&ledger);
        contents.read(&contents.unknown(), &*progress)?;
        let policy = Policy::Sync { replace, delete, force };
        let mut plan =
            plan_and_answer(self, &owner, server, &ledger, &mut contents, policy, &*progress)?;
        let (roots, mut done) = (contents.roots_after(&plan), None);
        if let Some(writer) = writer {
            let roots = next_roots(&ledger, roots.clone(), &plan, force);
            let has_news = has_new_root(owner.roots(), &roots);
            owner.set_roots(roots);
            let edits = edits::of_plan(&plan, &mut ledger, &mut contents, &mut owner, server)?;
            let entries = Vec::from_iter(edits.fresh.iter().map(|fresh| fresh.entry));
            let (added, version) =
                commit(writer, server, owner, &contents.reading, edits, has_news, &*progress)?;
            let left_out = HashSet::<_>::from_iter(&added.remarks.left_out);
            let mut entries = entries.iter();
            plan.steps.retain(|_| entries.next().is_some_and(|entry| !left_out.contains(entry)));
            done = Some((added, version));
        }
        drop(progress);

        contents
            .reading
            .corpora
            .iter()
            .flat_map(|it| &it.advice)
            .for_each(|it| self.frontend.remark(it));
        let (added, version) = done.unzip();
        let added = added.unwrap_or_default();
        let report = SyncReport {
            new_groups: added.new_groups,
            barred: contents.omitted(&plan, Omission::Barred),
            withheld: contents.omitted(&plan, Omission::Withheld),
            sources: SyncReport::accounts(roots, &contents.reading, &added.remarks.left_out),
            remarks: Remarks { empty_roots, ..contents.remarks(added.remarks) },
            ..SyncReport::of(&plan, &ledger)
        };
        if let Some(version) = version {
            let stored = ledger::entries_after(&plan, &ledger, &rows, &added.rows);
            self.remember(&cache, version, &contents, &stored, &report);
        }
        Ok(report)
    }

    pub(crate) fn remember(
        &self,
        cache: &Cache,
        version: Version,
        contents: &Contents<'_>,
        stored: &[(Hit, &Item)],
        report: &SyncReport,
    ) {
        let stored_now = report.added.len() + report.replaced.len() + report.moved.len();
        let unchanged = report.unchanged + stored_now as u64;
        let is_whole = report.remarks.skipped.is_empty()
            && report.withheld.is_empty()
            && !contents.may_hide_mail();
        let write = || {
            ledger::remember(cache, version, stored)?;
            contents.remember(cache)?;
            let Some(files) = listing::digest(contents.source).filter(|_| is_whole) else {
                return Ok(());
            };
            let settled = Settled {
                version,
                files,
                gone: report.gone,
                barred: report.barred.clone(),
                unchanged,
                sources: report.sources.clone(),
            };
            cache::write(cache, &settled_name(contents.source), &settled)
        };
        if let Err(error) = write() {
            self.frontend
                .tell(&format_args!("warning: the next sync will read every file again: {error}"));
        }
    }
}

/// The report of a sync that has nothing to do, if the cache shows that.
fn if_settled(
    cache: &Cache,
    version: Version,
    source: &dyn Source,
    options: &SyncOptions,
) -> Option<SyncReport> {
    let mut settled: Settled = cache::read(cache, &settled_name(source))?;
    settled.sources.values_mut().for_each(|account| account.time = Account::opened().time);
    // A mirror also drops earlier versions, which do not count as gone.
    let may_delete = options.delete && (settled.gone > 0 || options.replace);
    let is_settled =
        settled.version == version && !may_delete && listing::digest(source) == Some(settled.files);
    is_settled.then(|| SyncReport {
        gone: settled.gone,
        barred: settled.barred,
        unchanged: settled.unchanged,
        sources: settled.sources,
        ..SyncReport::default()
    })
}

fn settled_name(source: &dyn Source) -> String {
    format!("settled 1 {}", source.cache_name())
}

/// Commits the edits if there are any, or if the catalog `has_news`. Returns the version that follows.
fn commit(
    writer: Box<dyn Writer + '_>,
    server: &dyn Server,
    owner: Owner,
    documents: &dyn Documents,
    edits: Edits,
    has_news: bool,
    progress: &dyn Progress,
) -> Result<(Added, Version)> {
    if !edits.fresh.is_empty() {
        return Ok(hushdex_indexer::add(writer, server, owner, documents, edits, progress)?);
    }
    if edits.removed.is_empty() && !has_news {
        return Ok((Added::default(), server.manifest().version()));
    }
    let token = hushdex_indexer::removal(owner, server, &edits.removed)?;
    let version = token.manifest.version();
    update::commit(server, writer, token)?;
    Ok((Added::default(), version))
}

/// The paths that the collection is to remember. Only a deletion lowers their counts of documents.
fn next_roots(ledger: &Ledger, mut given: Vec<Root>, plan: &Plan, force: bool) -> Vec<Root> {
    let mut roots = Vec::from_iter(ledger.other_roots(&given).map(|at| ledger.roots[at].clone()));
    if !plan.has_missing {
        for root in &mut given {
            root.documents = root.documents.max(root.documents_among(&ledger.roots));
        }
    } else if force {
        // A folder that is gone has no documents left now.
        roots.retain(|root| {
            root.is_file || root.imap_address().is_some() || Path::new(&root.path).exists()
        });
    }
    roots.append(&mut given);
    roots
}

/// Whether a path or an option is new. A count alone can wait for the next change.
fn has_new_root(known: &[Root], next: &[Root]) -> bool {
    let is_known = |root: &Root| {
        known.iter().any(|known| (&known.path, &known.listing) == (&root.path, &root.listing))
    };
    !next.iter().rev().take(Root::REMEMBERED).all(is_known)
}
