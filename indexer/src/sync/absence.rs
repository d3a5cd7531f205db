//! Decides which of the documents that a sync did not find are really gone from the files.
//!
//! A listing takes time, and a message that is filed meanwhile can be missed in both its places. An mbox
//! that is being rewritten, or a disk that is not mounted, lacks mail that will be back.

use std::collections::BTreeMap;
use std::time::{Duration, SystemTime};

use foldhash::{HashMap, HashSet};
use hushdex_corpus::{Changes, Name, Rules, Survey};

use super::Request;
use super::files::Files;
use super::item::Item;
use crate::Result;

/// How often the files are surveyed again, in the hope of a moment when nothing changes.
const MOST_LOOKS: usize = 8;
/// A file that was written to within this time may be in the middle of a rewrite.
const REWRITE_TIME: Duration = Duration::from_secs(60);

/// Why documents that were not found are kept all the same.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Doubt {
    /// The files never stood still, or a mailbox is locked.
    Busy,
    /// This folder had them, and has no entry at all now.
    EmptyFolder(Name),
    /// This mbox, table or archive had them, and has just lost over half of its documents.
    ShrunkFile(Name),
}

/// The stored items that the files lack, by their indexes, and what speaks against deleting them.
pub struct Absence<'a> {
    stored: &'a [Item],
    pub missing: Vec<usize>,
    /// How many are kept for each reason.
    pub spared: BTreeMap<Doubt, u64>,
    /// The doubt about each folder or file, which holds for all the documents below it.
    doubts: HashMap<Name, Doubt>,
}

impl<'a> Absence<'a> {
    /// Looks at the files again until they stand still, and keeps only what is missing every time.
    pub fn confirm(stored: &'a [Item], missing: Vec<usize>, files: &Files<'_>) -> Result<Self> {
        let (spared, doubts) = Default::default();
        let mut absence = Self { stored, missing, spared, doubts };
        if absence.missing.is_empty() {
            return Ok(absence);
        }
        let (request, first_missing) = (files.request, absence.missing.clone());
        absence.note_doubts(files, request.survey, &first_missing);
        let (mut last, mut is_locked) = (None::<Survey>, files.met_locked_mailbox());
        for _ in 0..MOST_LOOKS {
            if is_locked {
                break;
            }
            let changes = last.as_ref().unwrap_or(request.survey).look_again(request.options)?;
            if changes.is_quiet {
                absence.note_doubts(files, &changes.survey, &first_missing);
                return Ok(absence);
            }
            is_locked = absence.read(&changes, request, files.reading.rules())?;
            last = Some(changes.survey);
        }
        absence.spare(|_| Some(Doubt::Busy));
        Ok(absence)
    }

    /// Keeps what an empty folder or a file that has just shrunk may get back. While one mbox is in doubt,
    /// a message that has left another may have been filed into it.
    pub fn spare_doubtful(&mut self) {
        let doubts = std::mem::take(&mut self.doubts);
        let of_any_mbox = doubts.values().filter(|it| !matches!(it, Doubt::EmptyFolder(_))).min();
        self.spare(|item| {
            let own = item.holders().find_map(|holder| doubts.get(&Name::from(holder)));
            own.or(of_any_mbox.filter(|_| item.is_in_mbox())).cloned()
        });
    }

    pub fn items(&self) -> Vec<&'a Item> {
        self.missing.iter().map(|&at| &self.stored[at]).collect()
    }

    /// Takes whatever the changed files have off the list. Returns whether one of them was locked.
    fn read(&mut self, changes: &Changes, request: &Request<'_>, rules: Rules) -> Result<bool> {
        let request = Request { survey: &changes.survey, ..*request };
        let mut files = Files::new(&request, rules, None);
        files.read(&changes.files)?;
        let contents: HashSet<_> = files.items().map(|(_, item)| item.print.content).collect();
        // An editor may save a file by removing it first.
        let present = files.present();
        self.missing.retain(|&at| {
            let item = &self.stored[at];
            !contents.contains(&item.print.content) && !present.have_superseded(item)
        });
        Ok(files.met_locked_mailbox())
    }

    /// `files` and `missing` are as the first look found them. `survey` may be a later one.
    fn note_doubts(&mut self, files: &Files<'_>, survey: &Survey, missing: &[usize]) {
        for folder in survey.empty_folders() {
            let holder = if files.request.has_free_names() { "".into() } else { folder.clone() };
            self.doubts.insert(holder, Doubt::EmptyFolder(folder));
        }
        let recent: HashSet<_> = survey.written_since(SystemTime::now() - REWRITE_TIME).collect();
        // An mbox may be away for a moment while its lock is held.
        let locked = recent.iter().filter_map(|file| file.as_bytes().strip_suffix(b".lock"));
        let locked = locked.map(Name::from).collect();
        let mail = self.stored.iter().filter(|item| item.is_in_mbox());
        let locked = count_within(&locked, mail).into_keys();
        self.doubts.extend(locked.map(|mbox| (mbox.clone(), Doubt::Busy)));
        let present = files.present();
        let is_no_version = |item: &&Item| item.print.is_message || !present.have_superseded(item);
        let has = count_within(&recent, files.items().map(|(_, item)| item));
        let missing = missing.iter().map(|&at| &self.stored[at]);
        let lost = count_within(&recent, missing.filter(is_no_version));
        for (file, had) in count_within(&recent, self.stored.iter().filter(is_no_version)) {
            let [has, lost] = [&has, &lost].map(|counts| counts.get(file).copied().unwrap_or(0));
            if 2 * lost > had || 2 * has < had {
                self.doubts.insert(file.clone(), Doubt::ShrunkFile(file.clone()));
            }
        }
    }

    fn spare(&mut self, doubt: impl Fn(&Item) -> Option<Doubt>) {
        self.missing.retain(|&at| {
            let doubt = doubt(&self.stored[at]);
            doubt.map(|doubt| *self.spared.entry(doubt).or_default() += 1).is_none()
        });
    }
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
