//! Decides which of the documents that a sync did not find are really gone from the source.
//!
//! A listing takes time, and a message that is filed meanwhile can be missed in both its places. An mbox
//! that is being rewritten, or a disk that is not mounted, lacks mail that will be back.

use std::collections::BTreeMap;

use foldhash::{HashMap, HashSet};
use hushdex_corpus::Name;

use super::versions::PresentFiles;
use super::{Item, Ledger, Listing, Question, SecondLook, Stop};
use crate::Error;

/// Why documents that were not found are kept all the same.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Doubt {
    /// The source never stood still, a mailbox is locked, or some mail could not be fetched.
    Busy,
    /// This folder had them, and has no entry at all now.
    EmptyFolder(Name),
    /// This mbox, table or archive had them, and has just lost over half of its documents.
    ShrunkFile(Name),
}

impl std::fmt::Display for Doubt {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Busy => out.write_str(
                "the source kept changing, a mailbox is locked, or some mail could not be fetched, so mail \
                 may only have moved to another folder. The next sync will look again",
            ),
            Self::EmptyFolder(folder) => write!(
                out,
                "the folder {folder:?} has no entry at all, as if its disk were not mounted. If its \
                 documents are meant to go, remove the folder"
            ),
            Self::ShrunkFile(file) => write!(
                out,
                "{file} has lost over half of its documents within the last minute, and may be in \
                 the middle of a rewrite. A later sync will look again"
            ),
        }
    }
}

/// Returns those of the `missing` items that are to be deleted, and how many are spared for each reason.
pub fn confirm(
    mut missing: Vec<usize>,
    ledger: &Ledger,
    listing: &Listing<'_>,
    force: bool,
) -> Result<(Vec<usize>, BTreeMap<Doubt, u64>), Stop> {
    let mut spared = BTreeMap::new();
    if missing.is_empty() {
        return Ok((missing, spared));
    }
    let look = listing.answers.second_look.as_ref().ok_or(Stop::Ask(Question::LookAgain))?;
    let doubts = doubts(&missing, ledger, listing, look);
    for changed in &look.changes {
        drop_those_that_turned_up(&mut missing, ledger, changed);
    }
    if !look.is_settled {
        spared.extend((!missing.is_empty()).then_some((Doubt::Busy, missing.len() as u64)));
        return Ok((Vec::new(), spared));
    }
    if force || missing.is_empty() {
        return Ok((missing, spared));
    }
    if let Some(reason) = sign_of_a_mistake(&missing, ledger, listing) {
        return Err(Stop::Refuse(Error::DoubtfulDeletion(reason)));
    }
    // While one mbox is in doubt, a message that has left another may have been filed into it.
    let of_any_mbox = doubts.values().filter(|it| !matches!(it, Doubt::EmptyFolder(_))).min();
    missing.retain(|&index| {
        let item = &ledger.items[index];
        let own = item.holders().find_map(|holder| doubts.get(&Name::from(holder)));
        let Some(doubt) = own.or(of_any_mbox.filter(|_| item.is_in_mbox())) else { return true };
        *spared.entry(doubt.clone()).or_default() += 1;
        false
    });
    Ok((missing, spared))
}

fn drop_those_that_turned_up(missing: &mut Vec<usize>, ledger: &Ledger, changed: &[Item]) {
    let contents = HashSet::from_iter(changed.iter().map(|item| item.print.content));
    // An editor may save a file by removing it first.
    let present = PresentFiles::of(changed.iter());
    missing.retain(|&index| {
        let item = &ledger.items[index];
        !contents.contains(&item.print.content) && !present.have_superseded(item)
    });
}

/// Describes a listed root that has lost most of its documents, if there is one.
pub fn shrunk_root(ledger: &Ledger, listing: &Listing<'_>) -> Option<String> {
    listing.roots.iter().find_map(|root| {
        match (root.documents, root.documents_among(&ledger.roots)) {
            (0, had) if had > 0 || !root.is_file => Some(format!("{} has no documents", root.path)),
            (left, had) => (2 * left < had)
                .then(|| format!("{} has only {left} of its {had} documents", root.path)),
        }
    })
}

/// A disk that is not mounted, or a path that was forgotten, looks like mail that was deleted.
fn sign_of_a_mistake(missing: &[usize], ledger: &Ledger, listing: &Listing<'_>) -> Option<String> {
    let may_be_elsewhere = |index: &usize| {
        let &(root, _) = listing.answers.claims.get(index)?.first()?;
        let (name, path) = (&ledger.items[*index].name, &ledger.roots[root].path);
        Some(format!("{name} may be from {path}, which was not given or has been renamed"))
    };
    let (count, stored) = (missing.len(), ledger.items.len());
    let are_most = || {
        (2 * count > stored)
            .then(|| format!("{count} of the collection's {stored} documents would be deleted"))
    };
    shrunk_root(ledger, listing)
        .or_else(|| missing.iter().find_map(may_be_elsewhere))
        .or_else(are_most)
}

/// The doubt about each folder or file, which holds for all the documents below it.
fn doubts(
    missing: &[usize],
    ledger: &Ledger,
    listing: &Listing<'_>,
    look: &SecondLook,
) -> HashMap<Name, Doubt> {
    let mut doubts = HashMap::default();
    let has_free_names = listing.roots.iter().any(|root| root.listing.has_free_names());
    for folder in &look.empty_folders {
        let holder = if has_free_names { "".into() } else { folder.clone() };
        doubts.insert(holder, Doubt::EmptyFolder(folder.clone()));
    }

    // An mbox may be away for a moment while its lock is held.
    let recent = HashSet::from_iter(look.recently_written.iter().cloned());
    let locked = recent.iter().filter_map(|file| file.as_bytes().strip_suffix(b".lock"));
    let locked = locked.map(Name::from).collect();
    let mail = ledger.items.iter().filter(|item| item.is_in_mbox());
    doubts.extend(count_within(&locked, mail).into_keys().map(|mbox| (mbox.clone(), Doubt::Busy)));

    let present = PresentFiles::of(listing.items());
    let is_no_version = |item: &&Item| item.print.is_message || !present.have_superseded(item);
    let has = count_within(&recent, listing.items());
    let missing = missing.iter().map(|&index| &ledger.items[index]);
    let lost = count_within(&recent, missing.filter(is_no_version));
    for (file, had) in count_within(&recent, ledger.items.iter().filter(is_no_version)) {
        let [has, lost] = [&has, &lost].map(|counts| counts.get(file).copied().unwrap_or(0));
        if 2 * lost > had || 2 * has < had {
            doubts.insert(file.clone(), Doubt::ShrunkFile(file.clone()));
        }
    }
    doubts
}

/// How many of these items lie within each of these files.
fn count_within<'f, 'i>(
    files: &'f HashSet<Name>,
    items: impl Iterator<Item = &'i Item>,
) -> HashMap<&'f Name, usize> {
    let mut counts = HashMap::default();
    let file_of =
        |item: &Item| item.holders().map(Name::from).find_map(|holder| files.get(&holder));
    items.filter_map(file_of).for_each(|file| *counts.entry(file).or_default() += 1);
    counts
}
