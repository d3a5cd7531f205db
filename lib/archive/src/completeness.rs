//! Proves that nothing is missing: reads every source again, and looks for each document's hash in the ledger.
//!
//! This check trusts no cache, and does not use the planner, so a fault of either cannot hide a missing document.

use std::path::Path;

use foldhash::HashMap;
use hushdex_corpus::Name;
use hushdex_reader::owner::Owner;
use hushdex_sources::{Account, PassedOver, Root};

use crate::listing::Contents;
use crate::plan::{Item, Ledger};
use crate::{Collection, Groups, Inputs, Login, Result, ledger};

/// What [`Collection::check_sources`] has found in one source.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct SourceCheck {
    /// The source's path.
    pub path: String,
    /// What has become of the source's items. Those that are missing or unreadable count as failed.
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
    /// for source in collection.check_sources(false, &Default::default())? {
    ///     assert_eq!(source.account.failed, 0, "{:?} are missing", source.missing);
    /// }
    /// # Ok::<_, hushdex_client::Error>(())
    /// ```
    pub fn check_sources(&self, follow_links: bool, login: &Login) -> Result<Vec<SourceCheck>> {
        self.read_as_owner(|server, owner| {
            let (ledger, _) =
                ledger::whole(&owner, server, &owner.cache(None), &*self.frontend.progress())?;
            self.warn_of_forgotten(owner.roots());
            let mut stored = Copies::default();
            ledger.items.iter().for_each(|item| {
                *stored.entry((item.group.clone(), item.print.content)).or_default() += 1
            });
            let (mut unclaimed, mut read) = (stored.clone(), Vec::new());
            // What came through a pipe cannot be read again.
            for Root { path, .. } in owner.roots().iter().filter(|root| !root.is_pipe()) {
                let (check, mut offered) = self
                    .read_source(&owner, path.as_ref(), follow_links, login)
                    .unwrap_or_else(|error| {
                        let mut account = Account::opened();
                        account.failed = 1;
                        (
                            SourceCheck {
                                account,
                                unreadable: vec![error.to_string()],
                                ..Default::default()
                            },
                            Vec::new(),
                        )
                    });
                // Each stored document answers for one copy in each source.
                let mut taken = Copies::default();
                offered.sort_by_key(|item| item.print.is_expunged);
                offered.retain(|item| {
                    let key = (item.group.clone(), item.print.content);
                    unclaimed.remove(&key);
                    let taken = taken.entry(key.clone()).or_default();
                    *taken += 1;
                    stored.get(&key).is_none_or(|copies| copies < taken)
                });
                read.push((SourceCheck { path: path.clone(), ..check }, offered));
            }
            Ok(read
                .into_iter()
                .map(|(check, rest)| account_for(check, rest, &ledger, &unclaimed))
                .collect())
        })
    }

    /// Returns a source's documents, and an account in which they all count as archived.
    fn read_source(
        &self,
        owner: &Owner,
        path: &Path,
        follow_links: bool,
        login: &Login,
    ) -> Result<(SourceCheck, Vec<Item>)> {
        let mut inputs = Inputs::new([path]);
        inputs.follow_links = follow_links;
        inputs.login = login.clone();
        let said = inputs.remembered(owner.roots())?;
        // A path that was never given a group went into the default one, although a sync would ask by now.
        let is_ungrouped = said.groups.is_none() && owner.usual_grouping().is_none();
        inputs.groups = is_ungrouped.then(|| Groups::One(Groups::DEFAULT.to_owned()));
        let source = self.list_whole(&inputs, self.options_for(owner, &inputs, said)?)?;
        let mut contents = Contents::new(&*source);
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
        Ok((check, contents.items().cloned().collect()))
    }
}

/// How many stored documents each group has of each content.
type Copies = HashMap<(String, Option<[u8; 32]>), u64>;

/// Accounts for the documents of a source that their own group lacks. `unclaimed` are the stored ones that no
/// source gives to their group.
fn account_for(
    mut check: SourceCheck,
    rest: Vec<Item>,
    ledger: &Ledger,
    unclaimed: &Copies,
) -> SourceCheck {
    let mut groups_of = HashMap::<_, Vec<&String>>::default();
    for item in ledger.items.iter().filter(|_| !rest.is_empty()) {
        groups_of.entry(item.print.content).or_default().push(&item.group);
    }
    for Item { name, group, print, .. } in rest {
        let groups = groups_of.get_mut(&print.content);
        let is_known = groups.is_some();
        // A document stays in its group when its path is given another, and the owner can move it.
        let is_its_own = |other: &&String| {
            let was_moved =
                ledger.former_groups.get(*other).is_some_and(|former| former.contains(&group));
            **other != group
                && (was_moved || unclaimed.contains_key(&((*other).clone(), print.content)))
        };
        if groups.and_then(|all| Some(all.swap_remove(all.iter().position(is_its_own)?))).is_some()
        {
            continue;
        }
        let (account, tombstones) = (&mut check.account, &ledger.tombstones);
        account.archived -= 1;
        if tombstones.is_deleted(&group, &name, &print) || tombstones.is_erased(&name, &print) {
            account.deleted += 1;
        } else if print.is_expunged && is_known {
            account.pass_over(PassedOver::DeletedCopy, 1);
        } else if print.is_empty() {
            account.pass_over(PassedOver::EmptyMailbox, 1);
        } else {
            account.failed += 1;
            check.missing.push(name);
        }
    }
    check.missing.sort();
    check
}
