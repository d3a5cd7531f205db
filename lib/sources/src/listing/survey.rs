//! The files under some paths, as a [`Source`]. Listing them opens folders, and no file.
#![warn(missing_docs)]

use std::collections::HashSet;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use hushdex_corpus::{Name, analyzer};
use rayon::prelude::*;

use super::walk::{Tree, walk};
use super::{Fence, ListOptions, Lister};
use crate::error::at;
use crate::imap::Address;
use crate::{
    Claim, Corpus, Error, Grouping, Item, Opened, Result, Root, SecondListing, Source, Stamp,
    claims, is_maildir_folder,
};

/// A file that was written to within this time may be in the middle of a rewrite.
const REWRITE_TIME: Duration = Duration::from_secs(60);

/// What changes when a file or a folder does. No program can set the time of its last change of status.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Status {
    inode: u64,
    size: u64,
    /// Both times are in nanoseconds.
    modified: i64,
    changed: i64,
}

impl Status {
    /// `None` for a pipe, or if the status could not be had.
    fn of(path: &Path) -> Option<Self> {
        let file = fs::metadata(path).ok()?;
        let time = |seconds: i64, nanoseconds| {
            seconds.wrapping_mul(1_000_000_000).wrapping_add(nanoseconds)
        };
        let (modified, changed) =
            (time(file.mtime(), file.mtime_nsec()), time(file.ctime(), file.ctime_nsec()));
        let status = Self { inode: file.ino(), size: file.len(), modified, changed };
        (file.is_file() || file.is_dir()).then_some(status)
    }

    fn stamp(self) -> Stamp {
        Stamp([self.inode, self.size, self.modified as u64, self.changed as u64])
    }

    /// How long a second write could still leave the same status. Some file systems keep whole seconds.
    fn doubt(&self, now: SystemTime) -> Option<Duration> {
        let tick = Duration::from_millis(if self.changed % 1_000_000_000 == 0 { 2000 } else { 20 });
        let changed = SystemTime::UNIX_EPOCH
            .checked_add(Duration::from_nanos(self.changed.try_into().ok()?))?;
        tick.checked_sub(now.duration_since(changed).ok()?)
    }
}

/// Sleeps until whatever is written to these files or folders would give them another status.
fn wait_for_next_tick(statuses: impl Iterator<Item = Status>) {
    let now = SystemTime::now();
    statuses.filter_map(|status| status.doubt(now)).max().into_iter().for_each(std::thread::sleep);
}

#[derive(PartialEq, Eq, Hash)]
struct File {
    /// The index of the path that the file was found under.
    root: usize,
    status: Option<Status>,
    path: Arc<Path>,
}

#[derive(PartialEq, Eq)]
struct Folder {
    root: usize,
    /// The status is taken after the folder was read, so it shows a change during the walk too.
    status: Option<Status>,
    path: PathBuf,
    is_empty: bool,
}

/// Every file under some paths.
pub struct Files {
    /// The paths as they were given.
    paths: Vec<PathBuf>,
    roots: Vec<Root>,
    options: ListOptions,
    files: Vec<File>,
    folders: Vec<Folder>,
    fence: Arc<Fence>,
    pub(super) skipped: Vec<Error>,
}

impl Files {
    /// Fails if one of the paths is not there, since that is a mistake and not a bad file.
    pub fn list(paths: &[PathBuf], options: ListOptions) -> Result<Self> {
        if paths.iter().any(|path| Address::is_meant(path)) {
            return Err(Error::ImapAsPath);
        }
        let fence = Arc::new(Fence::around(paths, &options));
        let mut files = Vec::new();
        let mut folders = Vec::new();
        let mut skipped = Vec::new();
        for (root, path) in paths.iter().enumerate() {
            let tree = match fs::metadata(path).map_err(at(path))?.is_dir() {
                true => walk(path, &options, &fence, &mut skipped),
                false => Tree { files: vec![path.as_path().into()], folders: Vec::new() },
            };
            let file = |path: Arc<Path>| File { root, status: Status::of(&path), path };
            files.par_extend(tree.files.into_par_iter().with_min_len(256).map(file));
            let folder = |(path, is_empty): (PathBuf, _)| Folder {
                root,
                status: Status::of(&path),
                path,
                is_empty,
            };
            folders.extend(tree.folders.into_iter().map(folder));
        }
        let roots = paths.iter().map(|path| Root::new(path, &options.said)).collect();
        Ok(Self { paths: paths.to_vec(), roots, options, files, folders, fence, skipped })
    }

    /// A file's path below its root, which is empty for a root itself.
    fn location<'a>(&self, file: &'a File) -> &'a [u8] {
        let root_len = self.paths[file.root].as_os_str().len();
        let rest = &file.path.as_os_str().as_encoded_bytes()[root_len..];
        rest.strip_prefix(b"/").unwrap_or(rest)
    }
}

impl Source for Files {
    fn item_count(&self) -> usize {
        self.files.len()
    }

    fn item(&self, index: usize) -> Item<'_> {
        let file = &self.files[index];
        Item {
            root: file.root,
            location: self.location(file),
            stamp: file.status.map(Status::stamp),
        }
    }

    fn open(&self, items: &[usize]) -> Result<(Corpus, Vec<Opened>)> {
        // After this, whatever is written later than the file is read gives it another stamp.
        wait_for_next_tick(items.iter().filter_map(|&item| self.files[item].status));

        let mut lister = Lister::new(&self.options, self.fence.clone());
        let mut ends = Vec::new();
        let mut done = |lister: &Lister<'_>| ends.push(lister.so_far());
        for items in items.chunk_by(|&a, &b| self.files[a].root == self.files[b].root) {
            let first = &self.files[items[0]];
            if self.location(first).is_empty() {
                lister.given_file(&first.path);
                done(&lister);
            } else {
                let paths = items.iter().map(|&item| self.files[item].path.clone());
                lister.files(&self.paths[first.root], paths.collect(), &mut done);
            }
            lister.spool_error.take().map_or(Ok(()), Err)?;
        }
        lister.finish(&ends)
    }

    fn skipped(&self) -> &[Error] {
        &self.skipped
    }

    fn unlisted(&self) -> Vec<(usize, Name)> {
        let location = |error: &Error| {
            let Error::Io { path, .. } = error else { return None };
            let mut roots = self.paths.iter().enumerate();
            roots
                .find_map(|(at, root)| Some((at, path.strip_prefix(root).ok()?.as_os_str().into())))
        };
        self.skipped.iter().map(|error| location(error).unwrap_or((0, "".into()))).collect()
    }

    fn look_again(&self) -> Result<SecondListing> {
        wait_for_next_tick(self.folders.iter().filter_map(|folder| folder.status));
        let later = Self::list(&self.paths, self.options.clone())?;
        let known: HashSet<_> = self.files.iter().collect();
        let is_changed = |&index: &usize| !known.contains(&later.files[index]);
        let changed = Vec::from_iter((0..later.files.len()).filter(is_changed));
        let is_quiet = changed.is_empty() && later.folders == self.folders;
        Ok(SecondListing { source: Box::new(later), changed, is_quiet })
    }

    /// A Maildir's `cur` and `new` are not among them.
    fn empty_folders(&self) -> Vec<Name> {
        let is_bare = |folder: &&Folder| folder.is_empty && !is_maildir_folder(&folder.path);
        let below = |folder: &Folder| {
            Some(Name::from(folder.path.strip_prefix(&self.paths[folder.root]).ok()?.as_os_str()))
        };
        self.folders.iter().filter(is_bare).filter_map(below).collect()
    }

    fn recently_written(&self) -> Vec<Name> {
        let since = (SystemTime::now() - REWRITE_TIME).duration_since(SystemTime::UNIX_EPOCH);
        let since = since.unwrap_or_default().as_nanos() as i128;
        let is_recent =
            |file: &&File| file.status.is_some_and(|status| i128::from(status.modified) >= since);
        let name = |file: &File| match self.location(file) {
            [] => file.path.file_name().unwrap_or_default().into(),
            path => path.into(),
        };
        self.files.iter().filter(is_recent).map(name).collect()
    }

    fn roots(&self) -> Vec<Root> {
        self.roots.clone()
    }

    fn claim_of(&self, other: &Root, name: &Name, group: &str) -> Claim {
        claims::claim(other, &self.roots, name, group)
    }

    fn cache_name(&self) -> String {
        // A file's documents are named after the link through which it was given.
        let roots = self.roots.iter().zip(&self.paths);
        let names = roots.map(|(root, path)| (&root.path, root.is_file.then(|| path.file_name())));
        format!("{:?}", Vec::from_iter(names))
    }

    fn setting(&self) -> Vec<u8> {
        let said = &self.options.said;
        format!("{:?}", (analyzer::VERSION, &said.rows, said.date_order)).into()
    }

    fn grouping(&self) -> &Grouping {
        &self.options.grouping
    }

    /// A column can give a row's group, and a top folder depends on which files are mboxes.
    fn groups_by_name(&self) -> bool {
        self.options.said.rows.is_none() && !matches!(self.options.grouping, Grouping::TopFolder)
    }
}
