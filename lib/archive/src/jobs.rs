//! The owner's part in the Hadoop jobs that build a collection.

use std::collections::BTreeSet;
use std::io::Read;
use std::path::{Path, PathBuf};

use hushdex_indexer::job::sources::Said;
use hushdex_indexer::job::{self, Driver, PART_BYTES, Previous};
use hushdex_indexer::{Options, unlock_to_rebuild};
use hushdex_scheme::{Generation, Manifest, Scheme};
use hushdex_sources::{Documents, Files, Grouping, Source};
use hushdex_store::export;

use crate::build::groups_of;
use crate::session::{permit, rekey_without};
use crate::{Collection, Error, Inputs, Layout, Remarks, Result, remarks};

/// What went into a packed corpus.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct PackReport {
    /// The groups that a new collection of it gets.
    pub new_groups: Vec<String>,
    /// What was left out, or will not be found.
    pub remarks: Remarks,
}

/// The owner's steps between the jobs of `scripts/index.sh` and `scripts/compact.sh`, which show their
/// order. The steps keep their state in a private folder.
pub struct Job<'a> {
    collection: &'a Collection,
    folder: &'a Path,
}

impl Collection {
    /// Writes documents into a new directory as a packed corpus for `scripts/index.sh`. It is plaintext.
    /// Each file gets about `part_bytes` of documents, or 512 MiB, and becomes one packed segment.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// collection.pack(&hushdex_client::Inputs::new(["Mail"]), "packed".as_ref(), None)?;
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn pack(&self, inputs: &Inputs, out: &Path, part_bytes: Option<u64>) -> Result<PackReport> {
        hushdex_store::confirm_local_unless_timed(out)?;
        let source = self.list_for_new(inputs)?;
        let (corpus, _) = source.open(&Vec::from_iter(0..source.item_count()))?;
        remarks::tell_of_files(&*self.frontend, &corpus);
        if corpus.entries().is_empty() {
            return Err(remarks::no_documents(
                &*self.frontend,
                &Remarks::default().with_listing(&source, &[corpus]),
            ));
        }
        let top_folders = matches!(source.grouping(), Grouping::TopFolder);
        let part_bytes = part_bytes.unwrap_or(PART_BYTES);
        let packed = job::pack(&corpus, top_folders, out, part_bytes, &*self.frontend.progress())?;
        let new_groups = groups_of(&corpus);
        Ok(PackReport {
            new_groups,
            remarks: Remarks::of_build(packed).with_listing(&source, &[corpus]),
        })
    }

    /// The steps of the build whose state is in `folder`.
    pub fn job<'a>(&'a self, folder: &'a Path) -> Job<'a> {
        Job { collection: self, folder }
    }
}

impl Job<'_> {
    /// Notes that these users are to be revoked, before anything that a cluster could make fail.
    pub fn intend(&self, revoked: &[String]) -> Result<()> {
        let collection = self.collection;
        let key = collection.owner_key()?;
        collection.recall_exports().ask(key, collection.named, revoked, &BTreeSet::new());
        Ok(())
    }

    /// Begins a new collection; or, given the folder of an export's manifest and meta table, a rebuild
    /// of that without the `revoked` users.
    pub fn begin(
        &self,
        layout: &Layout,
        reducers: u16,
        previous: Option<PathBuf>,
        revoked: &[String],
        segment_bytes: Option<u64>,
    ) -> Result<()> {
        let options = match &previous {
            Some(export) => self.begin_rebuild(layout, export, revoked)?,
            None => {
                self.collection.make_key_if_absent()?;
                layout.for_index()?
            }
        };
        let revoked = revoked.iter().cloned().collect();
        let previous = previous.map(|folder| Previous { folder, revoked });
        Ok(self.driver()?.begin(
            options,
            reducers,
            previous,
            segment_bytes.unwrap_or(PART_BYTES),
        )?)
    }

    fn begin_rebuild(&self, layout: &Layout, export: &Path, revoked: &[String]) -> Result<Options> {
        let key = self.collection.owner_key()?;
        let mut recollection = self.collection.recall_exports();
        // This is noted before the meta table is read, which may be damaged on purpose.
        recollection.ask(
            key,
            Some(export::manifest(export)?.collection),
            revoked,
            &BTreeSet::new(),
        );
        self.collection.with_server(Some(export), |server| {
            let mut owner = unlock_to_rebuild(server, key)?;
            rekey_without(&mut owner, revoked)?;
            permit(&recollection, server, &owner)?;
            Ok(layout.for_rebuild(&owner.manifest)?)
        })
    }

    /// The scheme that is being built.
    pub fn scheme(&self) -> Result<Scheme> {
        Ok(self.driver()?.scheme()?)
    }

    /// Plans the `pack` job, given what `hadoop fs -ls -R` prints for the paths of `inputs`.
    pub fn plan_sources(&self, inputs: &Inputs, found: &mut dyn Read) -> Result<()> {
        let roots =
            Vec::from_iter(inputs.paths.iter().map(|path| path.to_string_lossy().into_owned()));
        // Hadoop follows every link of a `file:` path, so one that leads out of its group must stop the job.
        let local = roots.iter().filter_map(|root| root.strip_prefix("file://")).map(PathBuf::from);
        let local = Vec::from_iter(local.filter(|path| path.exists()));
        let options = self.collection.options_for_new(inputs)?;
        if !options.follow_links
            && let Some(link) =
                Files::list(&local, options)?.skipped().iter().find(|it| it.is_refused_link())
        {
            return Err(Error::LinkInJob(link.to_string()));
        }
        Ok(self.driver()?.plan_sources(&roots, &inputs.said(), found)?)
    }

    /// Takes the reports of the `pack` or the `unpack` job.
    pub fn note_packed(&self, reports: &mut dyn Read) -> Result<PackReport> {
        let (said, new_groups) = self.driver()?.note_packed(reports)?;
        let mut report =
            PackReport { new_groups: new_groups.into_iter().collect(), ..Default::default() };
        for said in said {
            match said {
                Said::Note(note) => self.collection.frontend.tell(&note),
                Said::Skipped(reason) => report.remarks.skipped.push(reason),
                Said::Failed(reason) => return Err(Error::Task(reason)),
                Said::Done => {}
            }
        }
        Ok(report)
    }

    /// Plans the `segments` job, for the packed corpus that tasks find in the folder `corpus`.
    pub fn plan_segments(&self, marker: &Path, corpus: &str) -> Result<()> {
        Ok(self.driver()?.plan_segments(marker, corpus)?)
    }

    /// Plans the `segments` job straight from an export. False if the `unpack` job must run first.
    pub fn plan_rebuild(&self, scope: &Path, export: &str) -> Result<bool> {
        Ok(self.driver()?.plan_rebuild(scope, export)?)
    }

    /// Takes the output of the `ids` job, and lays out the ids.
    pub fn lay_out(&self, counts: &mut dyn Read, marker: &Path) -> Result<()> {
        Ok(self.driver()?.lay_out(counts, marker)?)
    }

    /// Takes the reports of the `postings` job, and sets the threshold.
    pub fn set_threshold(&self, reports: &mut dyn Read) -> Result<()> {
        Ok(self.driver()?.set_threshold(reports)?)
    }

    /// Takes the last job's reports, signs the collection, and writes the rest of its export into `out`.
    ///
    /// After an [`Error::NotRemembered`] the export is whole all the same.
    pub fn finish(&self, reports: &mut dyn Read, out: &Path) -> Result<Manifest> {
        let driver = self.driver()?;
        let manifest = driver.finish(reports, out)?;
        let (recollection, access) = (self.collection.recall_exports(), driver.access()?);
        match manifest.generation {
            Generation(1) => recollection.note_committed(&manifest, |_| {}),
            _ => recollection.note_signed(&manifest, &access),
        }
        if !access.withdrawn.is_empty() {
            self.collection.confirm_remembered()?;
        }
        Ok(manifest)
    }

    fn driver(&self) -> Result<Driver<'_>> {
        Ok(Driver { folder: self.folder, key: self.collection.owner_key()? })
    }
}
