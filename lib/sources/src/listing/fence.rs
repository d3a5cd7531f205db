//! Keeps links within their own group.
//!
//! Whoever can write to a folder can put a link there, to another person's mail or to any file of the
//! machine. hushdex would read the target with the owner's rights, and seal it for the link's group.

use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use super::ListOptions;
use crate::Grouping;
use crate::error::OutsideGroup;

/// Says which links may be followed. The default one lets every link be followed.
#[derive(Clone, Default)]
pub(crate) struct Fence {
    /// Each path as it was given, and with its links resolved. Any link in these was made by the user.
    roots: Vec<(PathBuf, PathBuf)>,
    /// `None` if every link may be followed.
    grouping: Option<Grouping>,
}

impl Fence {
    pub(crate) fn around(roots: &[PathBuf], options: &ListOptions) -> Self {
        let resolve =
            |root: &PathBuf| (root.clone(), root.canonicalize().unwrap_or_else(|_| root.clone()));
        Self {
            roots: roots.iter().filter(|root| !has_planted_link(root)).map(resolve).collect(),
            grouping: (!options.follow_links).then(|| options.grouping.clone()),
        }
    }

    /// Fails if the link at `path` leads out of its group.
    pub(crate) fn confirm_link(&self, path: &Path) -> io::Result<()> {
        self.confirm(path, || path.canonicalize())
    }

    /// Opens a file, and then asks where it lies. A link may have taken the place of the file, or of a
    /// folder above it, since they were listed.
    pub(crate) fn open(&self, path: &Path) -> io::Result<File> {
        let file = File::open(path)?;
        // Only Linux tells the path of an open file. Elsewhere a very quick swap could go unseen.
        let opened = || fs::read_link(format!("/proc/self/fd/{}", file.as_raw_fd()));
        self.confirm(path, || opened().or_else(|_| path.canonicalize()))?;
        Ok(file)
    }

    fn confirm(&self, path: &Path, resolve: impl Fn() -> io::Result<PathBuf>) -> io::Result<()> {
        let Some(grouping) = &self.grouping else { return Ok(()) };
        let target = resolve()?;
        let group_of = |name: &Path| grouping.only_group_below(&name.as_os_str().into());
        let targets = || self.roots.iter().filter_map(|(_, real)| target.strip_prefix(real).ok());
        let is_allowed = |(given, real): &(PathBuf, PathBuf)| {
            let Ok(name) = path.strip_prefix(given) else { return false };
            name.as_os_str().is_empty()
                || real.join(name) == target
                || group_of(name)
                    .is_some_and(|own| targets().filter_map(group_of).any(|group| group == own))
        };
        if self.roots.iter().any(is_allowed) {
            return Ok(());
        }
        Err(io::Error::other(OutsideGroup(target)))
    }
}

/// Whether a given path goes through a link that another account made, to a file that is not that
/// account's. A shell's `*` picks such a link up although the user never saw it.
fn has_planted_link(path: &Path) -> bool {
    let is_planted = |path: &Path| {
        let (Ok(link), Ok(target)) = (path.symlink_metadata(), path.metadata()) else {
            return false;
        };
        link.is_symlink()
            && ![0, rustix::process::geteuid().as_raw(), target.uid()].contains(&link.uid())
    };
    // A final slash would hide that the last part is a link.
    path.components().as_path().ancestors().any(is_planted)
}
