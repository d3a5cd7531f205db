//! Finds the documents under some paths.

mod containers;
mod fence;
mod files;
mod kind;
mod locks;
mod mail_programs;
mod outlook;
mod survey;
mod walk;
mod zips;

use std::collections::HashSet;

use std::io;
use std::path::PathBuf;
use std::sync::Arc;

use hushdex_corpus::{DateOrder, Format, MAX_DOCUMENT, Name};

pub(crate) use self::fence::Fence;
use self::kind::{Kind, Tables};
pub use self::mail_programs::is_maildir_folder;
pub use self::survey::Files;
use crate::corpus::Location;

use crate::groups::Holder;
use crate::{Corpus, Entry, Error, Excess, Grouping, LeftOut, Opened, Result, RootOptions, Source};

/// How some paths are listed.
#[derive(Clone, Default)]
pub struct ListOptions {
    /// What the user said, which a collection remembers with each path.
    pub said: RootOptions,
    /// The grouping that this comes to.
    pub grouping: Grouping,
    /// Files and folders that are never indexed. Key files and stores are also known by sight.
    pub excluded: Vec<PathBuf>,
    /// Whether to follow even a link that leads out of its group.
    pub follow_links: bool,
}

#[derive(Clone)]
struct Found {
    name: Name,
    group: Option<String>,
    holder: Holder,
    size: u64,
    format: Option<Format>,
    location: Location,
    date_order: Option<DateOrder>,
}

impl Found {
    fn new(name: Name, size: u64, location: Location) -> Self {
        let holder = Holder::Folder;
        Self { name, group: None, holder, size, format: None, location, date_order: None }
    }
}

struct Lister<'a> {
    options: &'a ListOptions,
    corpus: Corpus,
    found: Vec<Found>,
    spool_error: Option<Error>,
}

impl Corpus {
    /// Finds all the documents under some paths.
    pub fn list(roots: &[PathBuf], options: &ListOptions) -> Result<Self> {
        let mut files = Files::list(roots, options.clone())?;
        let mut corpus = files.open(&Vec::from_iter(0..files.item_count()))?.0;
        corpus.skipped.splice(..0, files.skipped.drain(..));
        Ok(corpus)
    }
}

impl<'a> Lister<'a> {
    fn new(options: &'a ListOptions, fence: Arc<Fence>) -> Self {
        let mut corpus = Corpus::default();
        corpus.fence = fence;
        Self { options, corpus, found: Vec::new(), spool_error: None }
    }

    /// How many documents have been found, and how much else.
    fn so_far(&self) -> (usize, LeftOut) {
        let Corpus { ours, mail_programs, skipped, .. } = &self.corpus;
        let [ours, mail_programs, failed] =
            [*ours as u32, *mail_programs as u32, skipped.len() as u32];
        (self.found.len(), LeftOut { ours, mail_programs, failed })
    }

    /// Also says what came of each item, given what [`Self::so_far`] said after it.
    fn finish(self, ends: &[(usize, LeftOut)]) -> Result<(Corpus, Vec<Opened>)> {
        let (mut left_out, mut start) = (Vec::new(), (0, LeftOut::default()));
        let (mut corpus, mut groups) = (self.corpus, HashSet::<Arc<str>>::new());
        for (at, Found { mut name, group, holder, size, format, location, date_order }) in
            self.found.into_iter().enumerate()
        {
            if matches!(location, Location::Spooled(_)) {
                name = name.without_dots();
            }
            if name.as_bytes().len() > Name::MAX_LEN {
                corpus.skipped.push(Error::Excess(name.as_bytes()[..100].into(), Excess::Name));
                left_out.push(at);
                continue;
            }
            let group =
                group.map_or_else(|| self.options.grouping.group_within(holder, &name), Ok)?;
            let group = groups.get(&*group).cloned().unwrap_or_else(|| group.into());
            groups.insert(group.clone());
            corpus.add(Entry { name, group, size }, location, format, date_order);
        }
        let listed = |&(end, after): &(usize, LeftOut)| {
            let (start, before) = std::mem::replace(&mut start, (end, after));
            let [first, last] =
                [start, end].map(|at| at - left_out.partition_point(|&out| out < at));
            let left_out = LeftOut {
                ours: after.ours - before.ours,
                mail_programs: after.mail_programs - before.mail_programs,
                failed: after.failed - before.failed + ((end - start) - (last - first)) as u32,
            };
            Opened { entries: first..last, left_out }
        };
        corpus.may_hide_mail = corpus.skipped.iter().any(Error::is_locked_mailbox);
        Ok((corpus, ends.iter().map(listed).collect()))
    }

    fn tables_in_folders(&self) -> Tables {
        if self.options.said.rows.is_some() { Tables::ByName } else { Tables::None }
    }

    /// What a file is to be read as. `None` if it is passed over or left out.
    fn admit(&mut self, name: &Name, kind: Kind, size: u64) -> Option<Kind> {
        match kind {
            Kind::Ours => self.corpus.ours += 1,
            Kind::MailProgram => self.corpus.mail_programs += 1,
            Kind::Document if size > MAX_DOCUMENT => self.skip(name.clone(), Excess::Size),
            kind => return Some(kind),
        }
        None
    }

    fn skip(&mut self, name: Name, excess: Excess) {
        self.corpus.skipped.push(Error::Excess(name, excess));
    }

    fn spool(&mut self, name: Name, group: Option<String>, format: Option<Format>, bytes: Vec<u8>) {
        let size = bytes.len() as u64;
        if size > MAX_DOCUMENT {
            return self.skip(name, Excess::Size);
        }
        match self.corpus.spool.append(bytes) {
            Ok(offset) => self.found.push(Found {
                group,
                format,
                ..Found::new(name, size, Location::Spooled(offset))
            }),
            Err(error) => self.spool_error = Some(error),
        }
    }

    /// A full disk is no one file's fault, so it ends the listing.
    fn confirm_spool(&self) -> io::Result<()> {
        self.spool_error.as_ref().map_or(Ok(()), |_| Err(io::ErrorKind::StorageFull.into()))
    }
}
