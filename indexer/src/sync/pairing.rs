//! Pairs the items of the files with those of the collection. What is left over is new, or gone.
//!
//! A stored item answers for one offered item, so copies stay copies.

use std::collections::HashSet;
use std::hash::Hash;

use foldhash::HashMap;
use hushdex_corpus::Name;

use super::claims::Claim;
use super::files::Position;
use super::item::{Item, Print};
use super::torn::Tear;
use crate::Result;
use crate::add::messages::Home;

/// One document to be stored.
pub struct Step {
    /// `None` for a file's earlier version, whose bytes are those of the item that it replaces.
    pub offered: Option<Position>,
    /// Under the name and in the group that it is to have.
    pub item: Item,
    /// The stored item that then goes.
    pub replaces: Option<usize>,
}

pub struct Pairing {
    /// The steps whose documents take a stored document's name.
    pub steps: Vec<Step>,
    /// The steps whose documents get another name if theirs is taken.
    pub unnamed: Vec<Step>,
    /// The stored items that the files do not have, ascending.
    pub gone: Vec<usize>,
    pub unchanged: u64,
    pub in_other_groups: u64,
    pub withheld: Vec<Name>,
}

/// What is known of where stored items came from.
pub struct Provenance<'a> {
    /// Whether a path that this sync was not given could be the item's source.
    pub claim: &'a dyn Fn(&Item) -> Claim,
    /// Whether the given paths are known to have had it.
    pub was_here: &'a dyn Fn(&Item) -> bool,
    /// The groups that it may have been moved out of.
    pub former_groups: &'a dyn Fn(&Item) -> Vec<&'a str>,
    /// The files and folders that could not be read. An item below one is never taken for gone.
    pub doubtful: &'a [Name],
    /// Which of these stored and offered items are one message, torn in one of the two.
    pub tears: &'a FindTears<'a>,
}

type FindTears<'a> = dyn Fn(&[(usize, &Item)], &[(Position, &Item)]) -> Result<Vec<Tear>> + 'a;

type Old<'a> = (usize, &'a Item);
type New<'a> = (Position, &'a Item);

/// Those that have no partner yet.
struct Single<'a> {
    stored: Vec<Old<'a>>,
    offered: Vec<New<'a>>,
}

impl<'a> Single<'a> {
    /// Takes out the pairs that have a key in common. An item with no key stays.
    fn pair<K: Hash + Eq, Keys: IntoIterator<Item = K>>(
        &mut self,
        stored_keys: impl Fn(&'a Item) -> Keys,
        offered_key: impl Fn(&'a Item) -> Option<K>,
        mut paired: impl FnMut((usize, &'a Item), (Position, &'a Item)),
    ) {
        let (mut free, mut taken) =
            (HashMap::<K, Vec<usize>>::default(), vec![false; self.stored.len()]);
        for (at, (_, item)) in self.stored.iter().enumerate().rev() {
            stored_keys(item).into_iter().for_each(|key| free.entry(key).or_default().push(at));
        }
        self.offered.retain(|&offered| {
            let candidates = offered_key(offered.1).and_then(|key| free.get_mut(&key));
            let partner =
                candidates.and_then(|all| std::iter::from_fn(|| all.pop()).find(|&at| !taken[at]));
            partner
                .inspect(|&at| {
                    taken[at] = true;
                    paired(self.stored[at], offered);
                })
                .is_none()
        });
        let mut taken = taken.into_iter();
        self.stored.retain(|_| taken.next() == Some(false));
    }

    /// Takes out the two items of each tear.
    fn take_tears<'t>(&mut self, tears: &'t [Tear]) -> Vec<(&'t Tear, Old<'a>, New<'a>)> {
        let by_stored: HashMap<_, _> = tears.iter().map(|tear| (tear.stored, tear)).collect();
        let positions: HashSet<_> = tears.iter().map(|tear| tear.offered).collect();
        let offered = self.offered.extract_if(.., |(position, _)| positions.contains(position));
        let offered: HashMap<_, _> = offered.collect();
        let stored = self.stored.extract_if(.., |(at, _)| by_stored.contains_key(at));
        let with_partner = |old: Old<'a>| {
            let tear = by_stored[&old.0];
            (tear, old, (tear.offered, offered[&tear.offered]))
        };
        stored.map(with_partner).collect()
    }
}

impl Pairing {
    pub fn of(
        stored: &[Item],
        offered: &[(Position, &Item)],
        &Provenance { claim, was_here, former_groups, doubtful, tears }: &Provenance<'_>,
        replace: bool,
    ) -> Result<Self> {
        let is_in_doubt = |item: &Item| {
            doubtful.iter().any(|start| item.name.as_bytes().starts_with(start.as_bytes()))
        };
        let is_ours = |old: &Item| match claim(old) {
            Claim::None | Claim::Former => true,
            Claim::Possible => was_here(old),
            Claim::Sure => false,
        };
        let mut single =
            Single { stored: stored.iter().enumerate().collect(), offered: offered.to_vec() };
        let (mut steps, mut unchanged, mut in_other_groups) = (Vec::new(), 0, 0);
        let renewal = |(at, old): (usize, &Item), (offered, new): (Position, &Item)| Step {
            offered: Some(offered),
            item: Item { print: new.print, ..old.clone() },
            replaces: Some(at),
        };

        // The files that have the bytes of a numbered document again, such as an earlier version.
        let mut reverted = HashMap::default();
        let mut at_home = |old: (usize, &Item), new: (Position, &Item)| {
            if !new.1.print.is_known_by_content && old.1.name != new.1.name {
                reverted.insert((new.1.name.clone(), old.1.group.clone()), (old.0, new.0));
            }
            in_other_groups += u64::from(old.1.group != new.1.group);
            let is_mended = old.1.print.has_torn_envelope && !new.1.print.has_torn_envelope;
            match old.1.print.labels == new.1.print.labels && !is_mended {
                true => unchanged += 1,
                false => steps.push(renewal(old, new)),
            }
        };
        single.pair(
            |old| Some((&old.name, by_group(old))),
            |new| Some((&new.name, by_group(live(new)?))),
            &mut at_home,
        );
        single.pair(
            |old| Some((by_home(old), &old.group)),
            |new| Some((by_home(live(new)?), &new.group)),
            &mut at_home,
        );
        single.pair(
            |old| is_ours(old).then(|| by_home(old)),
            |new| live(new).map(by_home),
            &mut at_home,
        );

        let mut unnamed = Vec::new();
        let may_have_moved =
            |old: &Item| old.print.is_known_by_content && !is_in_doubt(old) && is_ours(old);
        let moved = |(at, _), (offered, new): (Position, &Item)| {
            unnamed.push(Step { offered: Some(offered), item: new.clone(), replaces: Some(at) })
        };
        single.pair(
            |old| Some(by_group(old)).filter(|_| may_have_moved(old)),
            |new| live(new).filter(|new| new.print.is_known_by_content).map(by_group),
            moved,
        );
        // Its file must not bring a document back to a group that the owner has taken it from.
        single.pair(
            |old| former_groups(old).into_iter().map(|group| (group, &old.print.content)),
            |new| Some(by_group(new)),
            |_, _| (unchanged, in_other_groups) = (unchanged + 1, in_other_groups + 1),
        );
        // What is left may still be there as a deleted copy.
        single.pair(
            |old| Some(by_home(old)),
            |new| new.print.is_expunged.then(|| by_home(new)),
            |_, _| unchanged += 1,
        );
        single.pair(
            |old| Some(by_group(old)),
            |new| new.print.is_expunged.then(|| by_group(new)),
            |_, _| unchanged += 1,
        );

        let may_be_torn = |&(_, old): &(usize, &Item)| !is_in_doubt(old) && is_ours(old);
        let suspects = Vec::from_iter(single.stored.iter().copied().filter(may_be_torn));
        let tears = tears(&suspects, &single.offered)?;
        for (tear, old, new) in single.take_tears(&tears) {
            let is_numbered = |item: &Item| item.name.file_and_number().1.is_some();
            if !tear.is_stored_torn {
                unchanged += 1;
            } else if is_numbered(new.1) && !is_numbered(old.1) {
                // All that was stored of this mbox was a part of its first line.
                unnamed.push(Step { item: new.1.clone(), ..renewal(old, new) });
            } else {
                steps.push(renewal(old, new));
            }
        }

        let may_have_changed = |old: &Item| !old.print.is_known_by_content && is_ours(old);
        let mut keep_as_earlier = |(at, old): (usize, &Item)| {
            unnamed.push(Step { offered: None, item: old.clone(), replaces: Some(at) })
        };
        single.pair(
            |old| Some(&old.name).filter(|_| may_have_changed(old)),
            |new| Some(&new.name),
            |old, new| match replace || old.1.print.is_empty() {
                true => steps.push(renewal(old, new)),
                false => {
                    keep_as_earlier(old);
                    steps.push(Step { replaces: None, ..renewal(old, new) });
                }
            },
        );
        // A file's name gives its newest bytes, also if those are an earlier version's.
        single.stored.retain(|&(at, old)| {
            let earlier = reverted.get(&(old.name.clone(), old.group.clone()));
            let Some(&(earlier, position)) = earlier.filter(|_| may_have_changed(old)) else {
                return true;
            };
            let print = Print { is_known_by_content: false, ..stored[earlier].print };
            let item = Item { print, ..old.clone() };
            steps.push(Step { offered: Some(position), item, replaces: Some(earlier) });
            keep_as_earlier((at, old));
            unchanged -= 1;
            false
        });

        // An mbox that has lost all its mail is an empty file.
        let numbered = single.stored.iter().map(|(_, old)| old.name.file_and_number());
        let mailboxes: HashSet<_> =
            numbered.filter_map(|(file, number)| number.and(Some(file))).collect();
        single
            .offered
            .retain(|(_, new)| !(mailboxes.contains(new.name.as_bytes()) && new.print.is_empty()));

        // It may be a revision of a document that was moved, or another path's namesake.
        let mut withheld = Vec::new();
        single.pair(
            |old| {
                let groups =
                    if old.print.is_known_by_content { Vec::new() } else { former_groups(old) };
                groups.into_iter().map(|group| (group, &old.name))
            },
            |new| Some((&*new.group, &new.name)),
            |_, (_, new)| withheld.push(new.name.clone()),
        );

        if single.offered.iter().any(|(_, new)| new.print.is_expunged) {
            let mut held: HashSet<_> = stored
                .iter()
                .chain(offered.iter().filter_map(|(_, new)| live(new)))
                .map(by_group)
                .collect();
            single.offered.retain(|(_, new)| !new.print.is_expunged || held.insert(by_group(new)));
        }
        unnamed.extend(single.offered.into_iter().map(|(offered, new)| Step {
            offered: Some(offered),
            item: new.clone(),
            replaces: None,
        }));

        let gone = single
            .stored
            .into_iter()
            .filter(|(_, old)| !is_in_doubt(old) && claim(old) < Claim::Sure)
            .map(|(at, _)| at);
        let gone = gone.collect();
        Ok(Self { steps, unnamed, gone, withheld, unchanged, in_other_groups })
    }

    /// The offered items that are to be stored.
    pub fn offered(&self) -> impl Iterator<Item = Position> {
        self.steps.iter().chain(&self.unnamed).filter_map(|step| step.offered)
    }
}

fn live(item: &Item) -> Option<&Item> {
    (!item.print.is_expunged).then_some(item)
}

fn by_home(item: &Item) -> (Home<'_>, &[u8; 32]) {
    (Home::of(&item.name), &item.print.content)
}

fn by_group(item: &Item) -> (&str, &[u8; 32]) {
    (&item.group, &item.print.content)
}
