//! The planner: one pure function from a ledger, a listing and a policy to a plan.
//!
//! It alone decides which stored document an offered one is. It reads no file and no store. Where it
//! needs a fact that would be costly to gather for every document, it stops with a [`Question`], and is
//! called again once the listing has the answer.
//!
//! | step | file | decides |
//! |---|---|---|
//! | pairing | `pairing.rs` | which offered documents are stored already, have moved, or are new |
//! | locations | `locations.rs` | which messages are those that another source has too |
//! | deletion | `deletion.rs` | which of the stored ones that are left over are really gone |
//! | versions | `versions.rs` | which of those are a file's earlier versions, and follow it |
//! | holds | `holds.rs` | which documents stay all the same, because a hold keeps them |
//! | naming | `naming.rs` | which name each new document gets |

mod deletion;
mod facts;
mod holds;
mod item;
mod locations;
mod naming;
mod pairing;
#[cfg(test)]
mod tests;
mod versions;

use std::collections::{BTreeMap, BTreeSet};

use foldhash::{HashMap, HashSet};
use hushdex_corpus::{Filing, Name, Print};
use hushdex_reader::owner::Tombstones;
use hushdex_sources::{Claim, Root};

pub use self::deletion::Doubt;
use self::facts::{Facts, Stored};
pub use self::item::{Home, Item};
use crate::Error;

/// What a collection holds. For `add`, it need have only the documents that could be offered ones.
#[derive(Default)]
pub struct Ledger {
    pub items: Vec<Item>,
    /// For each group, the groups that its documents may have been moved out of.
    pub former_groups: BTreeMap<String, BTreeSet<String>>,
    /// The paths that the documents came from.
    pub roots: Vec<Root>,
    /// The content that was deleted on purpose, and the names that messages have given up.
    pub tombstones: Tombstones,
    pub has_holds: bool,
}

/// What a source holds.
pub struct Listing<'a> {
    pub offers: Vec<Offer<'a>>,
    /// The roots that were listed, with their documents counted.
    pub roots: Vec<Root>,
    /// The starts of the names that what could not be read may have. Nothing there is taken for gone.
    /// These names are sorted, and none begins with another.
    pub unlisted: Vec<Name>,
    /// The group and content of each document that these roots are known to have had earlier.
    pub former: &'a Former,
    pub answers: &'a Answers,
}

pub type Former = HashSet<(String, Option<[u8; 32]>)>;

/// One document of a source.
#[derive(Clone, Copy)]
pub struct Offer<'a> {
    pub position: Position,
    /// The index of its root among the listing's.
    pub root: usize,
    pub item: &'a Item,
    /// False if the item is known only from the cache.
    pub is_opened: bool,
    /// Only the last message of a file can be in the middle of being written.
    pub is_last: bool,
}

/// The index of a document's file in its source, and the document's index in that file.
pub type Position = (usize, usize);

/// How the differences between a listing and a ledger are settled.
#[derive(Clone, Copy, Debug)]
pub enum Policy {
    /// The collection follows the source.
    Sync {
        /// A changed file takes the place of its earlier version, which is otherwise kept.
        replace: bool,
        /// Documents that the source no longer has are deleted.
        delete: bool,
        /// They are deleted even if that looks like a mistake.
        force: bool,
    },
    /// The collection gains what it lacks. No stored document changes its name, and none is deleted.
    Add {
        /// A changed file takes the place of the stored one, where it is otherwise refused.
        replace: bool,
        /// A document that is replaced moves to the group that the source gives it.
        regroup: bool,
    },
}

/// What the planner must know before it can go on.
#[derive(Debug)]
pub enum Question {
    /// What do the roots that were not listed have to do with these stored items?
    Claims(Vec<usize>),
    /// Is one of these stored items the beginning of one of its offered ones, or the other way round?
    Tears(Vec<(usize, Vec<Position>)>),
    /// Do these files, which are known from the cache, still have those documents?
    Open(Vec<usize>),
    /// What does the source have now, before anything is deleted?
    LookAgain,
    /// Which holds keep these stored items?
    Holds(Vec<usize>),
}

/// The answers to the questions so far, but for [`Question::Open`], whose answer is a new listing.
#[derive(Default)]
pub struct Answers {
    pub claims: HashMap<usize, Claims>,
    pub tears: Option<Vec<Tear>>,
    pub second_look: Option<SecondLook>,
    /// The names of the holds on each stored item.
    pub holds: HashMap<usize, Vec<String>>,
    /// The offered documents that have their stored namesake's content in another form: a message with
    /// other flags in a file of its own, or a row whose date is read otherwise. Only `add` compares so.
    pub in_other_form: HashSet<Position>,
}

/// The claim of each other root that has one on a stored item, with the root's index in the ledger.
pub type Claims = Vec<(usize, Claim)>;

/// A stored and an offered item that are one message, which was being written when one of them was read.
#[derive(Clone, Copy)]
pub struct Tear {
    pub stored: usize,
    pub offered: Position,
    /// False if the stored one is whole, and the file is being written now.
    pub is_stored_torn: bool,
}

/// What listing the source again, until it stood still, has shown.
#[derive(Default)]
pub struct SecondLook {
    /// For each further listing, the items of the files that had changed.
    pub changes: Vec<Vec<Item>>,
    /// False if the source never stood still, or a mailbox was locked.
    pub is_settled: bool,
    /// The folders that had no entry at all.
    pub empty_folders: Vec<Name>,
    /// The files that may be in the middle of a rewrite.
    pub recently_written: Vec<Name>,
}

/// Why the planner has no plan.
#[derive(Debug)]
pub enum Stop {
    Ask(Question),
    Refuse(Error),
}

/// What to store and delete, and what there is to say of the rest.
#[derive(Default)]
pub struct Plan {
    pub steps: Vec<Step>,
    /// The stored items that go with nothing in their place, ascending.
    pub deleted: Vec<usize>,
    /// Whether the source is known to have lost documents, even if they turn out to have moved.
    pub has_missing: bool,
    /// How many stored items stay although the source does not have them.
    pub kept: u64,
    /// How many of those were to be deleted, and why they are not.
    pub spared: BTreeMap<Doubt, u64>,
    /// How many offered documents are stored as they are.
    pub unchanged: u64,
    /// The offered documents that are not in the collection and stay out, and why.
    pub omitted: Vec<(Position, Omission)>,
    /// How many stay in another group than the source gives them.
    pub in_other_groups: u64,
    /// The new names of the offered documents whose own were taken.
    pub renamed: Vec<Name>,
    /// The stored items that would have been destroyed, each with the names of the holds that keep it.
    pub held: Vec<(usize, Vec<String>)>,
    /// The stored items that are stored anew, each with the names of the holds that it must stay under.
    pub pinned: Vec<(usize, Vec<String>)>,
}

/// Why an offered document is not stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Omission {
    /// It was deleted or erased on purpose.
    Barred,
    /// It has the name of a document that was moved out of its group.
    Withheld,
    /// It would take the place of a document that is under a hold.
    Held,
    EmptyMailbox,
    /// It is a deleted copy of a message that is stored, or will be.
    DeletedCopy,
}

/// One document that is to be stored.
pub struct Step {
    /// `None` if its bytes are those of the item that it replaces.
    pub offered: Option<Position>,
    /// The document, under the name and in the group that it is to have.
    pub item: Item,
    /// The stored item that then goes.
    pub replaces: Option<usize>,
}

impl Step {
    /// The step that stores a stored document again, so that its entry in the ledger can change.
    fn refiling(old: Stored<'_>) -> Self {
        Self { offered: None, item: old.item.clone(), replaces: Some(old.index) }
    }

    /// The step that makes a stored document an earlier version, which gets a number.
    fn earlier_version(old: Stored<'_>) -> Self {
        let mut step = Self::refiling(old);
        step.item.filing = Filing { is_replaced: true, ..step.item.filing };
        step
    }

    /// Whether the document keeps its name, its group and its bytes.
    pub fn is_refiling(&self, ledger: &Ledger) -> bool {
        let stays = |old: &Item| old.name == self.item.name && old.group == self.item.group;
        self.offered.is_none() && self.replaces.is_some_and(|old| stays(&ledger.items[old]))
    }

    fn changes_only_flags(&self, ledger: &Ledger) -> bool {
        let is_alike = |old: &Item| {
            old.filing == self.item.filing
                && self.item.print == Print { flags: self.item.print.flags, ..old.print }
        };
        self.is_refiling(ledger) && self.replaces.is_some_and(|old| is_alike(&ledger.items[old]))
    }
}

/// Decides what must change for a collection to have a source's documents.
pub fn plan(ledger: &Ledger, listing: &Listing<'_>, policy: Policy) -> Result<Plan, Stop> {
    confirm_distinct_names(listing)?;
    let facts = Facts { ledger, listing, policy };
    let pairing::Paired { mut plan, mut unnamed, mut gone, mut locations } = pairing::pair(facts)?;
    unnamed.append(&mut locations.keep_those_located_elsewhere(&mut gone));
    if let Policy::Sync { replace, delete, force } = policy {
        // Only a mirror drops a file's earlier versions.
        let is_mirror = delete && replace;
        let gone =
            if is_mirror { gone } else { versions::without_superseded(gone, ledger, listing) };
        if delete {
            (plan.deleted, plan.spared) = deletion::confirm(gone.clone(), ledger, listing, force)?;
        }
        plan.has_missing = !plan.deleted.is_empty();
        plan.kept = (gone.len() - plan.deleted.len()) as u64;
        // A table's rows are numbered as versions are, and are none.
        if !is_mirror && !listing.has_rows() {
            unnamed.extend(versions::follow_renamed_files(&mut plan.deleted, ledger, listing));
        }
        naming::turn_into_moves(
            plan.steps.iter_mut().chain(&mut unnamed),
            &mut plan.deleted,
            ledger,
        );
    }
    let mut refiled = locations.refile(plan.steps.iter_mut().chain(&mut unnamed), &plan.deleted);
    plan.steps.append(&mut refiled);
    confirm_opened(listing, plan.steps.iter().chain(&unnamed))?;
    holds::respect(&mut plan, &mut unnamed, facts)?;
    plan.renamed = naming::give_free_names(&mut unnamed, &plan.deleted, ledger, listing);
    plan.steps.append(&mut unnamed);
    Ok(plan)
}

fn confirm_distinct_names(listing: &Listing<'_>) -> Result<(), Stop> {
    let mut names = HashSet::default();
    match listing.items().find(|item| !names.insert(&item.name)) {
        Some(item) => Err(Stop::Refuse(hushdex_indexer::Error::SameName(item.name.clone()).into())),
        None => Ok(()),
    }
}

/// A file that has not changed must be opened after all if the collection lacks some of it.
fn confirm_opened<'s>(
    listing: &Listing<'_>,
    steps: impl Iterator<Item = &'s Step>,
) -> Result<(), Stop> {
    let needed = BTreeSet::from_iter(steps.filter_map(|step| Some(step.offered?.0)));
    let unopened = listing.offers.iter().filter(|offer| !offer.is_opened);
    let mut files =
        Vec::from_iter(unopened.map(|it| it.position.0).filter(|it| needed.contains(it)));
    files.dedup();
    if files.is_empty() { Ok(()) } else { Err(Stop::Ask(Question::Open(files))) }
}

impl<'a> Listing<'a> {
    fn items(&self) -> impl Iterator<Item = &'a Item> + Clone {
        self.offers.iter().map(|offer| offer.item)
    }

    fn has_rows(&self) -> bool {
        self.roots.iter().any(|root| root.listing.rows.is_some())
    }
}

impl Ledger {
    /// The indexes of the roots that are not among those of a listing.
    pub fn other_roots<'a>(&'a self, listed: &'a [Root]) -> impl Iterator<Item = usize> + 'a {
        (0..self.roots.len()).filter(|&at| listed.iter().all(|it| it.path != self.roots[at].path))
    }
}

impl Plan {
    /// The stored items that go, whether or not another takes their place.
    pub fn going(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().filter_map(|step| step.replaces).chain(self.deleted.iter().copied())
    }
}
