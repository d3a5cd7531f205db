//! Divides a sync into its commits: one for all the paths, and one for each batch of each IMAP account.

use hushdex_corpus::counted;
use hushdex_sources::imap::Address;
use hushdex_sources::{Files, ListOptions};

use crate::{Collection, Inputs, Result, SyncOptions, SyncReport};

impl Collection {
    /// Syncs the paths, and then each account. One that fails does not hold up the others.
    pub(crate) fn sync_each_part(
        &self,
        inputs: &Inputs,
        options: &SyncOptions,
    ) -> Result<SyncReport> {
        let mut paths = Inputs { paths: Vec::new(), ..inputs.clone() };
        let mut parts = Vec::new();
        for path in &inputs.paths {
            match Address::of(path)? {
                Some(address) => parts
                    .push((Inputs { paths: vec![path.clone()], ..inputs.clone() }, Some(address))),
                None => paths.paths.push(path.clone()),
            }
        }
        if !paths.paths.is_empty() || parts.is_empty() {
            parts.insert(0, (paths, None));
        }

        let mut whole = None::<SyncReport>;
        let mut errors = Vec::new();
        for (inputs, address) in parts {
            let sync = || match address {
                Some(address) => self.sync_account(&inputs, address, options),
                None => self.sync_once(&inputs, options, &|listing| {
                    Ok(Box::new(Files::list(&inputs.paths, listing)?))
                }),
            };
            match if options.dry_run { sync() } else { self.noting_run(&inputs, sync) } {
                Ok(report) => whole = Some(report.after(whole, true)),
                Err(error) => errors.push(error),
            }
        }
        let Some(mut whole) = whole else { return Err(errors.remove(0)) };
        whole.remarks.skipped.extend(errors.iter().map(ToString::to_string));
        if let Some(built) = &mut whole.built
            && built.manifest.documents != whole.unchanged
        {
            built.manifest = self.read_as_owner(|_, owner| Ok(owner.manifest.clone()))?;
        }
        Ok(whole)
    }

    fn sync_account(
        &self,
        inputs: &Inputs,
        address: Address,
        options: &SyncOptions,
    ) -> Result<SyncReport> {
        let mut imap = self.list_account(address.clone(), &inputs.login)?;
        let batch = Some(options.batch.max(1)).filter(|_| !options.dry_run);
        let mut whole = None;
        loop {
            let list = |listing: ListOptions| Ok(imap.round(listing, batch));
            let mut report = self.sync_once(inputs, options, &list)?.after(whole, false);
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
                let waiting = counted(waiting, "more message");
                self.frontend.remark(&format_args!(
                    "stored a batch from {address}, and will fetch {waiting}"
                ));
            }
            whole = Some(report);
        }
    }
}
