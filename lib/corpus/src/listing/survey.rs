//! The files under some paths, before any is opened.
#![warn(missing_docs)]

use std::collections::HashSet;
use std::fs::{self, Metadata};
use std::io;
use std::ops::Range;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use walkdir::WalkDir;

use super::{Fence, ListOptions, Lister};
use crate::error::at;
use crate::{Corpus, DateOrder, Error, Name, Result, Rules, is_maildir_folder};

/// What changes when a file or a folder does. No program can set the time of its last change of status.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Stamp {
    inode: u64,
    size: u64,
    /// Both are in nanoseconds.
    modified: i64,
    changed: i64,
}

impl Stamp {
    fn of(file: &Metadata) -> Option<Self> {
        let time = |seconds: i64, nanoseconds| {
            seconds.wrapping_mul(1_000_000_000).wrapping_add(nanoseconds)
        };
        let (modified, changed) =
            (time(file.mtime(), file.mtime_nsec()), time(file.ctime(), file.ctime_nsec()));
        let stamp = Self { inode: file.ino(), size: file.len(), modified, changed };
        (file.is_file() || file.is_dir()).then_some(stamp)
    }

    /// How long a second write could still leave the same stamp. Some file systems keep whole seconds.
    fn doubt(&self, now: SystemTime) -> Option<Duration> {
        let tick = Duration::from_millis(if self.changed % 1_000_000_000 == 0 { 2000 } else { 20 });
        let changed = SystemTime::UNIX_EPOCH
            .checked_add(Duration::from_nanos(self.changed.try_into().ok()?))?;
        tick.checked_sub(now.duration_since(changed).ok()?)
    }
}

/// Sleeps until whatever is written to these files or folders would give them other stamps.
fn wait_for_next_tick(stamps: impl Iterator<Item = Stamp>) {
    let now = SystemTime::now();
    stamps.filter_map(|stamp| stamp.doubt(now)).max().into_iter().for_each(std::thread::sleep);
}

/// One file of a [`Survey`].
#[derive(PartialEq, Eq, Hash)]
pub struct SourceFile {
    /// The position of the path that it was found under.
    pub root: usize,
    /// `None` for a pipe, or if it could not be had.
    pub stamp: Option<Stamp>,
    path: Arc<Path>,
}

/// One folder of a [`Survey`].
#[derive(PartialEq, Eq)]
struct SourceFolder {
    root: usize,
    /// It is taken after the folder was read, so it shows a change during the walk too.
    stamp: Option<Stamp>,
    path: PathBuf,
    is_empty: bool,
}

/// Every file under some paths, with its stamp.
pub struct Survey {
    /// As they were given.
    pub roots: Vec<PathBuf>,
    /// By root.
    pub files: Vec<SourceFile>,
    /// What could not be looked into.
    pub skipped: Vec<Error>,
    folders: Vec<SourceFolder>,
    fence: Arc<Fence>,
}

/// What a later survey of the same paths found.
pub struct Changes {
    /// The later survey.
    pub survey: Survey,
    /// Its files that are new or have changed, ascending.
    pub files: Vec<usize>,
    /// Whether nothing has changed, in no file and no folder. Only then do the surveys show the paths as
    /// they were at one moment, since a walk can miss a file that moves meanwhile.
    pub is_quiet: bool,
}

/// What came of one file.
pub struct Listed {
    /// Its documents, among the corpus's.
    pub entries: Range<usize>,
    /// False if some of it was left out.
    pub is_whole: bool,
}

impl Survey {
    /// Opens folders, and no file.
    pub fn of(roots: &[PathBuf], options: &ListOptions) -> Result<Self> {
        let fence = Arc::new(Fence::around(roots, options));
        let (mut files, mut folders, mut skipped) = (Vec::new(), Vec::new(), Vec::new());
        for (root, path) in roots.iter().enumerate() {
            let tree = match fs::metadata(path).map_err(at(path))?.is_dir() {
                true => walk(path, options, &fence, &mut skipped),
                false => Tree { files: vec![path.as_path().into()], folders: Vec::new() },
            };
            let stamp = |path: &Path| Stamp::of(&fs::metadata(path).ok()?);
            let file = |path: Arc<Path>| SourceFile { root, stamp: stamp(&path), path };
            files.par_extend(tree.files.into_par_iter().with_min_len(256).map(file));
            let folder = |(path, is_empty): (PathBuf, _)| SourceFolder {
                root,
                stamp: stamp(&path),
                path,
                is_empty,
            };
            folders.extend(tree.folders.into_iter().map(folder));
        }
        Ok(Self { roots: roots.to_vec(), files, skipped, folders, fence })
    }

    /// Surveys the same paths again.
    pub fn look_again(&self, options: &ListOptions) -> Result<Changes> {
        wait_for_next_tick(self.folders.iter().filter_map(|folder| folder.stamp));
        let survey = Self::of(&self.roots, options)?;
        let known: HashSet<_> = self.files.iter().collect();
        let files = Vec::from_iter(
            (0..survey.files.len()).filter(|&at| !known.contains(&survey.files[at])),
        );
        let is_quiet = files.is_empty() && survey.folders == self.folders;
        Ok(Changes { survey, files, is_quiet })
    }

    /// A file's path below its root; nothing for a root itself.
    pub fn path_of<'a>(&self, file: &'a SourceFile) -> &'a [u8] {
        let rest =
            &file.path.as_os_str().as_encoded_bytes()[self.roots[file.root].as_os_str().len()..];
        rest.strip_prefix(b"/").unwrap_or(rest)
    }

    /// The paths, below their roots, of what could not be looked into.
    pub fn unseen(&self) -> impl Iterator<Item = Name> {
        self.skipped.iter().map(|error| {
            let Error::Io { path, .. } = error else { return Name::from("") };
            let below = self.roots.iter().find_map(|root| path.strip_prefix(root).ok());
            Name::from(below.unwrap_or("".as_ref()).as_os_str())
        })
    }

    /// The paths, below their roots, of the folders that have no entry at all, as a mount point has
    /// without its disk. A Maildir's `cur` and `new` are not among them.
    pub fn empty_folders(&self) -> impl Iterator<Item = Name> {
        let is_bare = |folder: &&SourceFolder| folder.is_empty && !is_maildir_folder(&folder.path);
        let below = |folder: &SourceFolder| {
            Some(Name::from(folder.path.strip_prefix(&self.roots[folder.root]).ok()?.as_os_str()))
        };
        self.folders.iter().filter(is_bare).filter_map(below)
    }

    /// The names of the files that were written to at this time or later.
    pub fn written_since(&self, time: SystemTime) -> impl Iterator<Item = Name> {
        let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default().as_nanos();
        let is_recent = move |file: &&SourceFile| {
            file.stamp.is_some_and(|stamp| i128::from(stamp.modified) >= since as i128)
        };
        self.files.iter().filter(is_recent).map(|file| match self.path_of(file) {
            [] => file.path.file_name().unwrap_or_default().into(),
            path => path.into(),
        })
    }

    /// Lists the documents of some of the files, which must ascend.
    pub fn list(
        &self,
        picks: &[usize],
        rules: Rules,
        date_order: Option<DateOrder>,
        options: &ListOptions,
    ) -> Result<(Corpus, Vec<Listed>)> {
        // After this, whatever is written later than the file is read gives it another stamp.
        wait_for_next_tick(picks.iter().filter_map(|&pick| self.files[pick].stamp));

        let mut lister = Lister::new(rules, date_order, options, self.fence.clone());
        let (mut ends, mut skipped) = (Vec::new(), vec![0]);
        let mut done = |lister: &Lister<'_>| {
            ends.push(lister.found.len());
            skipped.push(lister.corpus.skipped.len());
        };
        for picks in picks.chunk_by(|&a, &b| self.files[a].root == self.files[b].root) {
            let (first, paths) =
                (&self.files[picks[0]], picks.iter().map(|&pick| self.files[pick].path.clone()));
            if self.path_of(first).is_empty() {
                lister.given_file(&first.path);
                done(&lister);
            } else {
                lister.files(&self.roots[first.root], paths.collect(), &mut done);
            }
            lister.spool_error.take().map_or(Ok(()), Err)?;
        }
        let (corpus, mut listed) = lister.finish(&ends)?;
        listed
            .iter_mut()
            .zip(skipped.windows(2))
            .for_each(|(file, so_far)| file.is_whole &= so_far[0] == so_far[1]);
        Ok((corpus, listed))
    }
}

/// What a walk found.
#[derive(Default)]
pub(super) struct Tree {
    pub files: Vec<Arc<Path>>,
    /// Each with whether it has no entry.
    folders: Vec<(PathBuf, bool)>,
}

/// The files in a folder and below it. Symbolic links are followed as far as the fence allows.
pub(super) fn walk(
    root: &Path,
    options: &ListOptions,
    fence: &Fence,
    skipped: &mut Vec<Error>,
) -> Tree {
    let excluded: Vec<_> = options.excluded.iter().flat_map(fs::canonicalize).collect();
    let is_excluded = |found: &walkdir::DirEntry| {
        let name = found.file_name();
        let is_it = |excluded: &PathBuf| {
            excluded.as_os_str().as_encoded_bytes().ends_with(name.as_encoded_bytes())
                && fs::canonicalize(found.path()).is_ok_and(|path| path == *excluded)
        };
        found.depth() > 0 && excluded.iter().any(is_it)
    };
    let mut tree = Tree::default();
    let mut entries = WalkDir::new(root).follow_links(true).into_iter();
    while let Some(found) = entries.next() {
        let path = found.as_ref().map_or_else(|error| error.path(), |found| Some(found.path()));
        let path = path.unwrap_or(root).to_owned();
        // A folder's first entry comes right after the folder.
        if let Some((folder, is_empty @ true)) = tree.folders.last_mut() {
            *is_empty = !path.starts_with(folder);
        }
        let found = match found {
            Ok(found) => found,
            Err(error) => {
                let error =
                    error.into_io_error().unwrap_or_else(|| io::Error::other("links to itself"));
                skipped.push(Error::Io { path, error });
                continue;
            }
        };
        let (kind, is_excluded) = (found.file_type(), is_excluded(&found));
        let is_link = found.path_is_symlink() && !is_excluded;
        let refusal = is_link.then(|| fence.confirm_link(&path).err()).flatten();
        if is_excluded || refusal.is_some() {
            skipped.extend(refusal.map(at(&path)));
            if kind.is_dir() {
                entries.skip_current_dir();
            }
        } else if kind.is_dir() {
            tree.folders.push((path, true));
        } else if kind.is_file() {
            tree.files.push(path.into());
        } else {
            skipped.push(at(&path)(io::Error::other("not a regular file")));
        }
    }
    tree
}
