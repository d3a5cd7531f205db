//! Divides a sync into its commits: one for each batch of each IMAP account, and one for all the paths.
//!
//! A message may have moved from any of these sources to any other. So nothing is deleted until all of them have
//! been archived whole.

use hushdex_corpus::counted;
use hushdex_sources::imap::{Address, Imap};
use hushdex_sources::{Files, ListOptions};

use crate::{Collection, Doubt, Error, Inputs, Result, SyncOptions, SyncReport};

/// One account, or all the paths.
struct Part {
    inputs: Inputs,
    /// The account, once it has been listed.
    imap: Option<Imap>,
    /// What the part's commits so far have done.
    report: Option<SyncReport>,
    error: Option<Error>,
}

impl Part {
    fn of(inputs: &Inputs, paths: Vec<std::path::PathBuf>) -> Self {
        Self { inputs: Inputs { paths, ..inputs.clone() }, imap: None, report: None, error: None }
    }

    /// Whether the part had no documents with which to begin a collection.
    fn was_empty(&self) -> bool {
        matches!(self.error, Some(Error::Build(hushdex_indexer::Error::NoDocuments)))
    }

    fn is_whole(&self) -> bool {
        self.error.is_none() && self.report.as_ref().is_none_or(SyncReport::is_complete)
    }
}

impl Collection {
    /// A part that fails does not hold up the others. The whole sync fails only if all of them do.
    pub(crate) fn sync_each_part(
        &self,
        inputs: &Inputs,
        options: &SyncOptions,
    ) -> Result<SyncReport> {
        inputs.paths.iter().try_for_each(|path| Address::of(path).map(drop))?;
        let (addresses, paths): (Vec<_>, Vec<_>) =
            inputs.paths.iter().cloned().partition(|it| Address::is_meant(it));
        let mut parts =
            Vec::from_iter(addresses.into_iter().map(|address| Part::of(inputs, vec![address])));
        let accounts = parts.len();
        let keeping = SyncOptions { delete: options.delete && options.dry_run, ..options.clone() };
        parts.iter_mut().for_each(|part| self.sync_part(part, &keeping));
        let mut may_delete = options.delete && parts.iter().all(Part::is_whole);
        if !paths.is_empty() || accounts == 0 {
            let mut part = Part::of(inputs, paths);
            self.sync_part(&mut part, if may_delete { options } else { &keeping });
            may_delete &= part.is_whole() || accounts == 0;
            parts.push(part);
        }
        let has_collection = parts.iter().any(|part| part.report.is_some());
        for part in parts[..accounts].iter_mut().filter(|_| has_collection && !options.dry_run) {
            if may_delete || part.was_empty() {
                self.sync_part(part, if may_delete { options } else { &keeping });
            }
        }

        if parts.iter().all(|part| part.error.is_some()) {
            let mut errors = Vec::from_iter(parts.into_iter().filter_map(|part| part.error));
            let last = errors.pop().expect("there is a part");
            errors.iter().for_each(|error| self.frontend.tell(&format_args!("error: {error}")));
            return Err(last);
        }
        let mut whole = SyncReport::default();
        for Part { report, error, .. } in parts {
            whole = whole.with_other_source(report.unwrap_or_default());
            whole.remarks.skipped.extend(error.map(|error| format!("one source: {error}")));
        }
        if options.delete && !may_delete && whole.spared.is_empty() && whole.gone > 0 {
            whole.spared.insert(Doubt::Busy, whole.gone);
        }
        // A new collection is reported as one, however many commits have made it.
        if let Some(built) = &mut whole.built
            && !std::mem::take(&mut whole.added).is_empty()
        {
            built.manifest = self.read_as_owner(|_, owner| Ok(owner.manifest.clone()))?;
            built.new_groups.append(&mut whole.new_groups);
            whole.unchanged = built.manifest.documents;
        }
        Ok(whole)
    }

    fn sync_part(&self, part: &mut Part, options: &SyncOptions) {
        let Part { inputs, imap, report, error } = part;
        let mut sync =
            || match inputs.paths.first().map(|path| Address::of(path)).transpose()?.flatten() {
                Some(address) => {
                    let listed = imap
                        .take()
                        .map_or_else(|| self.list_account(address, &inputs.login), Ok)?;
                    self.sync_account(inputs, imap.insert(listed), options)
                }
                None => self.sync_once(inputs, options, &|listing| {
                    Ok(Box::new(Files::list(&inputs.paths, listing)?))
                }),
            };
        match if options.dry_run { sync() } else { self.noting_run(inputs, sync) } {
            Ok(later) => (*report, *error) = (Some(later.after(report.take())), None),
            Err(failure) => *error = Some(failure),
        }
    }

    fn sync_account(
        &self,
        inputs: &Inputs,
        imap: &mut Imap,
        options: &SyncOptions,
    ) -> Result<SyncReport> {
        let batch = Some(options.batch.max(1)).filter(|_| !options.dry_run);
        let mut earlier = None;
        loop {
            let list = |listing: ListOptions| Ok(imap.round(listing, batch));
            let mut report = self.sync_once(inputs, options, &list)?.after(earlier);
            let waiting = imap.waiting() as u64;
            match imap.has_next_round() {
                Ok(true) if !options.dry_run => {}
                Ok(_) => return Ok(report),
                Err(error) => {
                    report.remarks.skipped.push(error.to_string());
                    return Ok(report);
                }
            }
            if waiting > 0 {
                self.frontend.remark(&format_args!(
                    "stored a batch, and will fetch {}",
                    counted(waiting, "more message")
                ));
            }
            earlier = Some(report);
        }
    }
}
