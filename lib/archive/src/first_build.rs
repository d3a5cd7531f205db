//! Makes a collection of some paths in an empty store, for `index` and for the first `sync`.
//!
//! The ledger is empty, so every document of a single path is new, and each is read only once, as it is sealed.
//! Several paths may have the same messages, and an IMAP account often has deleted copies of its own, so their
//! documents are read and planned first.

use std::collections::BTreeSet;

use hushdex_corpus::{Document, Record};
use hushdex_indexer::Options;
use hushdex_reader::owner::{Cache, Origin};
use hushdex_sources::{Documents, Entry, Grouping, Root, Source};

use crate::build::groups_of;
use crate::listing::Contents;
use crate::plan::{Answers, Item, Ledger, Offer, Policy, Step, Stop, plan};
use crate::{BuildReport, Collection, Groups, Remarks, Result, SyncReport, remarks};

/// Which command a first build is for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    Index,
    /// What has been read is cached for the next sync.
    Sync,
    DryRun,
}

/// The documents of a plan's steps, in order.
struct Planned<'a> {
    contents: &'a Contents<'a>,
    steps: &'a [Step],
    entries: Vec<Entry>,
}

impl<'a> Planned<'a> {
    fn of(contents: &'a Contents<'a>, steps: &'a [Step]) -> Self {
        let mut planned = Self { contents, steps, entries: Vec::new() };
        let entries =
            (0..steps.len()).map(|step| contents.reading.entries()[planned.entry(step)].clone());
        planned.entries = entries.collect();
        planned
    }

    fn entry(&self, step: usize) -> usize {
        self.contents.entry(self.steps[step].offered.expect("an empty ledger has no document"))
    }
}

impl Documents for Planned<'_> {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&self, index: usize) -> hushdex_sources::Result<Document> {
        self.record(index).map(|record| record.document)
    }

    fn source_of(&self, index: usize) -> Option<&str> {
        self.contents.reading.source_of(self.entry(index))
    }

    fn record(&self, index: usize) -> hushdex_sources::Result<Record> {
        let record = self.contents.reading.record(self.entry(index))?;
        Ok(Record { filing: self.steps[index].item.filing.clone(), ..record })
    }
}

impl Collection {
    pub(crate) fn first_build(
        &self,
        source: &dyn Source,
        options: Options,
        purpose: Purpose,
    ) -> Result<SyncReport> {
        let mut contents = Contents::new(source);
        let mut unread = contents.open(&contents.unknown())?;
        remarks::tell_of_files(&*self.frontend, &contents.reading.corpora[0]);
        let mut steps = None;
        let mut roots = contents.roots(&unread);
        if roots.len() > 1 || roots.iter().any(|root| root.imap_address().is_some()) {
            contents.read_opened(std::mem::take(&mut unread), &*self.frontend.progress());
            let (answers, policy) =
                (Answers::default(), Policy::Add { replace: false, regroup: false });
            let plan =
                plan(&Ledger::default(), &contents.listing(&answers), policy).map_err(|stop| {
                    match stop {
                        Stop::Refuse(error) => error,
                        Stop::Ask(question) => {
                            unreachable!("an empty ledger raises no {question:?}")
                        }
                    }
                })?;
            roots = contents.roots_after(&plan);
            steps = Some(plan.steps);
        }
        let planned = steps.as_deref().map(|steps| Planned::of(&contents, steps));
        let documents = planned.as_ref().map_or(&contents.reading as &dyn Documents, |it| it);

        if purpose == Purpose::DryRun {
            let added =
                BTreeSet::from_iter(documents.entries().iter().map(|entry| entry.name.clone()));
            return Ok(SyncReport {
                added: added.into_iter().collect(),
                new_groups: groups_of(documents)
                    .into_iter()
                    .filter(|it| it != Groups::DEFAULT)
                    .collect(),
                remarks: contents.remarks(Default::default()),
                sources: SyncReport::accounts(roots, documents, &[]),
                ..SyncReport::default()
            });
        }
        if documents.entries().is_empty() {
            return Err(remarks::no_documents(
                &*self.frontend,
                &contents.remarks(Default::default()),
            ));
        }
        let built = self.build_documents(source, documents, roots.clone(), options)?;
        let (version, left_out) = (built.manifest.version(), built.remarks.left_out.clone());
        let report = SyncReport {
            unchanged: built.manifest.documents,
            sources: SyncReport::accounts(roots, documents, &left_out),
            built: Some(BuildReport {
                manifest: built.manifest,
                new_groups: groups_of(documents),
                losses: Vec::new(),
                remarks: Remarks::default(),
            }),
            remarks: contents.remarks(built.remarks),
            ..SyncReport::default()
        };
        drop(planned);

        if purpose == Purpose::Sync {
            if steps.is_none() {
                contents.reading.forget(&left_out);
                contents.note_items(unread);
            }
            let with_row = |offer: Offer<'_>| built.rows[contents.entry(offer.position)];
            // The next sync passes over the row of a document that was left out, since that is marked as deleted.
            let stored: Vec<(_, &Item)> = match &steps {
                Some(steps) => {
                    built.rows.iter().copied().zip(steps.iter().map(|step| &step.item)).collect()
                }
                None => contents.offers().map(|offer| (with_row(offer), offer.item)).collect(),
            };
            let cache =
                Cache::new(self.cache_folder.as_deref(), self.owner_key()?, version.collection);
            self.remember(&cache, version, &contents, &stored, &report);
        }
        Ok(report)
    }

    fn build_documents(
        &self,
        source: &dyn Source,
        documents: &dyn Documents,
        roots: Vec<Root>,
        mut options: Options,
    ) -> Result<hushdex_indexer::Report> {
        options.top_folders = matches!(source.grouping(), Grouping::TopFolder);
        options.roots = roots;
        // The key is on the disk before anything is sealed under it.
        self.make_key_if_absent()?;
        let (store, key, origin) = (self.filling_store()?, self.owner_key()?, Origin::random()?);
        let progress = self.frontend.progress();
        let built = hushdex_indexer::index(&store, key, &origin, documents, &options, &*progress)?;
        // If the new collection cannot be remembered, the next command reports that.
        let _ = self.recall(None)?.accept(&built.manifest);
        Ok(built)
    }
}
