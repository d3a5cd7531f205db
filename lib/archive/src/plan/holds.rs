//! Takes out of a plan whatever would destroy a document that is under a hold.
//!
//! Whether a document matches a query can change only when it is stored anew. So the holds are asked about just the
//! documents that a plan touches. One that stays the same document is pinned, and a move then frees nothing.

use hushdex_corpus::Print;

use super::facts::{Facts, Stored};
use super::{Item, Omission, Plan, Policy, Question, Step, Stop};

/// `unnamed` are the plan's further steps, whose documents get another name if theirs is taken.
pub fn respect(plan: &mut Plan, unnamed: &mut Vec<Step>, facts: Facts<'_>) -> Result<(), Stop> {
    let Facts { ledger, listing, policy } = facts;
    if !ledger.has_holds {
        return Ok(());
    }
    let steps = plan.steps.iter().chain(&*unnamed).filter(|step| !step.changes_only_flags(ledger));
    let touched = steps.filter_map(|step| step.replaces).chain(plan.deleted.iter().copied());
    let holds = &listing.answers.holds;
    let open = Vec::from_iter(touched.filter(|index| !holds.contains_key(index)));
    if !open.is_empty() {
        return Err(Stop::Ask(Question::Holds(open)));
    }
    let is_held = |index: &usize| holds.get(index).is_some_and(|names| !names.is_empty());

    let mut spared = Vec::from_iter(plan.deleted.extract_if(.., |index| is_held(index)));
    plan.kept += spared.len() as u64;
    // A message may be offered with other labels or flags in its header. A held one keeps the bytes that it has.
    let mut keep_bytes = |step: &mut Step| {
        let Some(index) = step.replaces.filter(is_held) else { return true };
        let (old, new) = (&ledger.items[index], step.item.print);
        if old.print.content != new.content || old.print.form == new.form {
            return true;
        }
        step.offered = None;
        step.item.print =
            Print { flags: new.flags, is_known_by_content: new.is_known_by_content, ..old.print };
        spared.extend((old.print.labels != new.labels || step.item == *old).then_some(index));
        step.item != *old
    };
    plan.steps.retain_mut(&mut keep_bytes);
    unnamed.retain_mut(&mut keep_bytes);

    let is_sync = matches!(policy, Policy::Sync { .. });
    plan.steps.retain_mut(|step| {
        let Some(index) = step.replaces.filter(is_held) else { return true };
        let old: &Item = &ledger.items[index];
        // A sync puts a message only in the place of its own beginning.
        if old.print.content == step.item.print.content || (is_sync && old.print.is_message) {
            return true;
        }
        spared.push(index);
        step.replaces = None;
        plan.omitted.extend(step.offered.filter(|_| !is_sync).map(|new| (new, Omission::Held)));
        unnamed.extend(is_sync.then(|| Step::earlier_version(Stored { index, item: old })));
        is_sync
    });

    let stored_anew = plan.steps.iter().chain(&*unnamed).filter_map(|step| step.replaces);
    plan.pinned = stored_anew.filter(is_held).map(|index| (index, holds[&index].clone())).collect();
    plan.held = spared.into_iter().map(|index| (index, holds[&index].clone())).collect();
    Ok(())
}
