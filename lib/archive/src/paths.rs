//! Paths on this machine.

use std::env;
use std::path::{Path, PathBuf};

/// One of hushdex's files below an XDG base directory, or below its default in the home directory.
pub fn in_home(variable: &str, default: &str, name: &str) -> Option<PathBuf> {
    let given = env::var_os(variable).map(PathBuf::from).filter(|path| path.is_absolute());
    Some(given.or_else(|| Some(env::home_dir()?.join(default)))?.join("hushdex").join(name))
}

/// An absolute path, with its links resolved as far as it exists.
pub fn resolved(path: &Path) -> PathBuf {
    let path = std::path::absolute(path).unwrap_or(path.to_owned());
    let resolve =
        |above: &Path| Some(above.canonicalize().ok()?.join(path.strip_prefix(above).ok()?));
    path.ancestors().find_map(resolve).unwrap_or(path.clone()).components().collect()
}
