//! The items of each file: from the cache while its stamp is the same, or else from the file.

use std::collections::BTreeMap;
use std::io;
use std::ops::Range;

use foldhash::{HashMap, HashSet};
use hushdex_client::owner::Cache;
use hushdex_corpus::{Document, Entry, Grouping, Listed, Name, Root, Rules, Source, Stamp};
use hushdex_scheme::Digest;
use rayon::prelude::*;

use super::item::Item;
use super::reading::Reading;
use super::versions::PresentFiles;
use super::{Report, Request};
use crate::{Error, Result, Stage};

/// An item's file, and its position there.
pub type Position = (usize, usize);

/// For each file: its root and path, its stamp and its items.
type Cached<Path, Items> = Vec<(usize, Path, Stamp, Items)>;

/// The group and content of each item in the cache whose file has changed, gone or been regrouped.
type Former = HashSet<(String, [u8; 32])>;

pub struct Files<'a> {
    pub request: &'a Request<'a>,
    pub reading: Reading,
    /// For each file of the survey.
    known: Vec<Known>,
    failures: Vec<hushdex_corpus::Error>,
    former: Former,
}

#[derive(Default)]
struct Known {
    items: Vec<Item>,
    /// False until it is found in the cache, or read with nothing left out.
    is_whole: bool,
    /// If it has been opened: each item's entry in the reading.
    entries: Option<Vec<usize>>,
}

/// A file that has been listed, and its entries in the reading.
pub struct Opened {
    file: usize,
    entries: Range<usize>,
    is_whole: bool,
}

impl<'a> Files<'a> {
    pub fn new(request: &'a Request<'a>, rules: Rules, cache: Option<&Cache>) -> Self {
        let survey = request.survey;
        let cached = cache.and_then(|cache| super::read(cache, &cache_name(request, "files")));
        let cached = cached.filter(|(setting, _)| *setting == self::setting(request, rules));
        let (_, cached): (Digest, Cached<Vec<u8>, Vec<Item>>) = cached.unwrap_or_default();
        let mut known = Vec::from_iter(survey.files.iter().map(|_| Known::default()));
        let mut former = HashSet::default();
        if !cached.is_empty() {
            let positions = survey
                .files
                .iter()
                .enumerate()
                .map(|(at, file)| ((file.root, survey.path_of(file)), at));
            let positions: HashMap<_, _> = positions.collect();
            for (root, path, stamp, mut items) in cached {
                let at = positions
                    .get(&(root, &path[..]))
                    .filter(|&&at| survey.files[at].stamp == Some(stamp));
                if let Some(&at) = at.filter(|_| regroup(request, &mut items, &mut former)) {
                    known[at] = Known { items, is_whole: true, entries: None };
                } else {
                    former.extend(items.into_iter().map(|item| (item.group, item.print.content)));
                }
            }
        }
        Self { request, reading: Reading::new(rules), known, failures: Vec::new(), former }
    }

    /// Whether these paths are known to have had such a document.
    pub fn had(&self, item: &Item) -> bool {
        self.former.contains(&(item.group.clone(), item.print.content))
    }

    pub fn changed(&self) -> Vec<usize> {
        (0..self.known.len()).filter(|&file| !self.known[file].is_whole).collect()
    }

    /// Finds the documents of some files, which must ascend.
    pub fn list(&mut self, files: &[usize]) -> Result<Vec<Opened>> {
        let Request { survey, listing, options, .. } = self.request;
        let (corpus, listed) =
            survey.list(files, self.reading.rules(), listing.date_order, options)?;
        let start = self.reading.push(corpus);
        let opened = |(&file, Listed { entries, is_whole })| Opened {
            file,
            entries: start + entries.start..start + entries.end,
            is_whole,
        };
        Ok(files.iter().zip(listed).map(opened).collect())
    }

    /// Lists some files, and takes the prints of their documents.
    pub fn read(&mut self, files: &[usize]) -> Result<()> {
        let (start, progress) = (self.reading.entries().len(), self.request.progress);
        let opened = self.list(files)?;
        let entries = start..self.reading.entries().len();
        progress.start(Stage::Opening, entries.len() as u64);
        let failure = |entry| {
            progress.advance(1);
            self.reading.record(entry).err()
        };
        self.failures.par_extend(entries.into_par_iter().filter_map(failure));
        self.note_items(opened);
        Ok(())
    }

    /// Their documents must have been read.
    pub fn note_items(&mut self, opened: Vec<Opened>) {
        for Opened { file, entries, is_whole } in opened {
            let item = |entry| {
                let Entry { name, group, .. } = &self.reading.entries()[entry];
                Some((
                    Item {
                        name: name.clone(),
                        group: group.to_string(),
                        print: self.reading.print(entry)?,
                    },
                    entry,
                ))
            };
            let (items, read): (Vec<_>, Vec<_>) = entries.clone().filter_map(item).unzip();
            self.known[file] = Known {
                is_whole: is_whole && items.len() == entries.len(),
                items,
                entries: Some(read),
            };
        }
    }

    /// Each with its file, and its position there.
    pub fn items(&self) -> impl Iterator<Item = (Position, &Item)> {
        let known = self.known.iter().enumerate();
        known.flat_map(|(file, known)| {
            known.items.iter().enumerate().map(move |(at, item)| ((file, at), item))
        })
    }

    pub fn present(&self) -> PresentFiles<'_> {
        PresentFiles::of(self.items().map(|(_, item)| item))
    }

    /// As [`Self::items`], if no two have one name.
    pub fn offered(&self) -> Result<Vec<(Position, &Item)>> {
        let mut names = HashSet::default();
        match self.items().find(|(_, item)| !names.insert(&item.name)) {
            Some((_, item)) => Err(Error::SameName(item.name.clone())),
            None => Ok(self.items().collect()),
        }
    }

    /// The files of these items that have not been opened, ascending.
    pub fn unopened(&self, items: impl Iterator<Item = Position>) -> Vec<usize> {
        let unopened = items.filter(|&position| !self.is_opened(position));
        let mut files = Vec::from_iter(unopened.map(|(file, _)| file));
        files.sort_unstable();
        files.dedup();
        files
    }

    pub fn is_opened(&self, (file, _): Position) -> bool {
        self.known[file].entries.is_some()
    }

    /// Whether no item follows this one in its file.
    pub fn is_last(&self, (file, at): Position) -> bool {
        at + 1 == self.known[file].items.len()
    }

    /// Where an item of an opened file is in the reading.
    pub fn entry(&self, (file, at): Position) -> usize {
        self.known[file].entries.as_ref().expect("it was opened")[at]
    }

    /// Reads an item of an opened file again. `None` if the file has changed since.
    pub fn document(&self, position: Position) -> Option<Document> {
        self.reading.read(self.entry(position)).ok()
    }

    /// Whether a mail program kept one of the opened files locked. It may be moving mail into it.
    pub fn met_locked_mailbox(&self) -> bool {
        let mut errors = self.reading.corpora.iter().flat_map(|corpus| &corpus.skipped);
        errors.any(hushdex_corpus::Error::is_locked_mailbox)
    }

    /// The starts of the names that what could not be read may have. Rows may have any.
    pub fn doubtful(&self) -> Vec<Name> {
        let survey = self.request.survey;
        let partial = survey.files.iter().zip(&self.known).filter(|(_, known)| !known.is_whole);
        let starts = partial.map(|(file, _)| survey.path_of(file).into()).chain(survey.unseen());
        starts.map(|start| if self.request.has_free_names() { "".into() } else { start }).collect()
    }

    /// The given paths, with their items and with these documents that are yet to be read.
    pub fn roots(&self, opened: &[Opened]) -> Vec<Root> {
        let Request { survey, listing, .. } = self.request;
        let mut documents = vec![Vec::new(); survey.roots.len()];
        for ((file, _), item) in self.items() {
            documents[survey.files[file].root].push((&item.name, item.print.is_empty()));
        }
        for Opened { file, entries, .. } in opened {
            let entries = self.reading.entries()[entries.clone()].iter();
            documents[survey.files[*file].root]
                .extend(entries.map(|entry| (&entry.name, entry.size == 0)));
        }
        survey
            .roots
            .iter()
            .zip(documents)
            .map(|(path, documents)| Root::new(path, listing, documents.into_iter()))
            .collect()
    }

    /// Hands over what there is to say of the files.
    pub fn tell(&mut self, report: &mut Report) {
        report.listed = std::mem::take(&mut self.reading.corpora);
        report
            .listed
            .iter_mut()
            .for_each(|corpus| report.remarks.skipped.append(&mut corpus.skipped));
        report.remarks.skipped.append(&mut self.failures);
    }

    pub fn remember(&self, cache: &Cache) -> io::Result<()> {
        let survey = self.request.survey;
        let whole = survey.files.iter().zip(&self.known).filter(|(_, known)| known.is_whole);
        let cached = whole.filter_map(|(file, known)| {
            Some((file.root, survey.path_of(file), file.stamp?, &known.items))
        });
        let cached: Cached<&[u8], &Vec<Item>> = cached.collect();
        super::write(
            cache,
            &cache_name(self.request, "files"),
            &(setting(self.request, self.reading.rules()), cached),
        )
    }
}

/// Where a name alone gives the group, another grouping costs no reading. False if it gives none.
fn regroup(request: &Request<'_>, items: &mut [Item], former: &mut Former) -> bool {
    let mut regroup = |item: &mut Item| {
        let group = request.options.grouping.group_of(&item.name).ok()?;
        let before = std::mem::replace(&mut item.group, group);
        former.extend((before != item.group).then_some((before, item.print.content)));
        Some(())
    };
    needs_files_for_groups(request) || items.iter_mut().all(|item| regroup(item).is_some())
}

/// Whether groups depend on what the files are: on their columns, or on which are mboxes and Maildirs.
fn needs_files_for_groups(request: &Request<'_>) -> bool {
    request.listing.rows.is_some() || matches!(request.options.grouping, Grouping::TopFolder)
}

/// Each set of paths has files of its own in the cache.
pub fn cache_name(request: &Request<'_>, what: &str) -> String {
    let roots = request
        .survey
        .roots
        .iter()
        .map(|root| (Root::name_of(root), root.is_file().then(|| root.file_name())));
    format!("{what} 1 {:?}", Vec::from_iter(roots))
}

/// Of all that decides a file's items, apart from the file.
fn setting(request: &Request<'_>, rules: Rules) -> Digest {
    let (rows, date_order) = (&request.listing.rows, request.listing.date_order);
    let grouping = needs_files_for_groups(request).then(|| grouping(request));
    Digest::of("setting", &[&super::to_bytes(&(rules as u32, rows, date_order, grouping))])
}

fn grouping(request: &Request<'_>) -> Vec<u8> {
    match &request.options.grouping {
        Grouping::Listed { groups, .. } => super::to_bytes(&BTreeMap::from_iter(groups)),
        other => format!("{other:?}").into(),
    }
}

/// Of the options, and of every path and stamp. `None` if something may have changed unseen.
pub fn digest(request @ Request { survey, listing, .. }: &Request<'_>) -> Option<Digest> {
    let of_some = |files: &[hushdex_corpus::SourceFile]| {
        let files = files.iter().map(|file| Some((file.root, survey.path_of(file), file.stamp?)));
        Some(Digest::of("files", &[&super::to_bytes(&files.collect::<Option<Vec<_>>>()?)]).0)
    };
    let parts: Vec<_> = survey.files.par_chunks(4096).map(of_some).collect::<Option<_>>()?;
    let parts = [parts.as_flattened(), &super::to_bytes(listing), &grouping(request)];
    survey.skipped.is_empty().then(|| Digest::of("survey", &parts))
}
