//! Tells a file's earlier versions from documents that are gone. `--delete` keeps the former.

use foldhash::{HashMap, HashSet};
use hushdex_corpus::Name;

use super::facts::Stored;
use super::{Item, Ledger, Listing, Step};

/// The files that are there now, but for tables.
pub struct PresentFiles<'a>(HashMap<&'a [u8], &'a Item>);

impl<'a> PresentFiles<'a> {
    pub fn of(offered: impl Iterator<Item = &'a Item>) -> Self {
        let files = offered.filter(|item| item.print.is_message || !item.print.is_known_by_content);
        Self(files.map(|item| (item.name.file_and_number().0, item)).collect())
    }

    /// Whether the file, mbox or archive that had this stored item is still there, and has been overwritten.
    /// Mail that has made way for other mail is merely gone, and so is that of an emptied mbox.
    pub fn have_superseded(&self, old: &Item) -> bool {
        let has_superseded = |now: &&Item| {
            let is_mail = now.print.is_message || (old.is_in_mbox() && now.print.is_blank());
            !(is_mail && (old.print.is_message || old.print.is_empty()))
        };
        let mut files = old.holders().chain([old.name.as_bytes()]);
        files.any(|file| self.0.get(file).is_some_and(has_superseded))
    }
}

/// Leaves out of `gone` the earlier versions of the files that are still there.
pub fn without_superseded(
    mut gone: Vec<usize>,
    ledger: &Ledger,
    listing: &Listing<'_>,
) -> Vec<usize> {
    if !gone.is_empty() {
        let present = PresentFiles::of(listing.items());
        gone.retain(|&index| !present.have_superseded(&ledger.items[index]));
    }
    gone
}

/// Takes the earlier versions of each renamed file out of `deleted`, and returns the steps that store them
/// under its new name. A file counts as renamed if another of its group has, or had, its newest bytes.
pub fn follow_renamed_files<'a>(
    deleted: &mut Vec<usize>,
    ledger: &'a Ledger,
    listing: &Listing<'a>,
) -> Vec<Step> {
    if deleted.is_empty() {
        return Vec::new();
    }
    let (stored, offered) = (&ledger.items, listing.items());
    let file_of = |item: &'a Item| item.name.file_and_number().0;
    let is_file = |item: &&Item| !item.print.is_message && !item.print.is_blank();
    let staying = (0..stored.len()).filter(|at| deleted.binary_search(at).is_err());
    let files = staying.map(|at| &stored[at]).chain(offered.clone()).filter(is_file);
    let by_bytes: HashMap<_, _> =
        files.map(|file| ((&file.group, &file.print.content), file_of(file))).collect();

    // The newest bytes have the file's own name, unless mail or another path's file holds that.
    let mut by_age =
        Vec::from_iter(deleted.iter().copied().filter(|&at| !stored[at].print.is_message));
    by_age.sort_by_key(|&at| stored[at].name.file_and_number().1.unwrap_or(u64::MAX));
    let newest: HashMap<_, _> = by_age.into_iter().map(|at| (file_of(&stored[at]), at)).collect();

    let mut steps = Vec::new();
    let mut taken: HashSet<_> = offered.map(|new| new.name.clone()).collect();
    deleted.retain(|&at| {
        let old = &stored[at];
        let last = newest.get(file_of(old)).filter(|&&last| last != at);
        let key = last.map(|&last| (&old.group, &stored[last].print.content));
        let Some(&file) = key.and_then(|key| by_bytes.get(&key)) else { return true };
        let mut names = (2..).map(|number| Name::from(file).numbered(number));
        let name = names.find(|name| taken.insert(name.clone())).expect("numbers do not end");
        let mut step = Step::earlier_version(Stored { index: at, item: old });
        step.item.name = name;
        steps.push(step);
        false
    });
    steps
}
