//! What a sync says that it has done.

use std::collections::BTreeMap;

use hushdex_corpus::Name;
use hushdex_sources::{Account, Documents, Root};

use crate::plan::{Item, Ledger, Plan, Step};
use crate::{BuildReport, Doubt, Remarks, Spared};

/// What a sync did, or would do.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct SyncReport {
    /// If the sync made the collection, this describes it, and the lists below are empty.
    pub built: Option<BuildReport>,
    /// The names of the new documents.
    pub added: Vec<Name>,
    /// Messages that were torn or have other labels; and, if that was asked for, files with other bytes.
    pub replaced: Vec<Name>,
    /// The old and the new name of each earlier version, whose file has changed or moved.
    pub earlier: Vec<(Name, Name)>,
    /// The old and the new name of each document that has moved.
    pub moved: Vec<(Name, Name)>,
    /// The names of those among the added and the moved whose own were taken.
    pub renamed: Vec<Name>,
    /// These were left out, since each has the name of a document that was moved out of its group.
    pub withheld: Vec<Name>,
    /// How many documents stay in another group than the files would give them.
    pub in_other_groups: u64,
    /// The documents that were deleted, if that was asked for.
    pub deleted: Vec<Name>,
    /// How many documents are kept that the files no longer have.
    pub gone: u64,
    /// How many of those were to be deleted, and why they were not.
    pub spared: BTreeMap<Doubt, u64>,
    /// The documents that were to be deleted or replaced, and that a hold keeps.
    pub held: Vec<Spared>,
    /// The documents of the files that stay out, because they were deleted or erased on purpose.
    pub barred: Vec<Name>,
    /// How many documents are as the files have them.
    pub unchanged: u64,
    /// How many documents have other flags or locations now, and are otherwise as they were.
    pub refiled: u64,
    /// What became of the items of each path, by its full name.
    pub sources: BTreeMap<String, Account>,
    /// The groups that the collection did not have.
    pub new_groups: Vec<String>,
    /// What was left out, or will not be found.
    pub remarks: Remarks,
}

impl SyncReport {
    /// Whether all that the paths have is in the collection, and can be searched.
    pub fn is_complete(&self) -> bool {
        self.remarks.is_complete() && self.withheld.is_empty()
    }

    /// The report of this commit and of an earlier one of the same source. This one has counted the whole source
    /// again and has met each failure again, so only the earlier one's changes are kept.
    pub(crate) fn after(mut self, earlier: Option<Self>) -> Self {
        let Some(mut earlier) = earlier else { return self };
        let stored = earlier.added.len() + earlier.replaced.len() + earlier.moved.len();
        self.unchanged = self.unchanged.saturating_sub(stored as u64);
        (earlier.unchanged, earlier.gone, earlier.in_other_groups) = (0, 0, 0);
        (earlier.withheld, earlier.barred, earlier.spared, earlier.held) = Default::default();
        earlier.remarks.skipped.clear();
        earlier.with_other_source(self)
    }

    /// The sum of two reports.
    pub(crate) fn with_other_source(mut self, other: Self) -> Self {
        self.built = self.built.or(other.built);
        self.added.extend(other.added);
        self.replaced.extend(other.replaced);
        self.earlier.extend(other.earlier);
        self.moved.extend(other.moved);
        self.renamed.extend(other.renamed);
        self.withheld.extend(other.withheld);
        self.in_other_groups += other.in_other_groups;
        self.deleted.extend(other.deleted);
        self.gone += other.gone;
        other
            .spared
            .into_iter()
            .for_each(|(doubt, count)| *self.spared.entry(doubt).or_default() += count);
        self.held.extend(other.held);
        self.barred.extend(other.barred);
        self.unchanged += other.unchanged;
        self.refiled += other.refiled;
        self.sources.extend(other.sources);
        self.new_groups.extend(other.new_groups);
        self.remarks.extend(other.remarks);
        self
    }

    /// The account of each root, once it is known which entries of some documents could not be stored.
    pub(crate) fn accounts(
        roots: Vec<Root>,
        documents: &dyn Documents,
        left_out: &[usize],
    ) -> BTreeMap<String, Account> {
        let mut accounts =
            BTreeMap::from_iter(roots.into_iter().map(|root| (root.path, root.account)));
        for path in left_out.iter().filter_map(|&entry| documents.source_of(entry)) {
            accounts.get_mut(path).into_iter().for_each(Account::count_as_failed);
        }
        accounts
    }

    pub(crate) fn of(plan: &Plan, ledger: &Ledger) -> Self {
        let mut report = Self {
            deleted: plan.deleted.iter().map(|&index| ledger.items[index].name.clone()).collect(),
            gone: plan.kept,
            held: Spared::by(plan, ledger),
            spared: plan.spared.clone(),
            unchanged: plan.unchanged,
            in_other_groups: plan.in_other_groups,
            renamed: plan.renamed.clone(),
            ..Self::default()
        };
        for step @ Step { item: Item { name, filing, .. }, replaces, offered } in &plan.steps {
            match replaces.map(|index| &ledger.items[index].name) {
                None => report.added.push(name.clone()),
                Some(_) if step.is_refiling(ledger) => report.refiled += 1,
                Some(old) if offered.is_none() && filing.is_replaced => {
                    report.earlier.push((old.clone(), name.clone()))
                }
                Some(old) if old == name => report.replaced.push(name.clone()),
                Some(old) => report.moved.push((old.clone(), name.clone())),
            }
        }
        for names in [&mut report.added, &mut report.replaced, &mut report.deleted] {
            names.sort();
        }
        report.moved.sort();
        report.earlier.sort();
        report
    }
}
