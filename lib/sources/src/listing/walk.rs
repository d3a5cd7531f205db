//! Walks a folder, as far as its links may be followed.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use walkdir::WalkDir;

use super::{Fence, ListOptions};
use crate::Error;
use crate::error::at;

/// What a walk found.
#[derive(Default)]
pub(super) struct Tree {
    pub files: Vec<Arc<Path>>,
    /// Each with whether it has no entry.
    pub folders: Vec<(PathBuf, bool)>,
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
