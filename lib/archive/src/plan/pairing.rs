//! Pairs the offered documents with the stored ones. What is left over is new, or gone.
//!
//! Each step takes its pairs out of those that have no partner yet, so the surest steps come first. A
//! stored document answers for one offered document, so copies stay copies.

use std::hash::Hash;

use foldhash::{HashMap, HashSet};
use hushdex_corpus::{Name, Print};
use hushdex_sources::Claim;

use super::facts::{Facts, Pair, Stored, has_other_labels};
use super::item::{Home, Item};
use super::locations::Locations;
use super::{Offer, Omission, Plan, Policy, Position, Question, Step, Stop};
use crate::Error;

pub struct Paired<'a> {
    /// Its steps are those whose documents take a stored document's name.
    pub plan: Plan,
    /// The steps whose documents get another name if theirs is taken.
    pub unnamed: Vec<Step>,
    /// The stored items that the source does not have, ascending.
    pub gone: Vec<usize>,
    pub locations: Locations<'a>,
}

pub fn pair(facts @ Facts { ledger, listing, .. }: Facts<'_>) -> Result<Paired<'_>, Stop> {
    let mut pairing = Pairing {
        facts,
        locations: Locations::new(facts),
        partners: vec![None; ledger.items.len()],
        stored: ledger
            .items
            .iter()
            .enumerate()
            .map(|(index, item)| Stored { index, item })
            .collect(),
        offered: listing.offers.iter().collect(),
        plan: Plan::default(),
        unnamed: Vec::new(),
        barred: Vec::new(),
        reverted: HashMap::default(),
    };
    pairing.at_other_locations(false);
    pairing.same_place_and_group()?;
    pairing.at_other_locations(true);
    pairing.ask_for_claims(pairing.stored.iter().copied())?;
    pairing.same_place_in_another_group();
    pairing.moved_within_their_group();
    pairing.moved_out_of_their_group();
    pairing.still_there_as_deleted_copies();
    pairing.bar_what_was_deleted_on_purpose();
    pairing.torn_messages()?;
    pairing.changed_files()?;
    pairing.reverted_files();
    pairing.drop_emptied_mailboxes();
    pairing.withhold_namesakes_of_moved_documents();
    pairing.drop_deleted_copies();
    Ok(pairing.finish())
}

struct Pairing<'a> {
    facts: Facts<'a>,
    /// The stored and the offered documents that have no partner yet.
    stored: Vec<Stored<'a>>,
    offered: Vec<&'a Offer<'a>>,
    /// For each stored document that has a partner, the root of that partner.
    partners: Vec<Option<usize>>,
    locations: Locations<'a>,
    plan: Plan,
    unnamed: Vec<Step>,
    barred: Vec<&'a Item>,
    /// The files that have the bytes of a numbered document again, by their names and its group.
    reverted: HashMap<(&'a Name, &'a str), Pair<'a>>,
}

impl<'a> Pairing<'a> {
    /// A document is where it was stored, under its name or under another number or other flags.
    fn same_place_and_group(&mut self) -> Result<(), Stop> {
        let facts = self.facts;
        let by_name = |item: &'a Item| Some((&item.name, in_group(item)?));
        let mut pairs = self.take_pairs(|old| by_name(old.item), |new| by_name(live(new)?));
        let by_home = |item: &'a Item| Some((facts.at_home(item)?, &item.group));
        pairs.extend(self.take_pairs(|old| by_home(old.item), |new| by_home(live(new)?)));

        // Two Takeouts have one name for their mbox. If each renewed the labels, they would take turns for ever, so
        // this one becomes a location instead.
        let is_sync = matches!(facts.policy, Policy::Sync { .. });
        let is_relabelled = |&pair: &Pair<'_>| {
            is_sync && has_other_labels(pair) && pair.0.item.filing.source_of_labels().is_none()
        };
        self.ask_for_claims(pairs.iter().copied().filter(is_relabelled).map(|pair| pair.0))?;
        for (old, new) in
            pairs.extract_if(.., |pair| is_relabelled(pair) && facts.claim(pair.0) == Claim::Sure)
        {
            self.partners[old.index] = None;
            self.stored.push(old);
            self.offered.push(new);
        }
        self.stored.sort_by_key(|old| old.index);
        self.offered.sort_by_key(|new| new.position);
        self.stay(pairs);
        Ok(())
    }

    /// A message that is stored from another source is known to be here too.
    fn at_other_locations(&mut self, may_have_moved: bool) {
        let before = self.offered.len();
        self.locations.find_again(&mut self.offered, may_have_moved);
        self.plan.unchanged += (before - self.offered.len()) as u64;
    }

    /// The steps that follow take a stored document only if it can have come from the listed roots.
    fn ask_for_claims(&self, stored: impl Iterator<Item = Stored<'a>>) -> Result<(), Stop> {
        let Facts { ledger, listing, .. } = self.facts;
        if ledger.other_roots(&listing.roots).next().is_none() {
            return Ok(());
        }
        let open = Vec::from_iter(
            stored.map(|old| old.index).filter(|index| !listing.answers.claims.contains_key(index)),
        );
        if open.is_empty() { Ok(()) } else { Err(Stop::Ask(Question::Claims(open))) }
    }

    /// A document is where it was stored, but the source gives it another group now.
    fn same_place_in_another_group(&mut self) {
        let facts = self.facts;
        let by_name = |item: &'a Item| Some((&item.name, item.print.content.as_ref()?));
        let pairs = self.take_pairs(|old| by_name(facts.ours(old)?), |new| by_name(live(new)?));
        self.stay(pairs);

        let pairs =
            self.take_pairs(|old| facts.at_home(facts.ours(old)?), |new| facts.at_home(live(new)?));
        self.stay(pairs);
    }

    /// A message has been filed into another folder of its group.
    fn moved_within_their_group(&mut self) {
        let facts = self.facts;
        let by_content =
            |item: &'a Item| in_group(item).filter(|_| facts.is_known_by_content(item));
        let pairs = self
            .take_pairs(|old| by_content(facts.surely_ours(old)?), |new| by_content(live(new)?));
        match facts.policy {
            Policy::Sync { .. } => self.unnamed.extend(pairs.into_iter().map(under_offered_name)),
            Policy::Add { .. } => self.stay(pairs),
        }
    }

    /// Its file must not bring a document back to a group that the owner has taken it from.
    fn moved_out_of_their_group(&mut self) {
        let facts = self.facts;
        let in_former_groups = |old: Stored<'a>| {
            let content = old.item.print.content.as_ref();
            facts.former_groups(old.item).filter_map(move |group| Some((group, content?)))
        };
        let count = self.take_pairs(in_former_groups, |new| in_group(new.item)).len() as u64;
        self.plan.unchanged += count;
        self.plan.in_other_groups += count;
    }

    /// A message that was deleted stays in its mbox until that is compacted, and is not gone till then.
    fn still_there_as_deleted_copies(&mut self) {
        let facts = self.facts;
        let expunged = |new: &'a Offer<'a>| new.item.print.is_expunged.then_some(new.item);
        let at_home =
            self.take_pairs(|old| facts.at_home(old.item), |new| facts.at_home(expunged(new)?));
        let elsewhere = self.take_pairs(|old| in_group(old.item), |new| in_group(expunged(new)?));
        self.plan.unchanged += elsewhere.len() as u64;
        // A sync leaves the flags of a message in an mbox as they were before it was deleted.
        let count = at_home.len();
        let is_sync = matches!(facts.policy, Policy::Sync { .. });
        let flagged = Vec::from_iter(
            at_home.into_iter().filter(|(_, new)| !(is_sync && new.item.is_in_mbox())),
        );
        self.plan.unchanged += (count - flagged.len()) as u64;
        self.stay(flagged);
    }

    /// Only `add` brings back what the owner has deleted, and not even that what was erased.
    fn bar_what_was_deleted_on_purpose(&mut self) {
        let (tombstones, is_sync) =
            (&self.facts.ledger.tombstones, matches!(self.facts.policy, Policy::Sync { .. }));
        let is_barred = |new: &mut &Offer<'_>| {
            let Item { name, group, print, .. } = new.item;
            tombstones.is_erased(name, print)
                || (is_sync && tombstones.is_deleted(group, name, print))
        };
        for new in self.offered.extract_if(.., is_barred) {
            self.barred.push(new.item);
            self.plan.omitted.push((new.position, Omission::Barred));
        }
    }

    /// A message was read while it was being written, in this sync or an earlier one. It is only the
    /// beginning of the whole one, so no print pairs the two, and their bytes must be compared.
    fn torn_messages(&mut self) -> Result<(), Stop> {
        if matches!(self.facts.policy, Policy::Add { .. }) {
            return Ok(());
        }
        let Some(tears) = &self.facts.listing.answers.tears else {
            let suspects = self.suspects_of_tears();
            return if suspects.is_empty() {
                Ok(())
            } else {
                Err(Stop::Ask(Question::Tears(suspects)))
            };
        };
        let by_stored = HashMap::from_iter(tears.iter().map(|tear| (tear.stored, tear)));
        let partner = |old: Stored<'a>| by_stored.get(&old.index).map(|tear| tear.offered);
        for pair @ (old, new) in self.take_pairs(partner, |new| Some(new.position)) {
            let is_numbered = |item: &Item| item.name.file_and_number().1.is_some();
            if !by_stored[&old.index].is_stored_torn {
                self.plan.unchanged += 1;
            } else if is_numbered(new.item) && !is_numbered(old.item) {
                // All that was stored of this mbox was a part of its first line.
                self.unnamed.push(under_offered_name(pair));
            } else {
                self.plan.steps.push(self.facts.under_stored_name(pair));
            }
        }
        Ok(())
    }

    /// Two items are compared only if they lie in one place, and their headers do not differ.
    fn suspects_of_tears(&self) -> Vec<(usize, Vec<Position>)> {
        let mut offered_at = HashMap::<_, Vec<_>>::default();
        for &new in self.offered.iter().filter(|new| new.is_opened && !self.stored.is_empty()) {
            offered_at.entry((Home::of(&new.item.name), &new.item.group)).or_default().push(new);
        }
        // A short beginning fits many messages, and an expunged one may be stored under another name.
        offered_at.values_mut().for_each(|all| all.sort_by_key(|new| new.item.print.is_expunged));
        let with_rivals = |&stored: &Stored<'a>| {
            let old = self.facts.surely_ours(stored)?;
            let may_be_torn = |new: &&&Offer<'_>| {
                old.print.may_begin(&new.item.print)
                    || (new.is_last && new.item.print.may_begin(&old.print))
            };
            let here = offered_at.get(&(Home::of(&old.name), &old.group))?;
            let rivals = Vec::from_iter(here.iter().filter(may_be_torn).map(|new| new.position));
            (!rivals.is_empty()).then_some((stored.index, rivals))
        };
        self.stored.iter().filter_map(with_rivals).collect()
    }

    /// A file has other bytes than the stored document of its name.
    fn changed_files(&mut self) -> Result<(), Stop> {
        let facts = self.facts;
        let ours = self.stored.iter().filter_map(|&old| facts.ours(old));
        let by_name = HashMap::from_iter(ours.map(|old| (&old.name, old)));
        let revised_name = |new: &'a Offer<'a>| {
            let old = by_name.get(&new.item.name)?;
            let Item { name, print, .. } = new.item;
            let is_taken =
                !old.print.is_message && facts.ledger.tombstones.was_anothers(name, print);
            (facts.is_revision(old, new.item) && !is_taken).then_some(name)
        };
        let pairs = self.take_pairs(|old| Some(&old.item.name), revised_name);
        if matches!(facts.policy, Policy::Add { replace: false, .. }) && !pairs.is_empty() {
            let mut names = Vec::from_iter(pairs.iter().map(|(old, _)| old.item.name.clone()));
            names.sort();
            return Err(Stop::Refuse(Error::Changed(names.into())));
        }
        for pair @ (old, _) in pairs {
            let mut step = facts.under_stored_name(pair);
            if matches!(facts.policy, Policy::Sync { replace: false, .. })
                && !old.item.print.is_empty()
            {
                step.replaces = None;
                self.unnamed.push(Step::earlier_version(old));
            }
            self.plan.steps.push(step);
        }
        Ok(())
    }

    /// A file's name gives its newest bytes, also if those are an earlier version's. The two versions
    /// change places, unless the name's document is to be replaced: then the earlier one is left over.
    fn reverted_files(&mut self) {
        let Self { facts, stored, plan, unnamed, reverted, .. } = self;
        let replaces = matches!(facts.policy, Policy::Sync { replace: true, .. });
        stored.retain_mut(|left| {
            let old = *left;
            let is_file = !old.item.print.is_known_by_content && facts.ours(old).is_some();
            let reversion = reverted.get(&(&old.item.name, &*old.item.group)).filter(|_| is_file);
            let Some(&(earlier, new)) = reversion else { return true };
            let print = Print { is_known_by_content: false, ..earlier.item.print };
            let item = Item { print, ..old.item.clone() };
            let replaced = if replaces { old } else { earlier };
            plan.steps.push(Step {
                offered: Some(new.position),
                item,
                replaces: Some(replaced.index),
            });
            plan.unchanged -= 1;
            match replaces {
                true => *left = earlier,
                false => unnamed.push(Step::earlier_version(old)),
            }
            replaces
        });
        stored.sort_by_key(|old| old.index);
    }

    /// An mbox that has lost all its mail is an empty file, and no document.
    fn drop_emptied_mailboxes(&mut self) {
        if !self.offered.iter().any(|new| new.item.print.is_empty()) {
            return;
        }
        let renamed = HashSet::from_iter(self.unnamed.iter().filter_map(|step| step.replaces));
        let stored = self.facts.ledger.items.iter().enumerate();
        let staying = stored.filter(|(index, _)| !renamed.contains(index));
        let names = staying.map(|(_, old)| old.name.file_and_number());
        let mailboxes =
            HashSet::from_iter(names.filter_map(|(file, number)| number.and(Some(file))));
        self.omit(Omission::EmptyMailbox, |new| {
            new.print.is_empty() && mailboxes.contains(new.name.as_bytes())
        });
    }

    /// Such a file may be a revision of the document that was moved, or another path's namesake.
    fn withhold_namesakes_of_moved_documents(&mut self) {
        let facts = self.facts;
        let in_former_groups = |old: Stored<'a>| {
            let is_file = !old.item.print.is_known_by_content && old.item.print.content.is_some();
            let groups = facts.former_groups(old.item).filter(move |_| is_file);
            groups.map(move |group| (group, &old.item.name))
        };
        let pairs =
            self.take_pairs(in_former_groups, |new| Some((&*new.item.group, &new.item.name)));
        self.plan
            .omitted
            .extend(pairs.into_iter().map(|(_, new)| (new.position, Omission::Withheld)));
    }

    /// A deleted copy is stored only if its group would otherwise lack the message.
    fn drop_deleted_copies(&mut self) {
        if !self.offered.iter().any(|new| new.item.print.is_expunged) {
            return;
        }
        let Facts { ledger, listing, .. } = self.facts;
        let others = ledger.items.iter().chain(listing.offers.iter().filter_map(live));
        let mut held = HashSet::from_iter(others.map(in_group));
        self.omit(Omission::DeletedCopy, |new| {
            new.print.is_expunged && !held.insert(in_group(new))
        });
    }

    fn omit(&mut self, reason: Omission, mut is_omitted: impl FnMut(&'a Item) -> bool) {
        let omitted = self.offered.extract_if(.., |new| is_omitted(new.item));
        self.plan.omitted.extend(omitted.map(|new| (new.position, reason)));
    }

    fn finish(self) -> Paired<'a> {
        let Self {
            facts,
            stored,
            offered,
            partners,
            mut locations,
            mut plan,
            mut unnamed,
            barred,
            ..
        } = self;
        // A copy that the owner has kept may have become a file that is barred.
        let barred = HashSet::from_iter(barred.iter().map(|new| new.print.content));
        let left = offered.len();
        let mut new = locations.store_or_share(offered, &partners);
        plan.unchanged += (left - new.len()) as u64;
        unnamed.append(&mut new);
        let is_gone = |old: &Stored<'_>| {
            !facts.is_unlisted(old.item)
                && facts.claim(*old) < Claim::Sure
                && !barred.contains(&old.item.print.content)
        };
        let gone = stored.into_iter().filter(is_gone).map(|old| old.index).collect();
        Paired { plan, unnamed, gone, locations }
    }

    /// The stored document of each pair keeps its name. It is stored anew if the offered one is better, and
    /// filed anew if that has other flags.
    fn stay(&mut self, pairs: Vec<Pair<'a>>) {
        for pair @ (old, new) in pairs {
            if !new.item.print.is_known_by_content && old.item.name != new.item.name {
                self.reverted.insert((&new.item.name, &old.item.group), pair);
            }
            self.plan.in_other_groups += u64::from(old.item.group != new.item.group);
            if self.facts.needs_renewal(pair) {
                self.plan.steps.push(self.facts.under_stored_name(pair));
                continue;
            }
            self.plan.unchanged += 1;
            let flags = new.item.print.flags;
            if flags != old.item.print.flags && matches!(self.facts.policy, Policy::Sync { .. }) {
                let mut step = Step::refiling(old);
                step.item.print.flags = flags;
                self.plan.steps.push(step);
            }
        }
    }

    /// Takes out the pairs that have a key in common. Among copies, those with the same labels pair first.
    fn take_pairs<K: Hash + Eq, Keys: IntoIterator<Item = K>>(
        &mut self,
        stored_keys: impl Fn(Stored<'a>) -> Keys,
        offered_key: impl Fn(&'a Offer<'a>) -> Option<K>,
    ) -> Vec<Pair<'a>> {
        let mut pairs = self.take_in_order(
            |old| stored_keys(old).into_iter().map(move |key| (key, old.item.print.labels)),
            |new| Some((offered_key(new)?, new.item.print.labels)),
        );
        pairs.extend(self.take_in_order(stored_keys, offered_key));
        pairs
    }

    /// Takes out the pairs that have a key in common, in the order of the lists.
    fn take_in_order<K: Hash + Eq, Keys: IntoIterator<Item = K>>(
        &mut self,
        stored_keys: impl Fn(Stored<'a>) -> Keys,
        offered_key: impl Fn(&'a Offer<'a>) -> Option<K>,
    ) -> Vec<Pair<'a>> {
        let mut pairs = Vec::new();
        if self.stored.is_empty() || self.offered.is_empty() {
            return pairs;
        }
        let mut by_key = HashMap::<K, Vec<usize>>::default();
        for (at, &old) in self.stored.iter().enumerate().rev() {
            stored_keys(old).into_iter().for_each(|key| by_key.entry(key).or_default().push(at));
        }
        let mut is_taken = vec![false; self.stored.len()];
        self.offered.retain(|&new| {
            let candidates = offered_key(new).and_then(|key| by_key.get_mut(&key));
            let is_free = |at: &usize| !is_taken[*at];
            let partner = candidates.and_then(|all| std::iter::from_fn(|| all.pop()).find(is_free));
            let Some(at) = partner else { return true };
            is_taken[at] = true;
            self.partners[self.stored[at].index] = Some(new.root);
            pairs.push((self.stored[at], new));
            false
        });
        let mut is_taken = is_taken.into_iter();
        self.stored.retain(|_| is_taken.next() == Some(false));
        pairs
    }
}

/// The step that moves a stored document to where it is offered.
fn under_offered_name((old, new): Pair<'_>) -> Step {
    Step { offered: Some(new.position), item: new.item.clone(), replaces: Some(old.index) }
}

fn live<'a>(offer: &Offer<'a>) -> Option<&'a Item> {
    (!offer.item.print.is_expunged).then_some(offer.item)
}

fn in_group(item: &Item) -> Option<(&str, &[u8; 32])> {
    Some((&item.group, item.print.content.as_ref()?))
}
