//! Gives the documents that are stored their names, once the deletions are known.

use foldhash::{HashMap, HashSet};
use hushdex_corpus::Name;

use super::{Item, Ledger, Listing, Step};

/// A document that is deleted in one place and added in another is moved instead. It then stays where it
/// is if its file cannot be read after all.
pub fn turn_into_moves<'a>(
    steps: impl Iterator<Item = &'a mut Step>,
    deleted: &mut Vec<usize>,
    ledger: &Ledger,
) {
    let mut by_content =
        HashMap::from_iter(deleted.iter().map(|&index| (ledger.items[index].print.content, index)));
    let mut moved = HashSet::default();
    for step in steps.filter(|step| step.replaces.is_none() && !step.item.print.is_empty()) {
        step.replaces = by_content.remove(&step.item.print.content);
        moved.extend(step.replaces);
    }
    deleted.retain(|index| !moved.contains(index));
}

/// A document whose name is taken gets the next number of its file. A message that moves keeps its old
/// name taken, since its move may yet fail. No message ever gets a name that another message has had.
/// Returns the new names of the offered documents.
pub fn give_free_names(
    steps: &mut [Step],
    deleted: &[usize],
    ledger: &Ledger,
    listing: &Listing<'_>,
) -> Vec<Name> {
    let wanted = HashMap::from_iter(steps.iter().map(|step| (&step.item.name, &step.item.print)));
    let keeps_name = |(index, old): &(usize, &Item)| {
        wanted.get(&old.name).is_some_and(|new| {
            let is_other_message = old.print.is_message
                && new.is_message
                && !new.is_same_message(&old.print, &old.name);
            is_other_message || deleted.binary_search(index).is_err()
        })
    };
    let clashing = ledger.items.iter().enumerate().filter(keeps_name).map(|(_, old)| &old.name);
    let retired = wanted.iter().filter(|(name, new)| ledger.tombstones.was_anothers(name, new));
    let taken = HashSet::from_iter(clashing.chain(retired.map(|(name, _)| *name)).cloned());
    if taken.is_empty() {
        return Vec::new();
    }

    let mut last_numbers =
        HashMap::from_iter(taken.iter().map(|name| (name.file_and_number().0, 1)));
    let planned = steps.iter().map(|step| &step.item);
    for item in ledger.items.iter().chain(listing.items()).chain(planned) {
        if let (file, Some(number)) = item.name.file_and_number()
            && let Some(last) = last_numbers.get_mut(file)
        {
            *last = number.max(*last);
        }
    }

    let mut renamed = Vec::new();
    for Step { item: Item { name, print, .. }, offered, .. } in steps {
        if taken.contains(name) {
            let file = name.file_and_number().0;
            let number = last_numbers.get_mut(file).expect("its name is taken");
            let mut later = std::iter::repeat_with(|| {
                *number += 1;
                Name::from(file).numbered(*number)
            });
            *name =
                later.find(|name| !ledger.tombstones.is_retired(name)).expect("numbers do not end");
            print.is_known_by_content = true;
            renamed.extend(offered.map(|_| name.clone()));
        }
    }
    renamed
}
