//! Proves that nothing is missing: reads every source again, and looks for each document's hash in the ledger.
//!
//! It trusts no cache, and does not use the planner, so a fault of either cannot hide a missing document.

use std::path::Path;

use foldhash::HashMap;
use hushdex_corpus::Name;
use hushdex_reader::owner::Owner;
use hushdex_sources::{Account, PassedOver, Root};

use crate::listing::Contents;
use crate::plan::{Item, Ledger};
use crate::{Collection, Groups, Inputs, Result, ledger};

/// What [`Collection::check_sources`] has found in one source.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct SourceCheck {
    /// The source's path.
    pub path: String,
    /// What has become of its items. Those that are missing or unreadable count as failed.
    pub account: Account,
    /// The documents that the source has and the collection lacks.
    pub missing: Vec<Name>,
    /// Why the source, or each of some parts of it, could not be read.
    pub unreadable: Vec<String>,
}

impl Collection {
    /// Reads each source again, and says whether the collection has every document of it that was not deleted on
    /// purpose. Only [`Self::check`] shows that the stored documents are sound.
    ///
    /// ```no_run
    /// # let collection = hushdex_client::Collection::of_this_machine();
    /// for source in collection.check_sources(false)? {
    ///     assert_eq!(source.account.failed, 0, "{:?} are missing", source.missing);
    /// }
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn check_sources(&self, follow_links: bool) -> Result<Vec<SourceCheck>> {
        self.read_as_owner(|server, owner| {
            let (ledger, _) =
                ledger::whole(&owner, server, &owner.cache(None), &*self.frontend.progress())?;
            // What came through a pipe cannot be read again.
            let roots = owner.roots().iter().filter(|root| !root.is_pipe());
            let check = |root: &Root| {
                let check = self.check_source(&owner, &ledger, root.path.as_ref(), follow_links);
                let check = check.unwrap_or_else(|error| {
                    let mut account = Account::opened();
                    account.failed = 1;
                    SourceCheck {
                        account,
                        unreadable: vec![error.to_string()],
                        ..Default::default()
                    }
                });
                SourceCheck { path: root.path.clone(), ..check }
            };
            Ok(roots.map(check).collect())
        })
    }

    fn check_source(
        &self,
        owner: &Owner,
        ledger: &Ledger,
        path: &Path,
        follow_links: bool,
    ) -> Result<SourceCheck> {
        let mut inputs = Inputs::new([path]);
        inputs.follow_links = follow_links;
        let said = inputs.remembered(owner.roots())?;
        // A path that was never given a group went into the default one, although a sync would ask by now.
        let is_ungrouped = said.groups.is_none() && owner.usual_grouping().is_none();
        inputs.groups = is_ungrouped.then(|| Groups::One(Groups::DEFAULT.to_owned()));
        let source = self.list_for(owner, &inputs, said)?;
        let mut contents = Contents::new(&source);
        contents.read(&contents.unknown(), &*self.frontend.progress())?;
        let mut check = SourceCheck {
            account: contents.roots(&[]).swap_remove(0).account,
            unreadable: contents.remarks(Default::default()).skipped,
            ..SourceCheck::default()
        };
        if !self.tell_of_empty_roots(&inputs, owner.roots()).is_empty() {
            check.unreadable.push(format!("{} has no entry at all", path.display()));
            check.account.failed += 1;
        }

        // Each stored document answers for one copy.
        let mut stored = HashMap::<_, u64>::default();
        ledger.items.iter().for_each(|item| *stored.entry(item.print.content).or_default() += 1);
        let mut offered = Vec::from_iter(contents.items());
        offered.sort_by_key(|item| item.print.is_expunged);
        for Item { name, group, print, .. } in offered {
            let copies = stored.get_mut(&print.content);
            let is_known = copies.is_some();
            if let Some(copies @ 1..) = copies {
                *copies -= 1;
                continue;
            }
            let (account, tombstones) = (&mut check.account, &ledger.tombstones);
            account.archived -= 1;
            if tombstones.is_deleted(group, name, print) || tombstones.is_erased(name, print) {
                account.deleted += 1;
            } else if print.is_expunged && is_known {
                account.pass_over(PassedOver::DeletedCopy, 1);
            } else if print.is_empty() {
                account.pass_over(PassedOver::EmptyMailbox, 1);
            } else {
                account.failed += 1;
                check.missing.push(name.clone());
            }
        }
        check.missing.sort();
        Ok(check)
    }
}
