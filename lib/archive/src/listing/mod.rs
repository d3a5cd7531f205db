//! Makes the planner's listing of a source. Each file's documents come from the cache while its stamp is
//! the same, and otherwise from the file.

mod reading;

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use foldhash::HashMap;
use hushdex_corpus::{Document, Name};
use hushdex_indexer::{Progress, Stage};
use hushdex_reader::owner::Cache;
use hushdex_scheme::Digest;
use hushdex_sources::{
    Account, Documents, Entry, Grouping, LeftOut, Opened, PassedOver, Root, Source, Stamp,
};
use rayon::prelude::*;

pub use self::reading::Reading;
use crate::plan::{Answers, Former, Home, Item, Ledger, Listing, Offer, Omission, Plan, Position};
use crate::{Remarks, Result, cache};

/// For each file: its root and location, its stamp, its documents, their checksums if it is an mbox, and what else it holds.
type Cached<Location, Items, Checksums> = Vec<(usize, Location, Stamp, Items, Checksums, LeftOut)>;

/// What each file of a source holds, as far as that is known. A *file* is any item of the source.
pub struct Contents<'a> {
    pub source: &'a dyn Source,
    pub reading: Reading,
    /// Why each document that was left out could not be read.
    pub failures: Vec<hushdex_sources::Error>,
    files: Vec<FileContents>,
    /// The cached documents whose files have changed, gone or been regrouped.
    former: Former,
    /// The cached messages of each mbox that has changed, with their checksums, by the mbox's location.
    of_changed_mboxes: HashMap<Vec<u8>, (Vec<Item>, Vec<u64>)>,
}

#[derive(Default)]
struct FileContents {
    items: Vec<Item>,
    /// For an mbox, the checksum of each item's bytes.
    checksums: Box<[u64]>,
    left_out: LeftOut,
    /// False until the file is found in the cache, or read with nothing left out.
    is_whole: bool,
    /// If the file has been opened: each item's entry in the reading.
    entries: Option<Vec<usize>>,
}

/// A file whose documents have been found, with their entries in the reading.
pub struct OpenFile {
    file: usize,
    entries: Range<usize>,
    left_out: LeftOut,
}

impl<'a> Contents<'a> {
    /// Knows nothing of any file yet.
    pub fn new(source: &'a dyn Source) -> Self {
        let files = (0..source.item_count()).map(|_| FileContents::default()).collect();
        let (reading, failures, former, of_changed_mboxes) = Default::default();
        Self { source, reading, failures, files, former, of_changed_mboxes }
    }

    /// Knows the files that have not changed since they were cached.
    pub fn cached(source: &'a dyn Source, cache: &Cache) -> Self {
        let mut contents = Self::new(source);
        let cached = cache::read::<(Digest, Cached<Vec<u8>, Vec<Item>, Vec<u64>>)>(
            cache,
            &file_name(source),
        );
        let Some((_, cached)) = cached.filter(|(cached, _)| *cached == setting(source)) else {
            return contents;
        };
        let listed = (0..source.item_count()).map(|file| (source.item(file), file));
        let listed =
            HashMap::from_iter(listed.map(|(it, file)| ((it.root, it.location, it.stamp), file)));
        for (root, location, stamp, mut items, checksums, left_out) in cached {
            let file = listed.get(&(root, &location[..], Some(stamp)));
            if let Some(&file) = file.filter(|_| contents.regroup(&mut items)) {
                let checksums = checksums.into();
                contents.files[file] =
                    FileContents { items, checksums, left_out, is_whole: true, entries: None };
            } else {
                contents.former.extend(items.iter().map(|it| (it.group.clone(), it.print.content)));
                if !checksums.is_empty() {
                    contents.of_changed_mboxes.insert(location, (items, checksums));
                }
            }
        }
        contents
    }

    /// Also knows each message that the ledger has under the very name that the source gives it. So neither new
    /// flags nor a lost cache make a sync fetch a message again.
    pub fn recall_stored(&mut self, ledger: &Ledger) {
        let unknown = self.unknown().into_iter();
        let outlines =
            Vec::from_iter(unknown.filter_map(|file| Some((file, self.source.outline(file)?))));
        let mut prints = HashMap::default();
        for item in ledger.items.iter().filter(|_| !outlines.is_empty()) {
            let others = item.filing.other_locations.iter().map(|location| &location.name);
            prints.extend(
                [&item.name].into_iter().chain(others).map(|name| (Home::of(name), item.print)),
            );
        }
        for (file, outline) in &outlines {
            if let Some(print) = prints.get(&Home::of(&outline.name))
                && let Ok(group) = self.source.grouping().group_of(&outline.name)
            {
                let items = vec![Item::new(outline.name.clone(), group, print.marked_as(outline))];
                self.files[*file] =
                    FileContents { items, is_whole: true, ..FileContents::default() };
            }
        }
    }

    /// Gives cached items the groups that their names give now. False if a name gives none.
    fn regroup(&mut self, items: &mut [Item]) -> bool {
        for item in items.iter_mut().filter(|_| self.source.groups_by_name()) {
            let Ok(group) = self.source.grouping().group_of(&item.name) else { return false };
            let before = std::mem::replace(&mut item.group, group);
            self.former.extend((before != item.group).then_some((before, item.print.content)));
        }
        true
    }

    /// The files that are not known whole.
    pub fn unknown(&self) -> Vec<usize> {
        (0..self.files.len()).filter(|&file| !self.files[file].is_whole).collect()
    }

    /// Finds the documents of some files, which must ascend, and reads none of them yet.
    pub fn open(&mut self, files: &[usize]) -> Result<Vec<OpenFile>> {
        let (corpus, opened) = self.source.open(files)?;
        let start = self.reading.push(corpus);
        let roots = self.source.roots();
        let open_file = |(&file, Opened { entries, left_out })| {
            let entries = start + entries.start..start + entries.end;
            self.reading.note_source(entries.start, &roots[self.source.item(file).root].path);
            OpenFile { file, entries, left_out }
        };
        Ok(files.iter().zip(opened).map(open_file).collect())
    }

    /// Opens some files, and takes the prints of their documents.
    pub fn read(&mut self, files: &[usize], progress: &dyn Progress) -> Result<()> {
        let opened = self.open(files)?;
        self.read_opened(opened, progress);
        Ok(())
    }

    /// Takes the prints of the documents of the files that were opened last.
    pub fn read_opened(&mut self, opened: Vec<OpenFile>, progress: &dyn Progress) {
        let end = self.reading.entries().len();
        let entries = opened.first().map_or(end, |file| file.entries.start)..end;
        opened.iter().for_each(|file| self.recall_prints(file));
        let entries = Vec::from_iter(entries.filter(|&entry| self.reading.print(entry).is_none()));
        progress.start(Stage::Opening, entries.len() as u64);
        let failure = |entry| {
            progress.advance(1);
            self.reading.record(entry).err()
        };
        self.failures.par_extend(entries.into_par_iter().filter_map(failure));
        self.note_items(opened);
    }

    /// Gives each message of an mbox its cached print, if it has the number and the bytes that it had. So mail
    /// that was appended is all that is read again.
    fn recall_prints(&mut self, OpenFile { file, entries, .. }: &OpenFile) {
        let Some((items, checksums)) =
            self.of_changed_mboxes.remove(self.source.item(*file).location)
        else {
            return;
        };
        for ((item, checksum), entry) in items.into_iter().zip(checksums).zip(entries.clone()) {
            if self.reading.entries()[entry].name == item.name
                && self.reading.checksum_in_mbox(entry) == Some(checksum)
            {
                self.reading.set_print(entry, item.print);
            }
        }
    }

    /// Notes the documents of opened files. One that could not be read is left out.
    pub fn note_items(&mut self, opened: Vec<OpenFile>) {
        for OpenFile { file, entries, mut left_out } in opened {
            let item = |entry| {
                let Entry { name, group, .. } = &self.reading.entries()[entry];
                let print = self.reading.print(entry)?;
                Some((Item::new(name.clone(), group.to_string(), print), entry))
            };
            // Most files have one document, and a growing list would take room for four.
            let mut both = (Vec::with_capacity(entries.len()), Vec::with_capacity(entries.len()));
            both.extend(entries.clone().filter_map(item));
            let (items, read) = both;
            left_out.failed += (entries.len() - items.len()) as u32;
            let is_whole = left_out.failed == 0;
            let checksums =
                read.iter().map_while(|&entry| self.reading.checksum_in_mbox(entry)).collect();
            self.files[file] =
                FileContents { items, checksums, left_out, is_whole, entries: Some(read) };
        }
    }

    pub fn items(&self) -> impl Iterator<Item = &Item> {
        self.files.iter().flat_map(|file| &file.items)
    }

    pub fn offers(&self) -> impl Iterator<Item = Offer<'_>> {
        self.files.iter().enumerate().flat_map(|(file, FileContents { items, entries, .. })| {
            let root = self.source.item(file).root;
            items.iter().enumerate().map(move |(at, item)| Offer {
                root,
                position: (file, at),
                item,
                is_opened: entries.is_some(),
                is_last: at + 1 == items.len(),
            })
        })
    }

    pub fn listing<'l>(&'l self, answers: &'l Answers) -> Listing<'l> {
        let roots = self.roots(&[]);
        let partial = self.unknown().into_iter().map(|file| self.source.item(file).location.into());
        let mut unlisted =
            Vec::from_iter(partial.chain(self.source.unlisted().into_iter().map(|(_, name)| name)));
        // Rows that a column names may have any name.
        if !unlisted.is_empty() && roots.iter().any(|root| root.listing.has_free_names()) {
            unlisted = vec![Name::from("")];
        }
        unlisted.sort();
        unlisted.dedup_by(|later, first| later.as_bytes().starts_with(first.as_bytes()));
        Listing { offers: self.offers().collect(), roots, unlisted, former: &self.former, answers }
    }

    /// The source's roots, with their known documents and these that are yet to be read. Every document counts as
    /// archived.
    pub fn roots(&self, unread: &[OpenFile]) -> Vec<Root> {
        let mut roots = self.source.roots();
        roots.iter_mut().for_each(|root| root.account = Account::opened());
        self.source.unlisted().into_iter().for_each(|(root, _)| roots[root].account.failed += 1);
        for (file, FileContents { items, left_out, .. }) in self.files.iter().enumerate() {
            let documents = items.iter().map(|item| (&item.name, item.print.is_empty()));
            count(&mut roots[self.source.item(file).root], documents, left_out);
        }
        for OpenFile { file, entries, left_out } in unread {
            let documents =
                self.reading.entries()[entries.clone()].iter().map(|it| (&it.name, it.size == 0));
            count(&mut roots[self.source.item(*file).root], documents, left_out);
        }
        roots
    }

    /// The source's roots, with the accounts that they have once a plan is carried out.
    pub fn roots_after(&self, plan: &Plan) -> Vec<Root> {
        let mut roots = self.roots(&[]);
        for &((file, _), omission) in &plan.omitted {
            let account = &mut roots[self.source.item(file).root].account;
            account.archived -= 1;
            match omission {
                Omission::Barred => account.deleted += 1,
                Omission::Withheld | Omission::Held => account.failed += 1,
                Omission::EmptyMailbox => account.pass_over(PassedOver::EmptyMailbox, 1),
                Omission::DeletedCopy => account.pass_over(PassedOver::DeletedCopy, 1),
            }
        }
        roots
    }

    /// The names of the documents that a plan leaves out for this reason.
    pub fn omitted(&self, plan: &Plan, reason: Omission) -> Vec<Name> {
        let own = plan.omitted.iter().filter(|(_, omission)| *omission == reason);
        own.map(|&((file, at), _)| self.files[file].items[at].name.clone()).collect()
    }

    /// Where a document of an opened file is in the reading.
    pub fn entry(&self, (file, at): Position) -> usize {
        self.files[file].entries.as_ref().expect("the file was opened")[at]
    }

    /// Whether no document follows this one in its file.
    pub fn is_last(&self, (file, at): Position) -> bool {
        at + 1 == self.files[file].items.len()
    }

    /// Reads a document of an opened file again. `None` if the file has changed since.
    pub fn document(&self, position: Position) -> Option<Document> {
        self.reading.read(self.entry(position)).ok()
    }

    /// Whether mail that seems to be gone may be in an opened file that could not be read.
    pub fn may_hide_mail(&self) -> bool {
        self.reading.corpora.iter().any(|corpus| corpus.may_hide_mail)
    }

    /// What a build had to say, with all that was left out before it.
    pub fn remarks(&self, built: hushdex_indexer::Remarks) -> Remarks {
        let mut remarks = Remarks::of_build(built).with_listing(self.source, &self.reading.corpora);
        remarks.skipped.extend(self.failures.iter().map(ToString::to_string));
        remarks
    }

    pub fn remember(&self, cache: &Cache) -> io::Result<()> {
        let whole = self.files.iter().enumerate().filter(|(_, contents)| contents.is_whole);
        let cached = whole.filter_map(|(file, contents)| {
            let item = self.source.item(file);
            let FileContents { items, checksums, left_out, .. } = contents;
            Some((item.root, item.location, item.stamp?, items, &**checksums, *left_out))
        });
        let cached: Cached<&[u8], &Vec<Item>, &[u64]> = cached.collect();
        cache::write(cache, &file_name(self.source), &(setting(self.source), cached))
    }
}

/// Counts one file's documents, each with whether it is empty, and all else that the file holds.
fn count<'n>(
    root: &mut Root,
    documents: impl Iterator<Item = (&'n Name, bool)>,
    left_out: &LeftOut,
) {
    for (name, is_empty) in documents {
        root.count(name, is_empty);
        root.account.archived += 1;
    }
    root.account.pass_over(PassedOver::Hushdex, left_out.ours.into());
    root.account.pass_over(PassedOver::MailProgram, left_out.mail_programs.into());
    root.account.failed += u64::from(left_out.failed);
}

fn file_name(source: &dyn Source) -> String {
    format!("files 1 {}", source.cache_name())
}

/// A digest of all that decides a file's documents, apart from the file.
fn setting(source: &dyn Source) -> Digest {
    let grouping = if source.groups_by_name() { Vec::new() } else { grouping(source) };
    Digest::of("setting", &[&source.setting(), &grouping])
}

fn grouping(source: &dyn Source) -> Vec<u8> {
    match source.grouping() {
        Grouping::Listed { groups, .. } => cache::to_bytes(&BTreeMap::from_iter(groups)),
        other => format!("{other:?}").into(),
    }
}

/// A digest of a source's options, and of every location and stamp. `None` if something may have
/// changed unseen.
pub fn digest(source: &dyn Source) -> Option<Digest> {
    const AT_ONCE: usize = 4096;
    let count = source.item_count();
    let of_some = |part: usize| {
        let items = (part * AT_ONCE..count.min((part + 1) * AT_ONCE)).map(|file| source.item(file));
        let items = items.map(|item| item.stamp.and(Some(item))).collect::<Option<Vec<_>>>()?;
        Some(Digest::of("files", &[&cache::to_bytes(&items)]).0)
    };
    let parts: Vec<_> =
        (0..count.div_ceil(AT_ONCE)).into_par_iter().map(of_some).collect::<Option<_>>()?;
    let parts = [
        parts.as_flattened(),
        &cache::to_bytes(&source.roots()),
        &source.setting(),
        &grouping(source),
    ];
    source.skipped().is_empty().then(|| Digest::of("survey", &parts))
}
