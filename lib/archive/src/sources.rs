//! Says how each source stands: what became of its items, and how its last sync ended.
//!
//! The catalog has each source's account as of the last change that read it. A sync that finds nothing new, or
//! fails, commits nothing, so each machine also notes its own runs, in a sealed file beside its rollback memory.

use std::collections::BTreeMap;
use std::path::Path;

use hushdex_indexer::removal;
use hushdex_reader::owner::Cache;
use hushdex_scheme::CollectionId;
use hushdex_server::update;
use hushdex_sources::imap::Address;
use hushdex_sources::{Account, Root};
use serde::{Deserialize, Serialize};

use crate::paths::resolved;
use crate::session::Change;
use crate::{Collection, Error, Inputs, Result, SyncReport};

/// So many reasons of one failure are kept.
const MOST_REASONS: usize = 100;
/// Each sync holds a shared lock on this file, by which a run that goes on is told from one that was killed.
const RUNNING: &str = "running";

/// One path that the collection takes documents from, as [`Collection::sources`] lists it.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[non_exhaustive]
pub struct SourceStatus {
    /// The path, in full.
    pub path: String,
    /// When a run last archived all that the source had, in seconds since 1970.
    pub last_success: Option<i64>,
    /// What became of its items in the last run that read it. `None` if no run has counted them.
    pub account: Option<Account>,
    /// `None` unless the last run failed, or left something out.
    pub failure: Option<Failure>,
    /// When a run began that has not ended.
    #[serde(default)]
    running_since: Option<i64>,
}

/// How a run failed.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Failure {
    /// When it did, in seconds since 1970.
    pub time: i64,
    /// The error, or the first hundred things that were left out. Another machine's run has no reasons here.
    pub reasons: Vec<String>,
}

/// This machine's last run of each source, by its path.
type Runs = BTreeMap<String, SourceStatus>;

impl SourceStatus {
    /// Takes in an account that is later than all that this status has.
    fn note_account(&mut self, account: Account, reasons: Option<Vec<String>>) {
        let reasons = reasons.or((account.failed > 0).then(Vec::new));
        self.failure = reasons.map(|reasons| Failure { time: account.time, reasons });
        if self.failure.is_none() {
            self.last_success = Some(account.time);
        }
        self.account = Some(account);
    }

    fn last_run(&self) -> i64 {
        let failed = self.failure.as_ref().map(|failure| failure.time);
        failed.or(self.last_success).unwrap_or_default()
    }
}

impl Collection {
    /// Lists the paths that the collection takes documents from, and those that a sync here has failed to read.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// for source in collection.sources()? {
    ///     assert!(source.failure.is_none(), "{} is not archived", source.path);
    /// }
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn sources(&self) -> Result<Vec<SourceStatus>> {
        let roots = self.read_as_owner(|_, owner| Ok(owner.roots().to_vec()))?;
        self.warn_of_forgotten(&roots);
        // The lock is held while the runs are read, so no sync can begin in between.
        let no_sync = self
            .runs_file()?
            .0
            .lock_file(RUNNING)
            .map_err(Error::Cache)?
            .filter(|file| file.try_lock().is_ok());
        let mut runs = self.read_runs()?;
        for run in runs.values_mut().filter(|_| no_sync.is_some()) {
            let killed = run.running_since.map(|time| Failure {
                time,
                reasons: vec!["the run was ended before it was done".to_owned()],
            });
            run.failure = killed.or(run.failure.take());
        }
        // A source that is not in the catalog has been forgotten, unless no sync of it ever got that far.
        runs.retain(|path, run| {
            run.account.is_none() || roots.iter().any(|root| root.path == *path)
        });
        for Root { path, account, .. } in roots {
            let status =
                runs.entry(path.clone()).or_insert(SourceStatus { path, ..Default::default() });
            if account.time > status.last_run() {
                status.note_account(account, None);
            } else if status.account.is_none() && account.time > 0 {
                status.last_success = (account.failed == 0).then_some(account.time);
                status.account = Some(account);
            }
        }
        Ok(runs.into_values().collect())
    }

    /// Forgets a source and its options. Its documents stay, but it no longer keeps `sync --delete` of another
    /// path from taking them for gone.
    pub fn forget_source(&self, source: &Path) -> Result<()> {
        let path = Root::name_of(source);
        self.change(|Change { writer, master, mut owner }| {
            let (gone, kept): (Vec<_>, _) =
                owner.roots().iter().cloned().partition(|root| root.path == path);
            if !gone.is_empty() {
                owner.set_roots(kept);
                update::commit(master, writer, removal(owner, master, [])?)?;
            }
            match self.forget_runs(&path)? || !gone.is_empty() {
                true => Ok(()),
                false => Err(Error::UnknownSource(path)),
            }
        })
    }

    /// Runs a sync, and notes on this machine that it has begun and how it has ended. Without the owner's key,
    /// nothing can be noted.
    pub(crate) fn noting_run(
        &self,
        inputs: &Inputs,
        sync: impl FnOnce() -> Result<SyncReport>,
    ) -> Result<SyncReport> {
        let has_key = || self.key.get().is_some_and(|key| key.owner().is_ok());
        let given =
            Vec::from_iter(inputs.paths.iter().filter(|path| !crate::inputs::is_pipe(path)));
        let note = |is_first: bool, edit: &dyn Fn(&Path, &mut SourceStatus)| {
            self.edit_runs(|runs| {
                runs.retain(|_, _| !is_first);
                for given in &given {
                    let path = Root::name_of(given);
                    edit(
                        given,
                        runs.entry(path.clone())
                            .or_insert(SourceStatus { path, ..Default::default() }),
                    );
                }
            })
        };
        let now = || Account::opened().time;
        // A failure to note the beginning is reported with that to note the end.
        let _running = has_key().then(|| {
            let file = self
                .runs_file()
                .ok()?
                .0
                .lock_file(RUNNING)
                .ok()?
                .filter(|file| file.lock_shared().is_ok());
            note(false, &|_, status| status.running_since = Some(now())).ok().and(file)
        });
        let outcome = sync();
        let note_end = |given: &Path, status: &mut SourceStatus| {
            status.running_since = None;
            match &outcome {
                Ok(report) => {
                    let account = report.sources.get(&status.path).cloned().unwrap_or_default();
                    let reasons = reasons(report, given, &account);
                    status.note_account(account, reasons);
                }
                Err(error) => {
                    status.failure = Some(Failure { time: now(), reasons: vec![error.to_string()] })
                }
            }
        };
        if has_key()
            && let Err(error) =
                note(outcome.as_ref().is_ok_and(|report| report.built.is_some()), &note_end)
        {
            self.frontend
                .tell(&format_args!("warning: `hushdex sources` will not show this run: {error}"));
        }
        outcome
    }

    pub(crate) fn warn_of_forgotten(&self, roots: &[Root]) {
        if roots.len() >= Root::REMEMBERED {
            self.frontend.tell(&format_args!(
                "warning: a collection remembers only {} sources, so any further ones are not accounted for. Sync the folders that hold them instead",
                Root::REMEMBERED
            ));
        }
    }

    /// Removes what this machine has noted of a source. False if that was nothing.
    pub(crate) fn forget_runs(&self, path: &str) -> Result<bool> {
        self.edit_runs(|runs| runs.remove(path).is_some())
    }

    fn read_runs(&self) -> Result<Runs> {
        let (folder, name) = self.runs_file()?;
        Ok(folder
            .read(&name)
            .and_then(|text| serde_json::from_slice(&text).ok())
            .unwrap_or_default())
    }

    fn edit_runs<T>(&self, edit: impl FnOnce(&mut Runs) -> T) -> Result<T> {
        let (folder, name) = self.runs_file()?;
        let lock = folder.lock_file("lock").map_err(Error::Cache)?;
        lock.iter().try_for_each(|file| file.lock()).map_err(Error::Cache)?;
        let mut runs = self.read_runs()?;
        let outcome = edit(&mut runs);
        folder
            .write(&name, serde_json::to_vec(&runs).expect("its keys are strings"))
            .map_err(Error::Cache)?;
        Ok(outcome)
    }

    /// The runs go by the store's address, since a run that cannot reach the store does not learn its collection.
    fn runs_file(&self) -> Result<(Cache, String)> {
        let folder =
            Cache::new(self.runs_folder.as_deref(), self.owner_key()?, CollectionId([0; 16]));
        let store =
            if self.is_in_folder() { resolved(self.location()?) } else { self.location()?.into() };
        Ok((folder, format!("runs {}", store.display())))
    }
}

/// Why a sync that ended without an error has failed for one of its paths. `None` if it has not.
fn reasons(report: &SyncReport, given: &Path, account: &Account) -> Option<Vec<String>> {
    let remarks = &report.remarks;
    let mut reasons = Vec::new();
    if remarks.empty_roots.iter().any(|empty| empty == given) {
        reasons.push("the folder had documents, and has no entry at all now".to_owned());
    }
    if account.failed > 0 || !remarks.skipped.is_empty() && Address::is_meant(given) {
        let withheld = report
            .withheld
            .iter()
            .map(|name| format!("{name}: its name is that of a moved document"));
        reasons.extend(remarks.skipped.iter().cloned().chain(withheld).take(MOST_REASONS));
    }
    (account.failed > 0 || !reasons.is_empty()).then_some(reasons)
}
