//! Plans the additions, moves and deletions of one sync, once its deletions have been confirmed.

use std::collections::HashSet;

use foldhash::HashMap;
use hushdex_corpus::Name;

use super::Report;
use super::files::Position;
use super::item::Item;
use super::pairing::{Pairing, Step};
use super::versions::follow_renamed_files;

pub struct Change {
    pub steps: Vec<Step>,
    /// The stored items that go with nothing in their place, ascending.
    pub deleted: Vec<usize>,
    /// How many more are gone from the files, and stay.
    kept: u64,
    unchanged: u64,
    in_other_groups: u64,
    renamed: Vec<Name>,
    withheld: Vec<Name>,
}

impl Change {
    pub fn of(
        pairing: Pairing,
        mut deleted: Vec<usize>,
        stored: &[Item],
        offered: &[(Position, &Item)],
        follows_renames: bool,
    ) -> Self {
        let Pairing { mut steps, mut unnamed, gone, unchanged, in_other_groups, withheld } =
            pairing;
        let kept = (gone.len() - deleted.len()) as u64;
        if follows_renames && !deleted.is_empty() {
            let offered = offered.iter().map(|(_, item)| *item);
            unnamed.append(&mut follow_renamed_files(&mut deleted, stored, offered));
        }
        tie_to_copies(steps.iter_mut().chain(&mut unnamed), &mut deleted, stored);
        let renamed = give_free_names(&mut unnamed, stored, &deleted, offered);
        steps.append(&mut unnamed);
        Self { steps, deleted, kept, unchanged, in_other_groups, renamed, withheld }
    }

    /// `failed` are the steps that were left out.
    pub fn report(&self, stored: &[Item], failed: &HashSet<usize>) -> Report {
        let deleted = self.deleted.iter().map(|&at| stored[at].name.clone()).collect();
        let mut report = Report {
            deleted,
            gone: self.kept,
            unchanged: self.unchanged,
            in_other_groups: self.in_other_groups,
            renamed: self.renamed.clone(),
            withheld: self.withheld.clone(),
            ..Report::default()
        };
        for Step { item: Item { name, .. }, replaces, offered } in self.taken(failed) {
            match replaces.map(|at| &stored[at].name) {
                None => report.added.push(name.clone()),
                Some(old) if offered.is_none() => report.earlier.push((old.clone(), name.clone())),
                Some(old) if old == name => report.replaced.push(name.clone()),
                Some(old) => report.moved.push((old.clone(), name.clone())),
            }
        }
        [&mut report.added, &mut report.replaced, &mut report.deleted]
            .into_iter()
            .for_each(|names| names.sort());
        report.moved.sort();
        report.earlier.sort();
        report
    }

    /// The collection's items afterwards.
    pub fn outcome(&self, stored: Vec<Item>, failed: &HashSet<usize>) -> Vec<Item> {
        let gone: HashSet<_> = self
            .taken(failed)
            .filter_map(|step| step.replaces)
            .chain(self.deleted.iter().copied())
            .collect();
        let kept = stored
            .into_iter()
            .enumerate()
            .filter(|(at, _)| !gone.contains(at))
            .map(|(_, item)| item);
        kept.chain(self.taken(failed).map(|step| step.item.clone())).collect()
    }

    fn taken(&self, failed: &HashSet<usize>) -> impl Iterator<Item = &Step> {
        self.steps.iter().enumerate().filter(|(at, _)| !failed.contains(at)).map(|(_, step)| step)
    }
}

/// A document that is deleted in one place and added in another is moved instead. It then stays where it
/// is if its file cannot be read after all.
fn tie_to_copies<'a>(
    steps: impl Iterator<Item = &'a mut Step>,
    deleted: &mut Vec<usize>,
    stored: &[Item],
) {
    let mut by_content: HashMap<_, _> =
        deleted.iter().map(|&at| (&stored[at].print.content, at)).collect();
    let mut moved = HashSet::new();
    for step in steps.filter(|step| step.replaces.is_none() && !step.item.print.is_empty()) {
        step.replaces = by_content.remove(&step.item.print.content);
        moved.extend(step.replaces);
    }
    deleted.retain(|at| !moved.contains(at));
}

/// A document whose name is taken gets the next number of its file. A message that moves keeps its old
/// name taken, since its move may yet fail. Returns the new names of the offered items.
fn give_free_names(
    steps: &mut [Step],
    stored: &[Item],
    deleted: &[usize],
    offered: &[(Position, &Item)],
) -> Vec<Name> {
    let mut is_taken: HashMap<_, _> =
        steps.iter().map(|step| (step.item.name.clone(), false)).collect();
    for (_, old) in stored.iter().enumerate().filter(|(at, _)| deleted.binary_search(at).is_err()) {
        is_taken.get_mut(&old.name).into_iter().for_each(|is_taken| *is_taken = true);
    }
    let clashing = is_taken.iter().filter(|(_, is_taken)| **is_taken);
    let mut last: HashMap<_, u64> =
        clashing.map(|(name, _)| (name.file_and_number().0, 1)).collect();
    let planned = steps.iter().map(|step| &step.item);
    for item in stored.iter().chain(offered.iter().map(|(_, item)| *item)).chain(planned) {
        if let (file, Some(number)) = item.name.file_and_number() {
            last.get_mut(file).into_iter().for_each(|last| *last = number.max(*last));
        }
    }
    let rename = |Step { item: Item { name, print, .. }, offered, .. }: &mut Step| {
        let file = name.file_and_number().0;
        let number = last.get_mut(file).expect("its name clashes");
        *number += 1;
        *name = Name::from(file).numbered(*number);
        print.is_known_by_content = true;
        offered.map(|_| name.clone())
    };
    steps.iter_mut().filter(|step| is_taken[&step.item.name]).filter_map(rename).collect()
}
