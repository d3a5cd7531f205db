//! Makes one document of a message that several sources have.
//!
//! A document's name says where its first source has it, and its filing lists its **other locations**. A
//! document answers for one copy in each source, so copies within one source stay apart. It is deleted only when
//! it has no location left.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use hushdex_corpus::{Filing, Location, SourceId};

use super::facts::{Facts, Stored, has_other_labels};
use super::item::{Home, Item};
use super::{Offer, Policy, Step, deletion};

pub struct Locations<'a> {
    facts: Facts<'a>,
    /// The id of each root that was listed.
    sources: Vec<SourceId>,
    /// The stored documents that have other locations, or gain one, by their indexes in the ledger.
    revised: BTreeMap<usize, Revision<'a>>,
}

#[derive(Default)]
struct Revision<'a> {
    filing: Filing,
    /// For each location that the listing has, the document that is offered there.
    offers: HashMap<SourceId, &'a Offer<'a>>,
    /// An offered document that is to be stored in place of the stored one.
    better: Option<&'a Offer<'a>>,
}

/// A document that an offered copy from another source could be.
enum Original {
    Stored(usize),
    /// It is the new document at this index, which is yet to be stored.
    New(usize),
}

impl<'a> Locations<'a> {
    pub fn new(facts: Facts<'a>) -> Self {
        let located = facts.ledger.items.iter().enumerate();
        let located = located.filter(|(_, item)| !item.filing.other_locations.is_empty());
        let revision =
            |item: &Item| Revision { filing: item.filing.clone(), ..Revision::default() };
        Self {
            facts,
            sources: facts.listing.roots.iter().map(|root| root.id()).collect(),
            revised: located.map(|(index, item)| (index, revision(item))).collect(),
        }
    }

    /// Takes out the offered messages that the ledger has as other locations. With `may_have_moved`, a message that
    /// is elsewhere in its source takes its location along.
    pub fn find_again(&mut self, offered: &mut Vec<&'a Offer<'a>>, may_have_moved: bool) {
        let Self { facts, sources, revised } = self;
        let mut unseen = HashMap::<_, Vec<(usize, Location)>>::default();
        for (&index, Revision { filing, offers, .. }) in revised.iter() {
            for location in
                filing.other_locations.iter().filter(|it| !offers.contains_key(&it.source))
            {
                let key = (location.source, facts.ledger.items[index].print.content);
                unseen.entry(key).or_default().push((index, location.clone()));
            }
        }
        if unseen.is_empty() {
            return;
        }
        offered.retain(|&new| {
            let (source, Item { name, print, .. }) = (sources[new.root], new.item);
            let is_there =
                |(_, it): &(_, Location)| may_have_moved || Home::of(&it.name) == Home::of(name);
            let candidates =
                unseen.get_mut(&(source, print.content)).filter(|_| !print.is_expunged);
            let found = candidates.and_then(|all| Some(all.remove(all.iter().position(is_there)?)));
            let Some((index, location)) = found else { return true };

            let old = Stored { index, item: &facts.ledger.items[index] };
            let revision = revised.get_mut(&index).expect("it has a location");
            revision.offers.insert(source, new);
            let gives_labels = revision.filing.source_of_labels() == Some(source);
            if may_have_moved {
                let moved = Location { name: name.clone(), gives_labels, ..location };
                let others = revision.filing.retaining(|it| it.source != source);
                revision.filing = others.with_location(moved).unwrap_or(revision.filing.clone());
            }
            let may_relabel =
                gives_labels && !matches!(facts.policy, Policy::Add { replace: false, .. });
            if facts.moves_group(old.item, new.item) || may_relabel && has_other_labels((old, new))
            {
                revision.better = Some(new);
            }
            false
        });
    }

    /// Returns the steps that store the offered documents which are left. A message is left out if a stored or an
    /// earlier one of its group has its content and is from another source, and becomes a location of that one.
    ///
    /// `partners` has the root of the offered document that each stored one was paired with.
    pub fn store_or_share(
        &mut self,
        mut offered: Vec<&'a Offer<'a>>,
        partners: &[Option<usize>],
    ) -> Vec<Step> {
        let Facts { ledger, listing, .. } = self.facts;
        let as_new = |new: &Offer<'_>| Step {
            offered: Some(new.position),
            item: new.item.clone(),
            replaces: None,
        };
        if self.sources.len() < 2 && listing.answers.claims.is_empty() {
            return offered.into_iter().map(as_new).collect();
        }
        let key =
            |item: &'a Item| item.print.is_message.then_some((&item.group, &item.print.content));
        let wanted = HashSet::from_iter(offered.iter().filter_map(|new| key(new.item)));
        // Each original comes with the root of its first location, unless that root was not listed.
        let mut originals = HashMap::<_, Vec<(Original, Option<usize>)>>::default();
        for (index, item) in ledger.items.iter().enumerate() {
            let is_known =
                partners[index].is_some() || self.facts.ours(Stored { index, item }).is_none();
            if let Some(key) = key(item).filter(|key| is_known && wanted.contains(key)) {
                originals.entry(key).or_default().push((Original::Stored(index), partners[index]));
            }
        }

        // The first copy is the one that is stored, so that must be the last source's that has Gmail's labels.
        offered.sort_by_key(|new| Reverse(new.item.print.has_labels().then_some(new.root)));
        let mut steps = Vec::<Step>::new();
        for new in offered {
            let Some(key) = key(new.item).filter(|_| !new.item.print.is_expunged) else {
                steps.push(as_new(new));
                continue;
            };
            let (originals, location) = (
                originals.entry(key).or_default(),
                Location {
                    source: self.sources[new.root],
                    name: new.item.name.clone(),
                    gives_labels: false,
                },
            );
            let mut of_other_roots = originals.iter().filter(|(_, root)| *root != Some(new.root));
            let is_shared = of_other_roots.any(|(original, _)| match *original {
                Original::Stored(index) => self.attach(index, location.clone(), new),
                Original::New(at) => add_location(&mut steps[at].item.filing, location.clone()),
            });
            if !is_shared {
                originals.push((Original::New(steps.len()), Some(new.root)));
                steps.push(as_new(new));
            }
        }
        steps.sort_by_key(|step| step.offered);
        steps
    }

    fn attach(&mut self, index: usize, location: Location, new: &'a Offer<'a>) -> bool {
        let (old, source) =
            (Stored { index, item: &self.facts.ledger.items[index] }, location.source);
        let revision = self.revised.entry(index).or_default();
        let is_added = add_location(
            &mut revision.filing,
            Location { gives_labels: new.item.print.has_labels(), ..location },
        );
        if is_added {
            revision.offers.insert(source, new);
            revision.better = has_other_labels((old, new)).then_some(new).or(revision.better);
        }
        is_added
    }

    /// Takes the documents that still have another location out of `gone`. If the sync deletes, each lost
    /// location is forgotten, and this returns the steps that move such a document to the next of its locations.
    pub fn keep_those_located_elsewhere(&mut self, gone: &mut Vec<usize>) -> Vec<Step> {
        let Facts { ledger, listing, policy } = self.facts;
        let forgets = matches!(policy, Policy::Sync { delete: true, force, .. }
            if listing.unlisted.is_empty() && (force || deletion::shrunk_root(ledger, listing).is_none()));
        let known = HashSet::from_iter(ledger.roots.iter().map(|root| root.id()));
        let is_left =
            |offers: &HashMap<_, _>, it: &Location| match self.sources.contains(&it.source) {
                true => offers.contains_key(&it.source),
                false => known.contains(&it.source),
            };
        for Revision { filing, offers, .. } in self.revised.values_mut().filter(|_| forgets) {
            *filing = filing.retaining(|it| is_left(offers, it));
        }

        let mut moves = Vec::new();
        gone.retain(|index| {
            let Some(Revision { filing, offers, .. }) = self.revised.get_mut(index) else {
                return true;
            };
            let may_be_left = |it: &&Location| !listing.unlisted.is_empty() || is_left(offers, it);
            let Some(next) = filing.other_locations.iter().find(may_be_left).cloned() else {
                return true;
            };
            if forgets {
                let (old, offer) = (&ledger.items[*index], offers.get(&next.source));
                *filing = filing.retaining(|it| it.source != next.source);
                let offer =
                    offer.filter(|new| new.item.print.has_labels() || !old.print.has_labels());
                let print = offer.map_or(old.print, |new| new.item.print);
                let item = Item { name: next.name, print, ..old.clone() };
                moves.push(Step {
                    offered: offer.map(|new| new.position),
                    item,
                    replaces: Some(*index),
                });
            }
            false
        });
        moves
    }

    /// Gives each step that stores a document again the locations that the document is to have. Returns the steps for
    /// the documents whose locations have changed, and that are neither stored again nor deleted otherwise.
    pub fn refile<'s>(
        mut self,
        steps: impl Iterator<Item = &'s mut Step>,
        deleted: &[usize],
    ) -> Vec<Step> {
        for step in steps {
            if let Some(revision) = step.replaces.and_then(|index| self.revised.remove(&index)) {
                step.item.filing.other_locations = revision.filing.other_locations;
            }
        }
        let facts = self.facts;
        let step = |(index, Revision { filing, better, .. }): (usize, Revision<'_>)| {
            let old = Stored { index, item: &facts.ledger.items[index] };
            let is_due =
                better.is_some() || filing.other_locations != old.item.filing.other_locations;
            let mut step = better
                .map_or_else(|| Step::refiling(old), |new| facts.under_stored_name((old, new)));
            step.item.filing.other_locations = filing.other_locations;
            (is_due && deleted.binary_search(&index).is_err()).then_some(step)
        };
        self.revised.into_iter().filter_map(step).collect()
    }
}

/// False if the filing has a location in that source already, or has no room.
fn add_location(filing: &mut Filing, location: Location) -> bool {
    let is_new = filing.other_locations.iter().all(|known| known.source != location.source);
    is_new && filing.with_location(location).map(|more| *filing = more).is_some()
}
