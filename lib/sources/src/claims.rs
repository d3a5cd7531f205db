//! A stored document does not say which path it came from. When not all paths are given, this tells
//! which documents the others have, or may have.

use std::path::Path;

use hushdex_corpus::Name;

use crate::{GroupRule, Root, RootOptions};

/// What a root that was not given has to do with a stored document. The strongest claim comes last.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Claim {
    None,
    /// The root has no such file now, but may have had.
    Former,
    /// The root may have the document, and cannot be looked into.
    Possible,
    /// The root has a file of the document's name, or is the only source of its group.
    Sure,
}

/// The claim of the root `other` on a document, while the roots `given` are being synced.
pub(crate) fn claim(other: &Root, given: &[Root], name: &Name, group: &str) -> Claim {
    if let Some(address) = other.imap_address() {
        return if address.has(name) { Claim::Sure } else { Claim::None };
    }
    let path = Path::new(&other.path);
    let file = String::from_utf8_lossy(name.file_and_number().0);
    let given_group = given.first().and_then(|root| only_group(&root.listing));
    let is_given = |file: &Path| given.iter().any(|root| Path::new(&root.path) == file);
    // The file of a member is its archive.
    let mut files = Path::new(&*file).ancestors().map(|file| path.join(file));
    // A disk that is not mounted is an empty folder.
    let is_open = || path.read_dir().is_ok_and(|mut entries| entries.next().is_some());
    match only_group(&other.listing) {
        Some(only) if only != group => Claim::None,
        Some(only) if given_group.is_some_and(|given| given != only) => Claim::Sure,
        _ if !other.has_plain_names => Claim::Possible,
        _ if other.is_file && path.ends_with(&*file) => Claim::Sure,
        _ if other.is_file => Claim::None,
        _ if files.any(|file| file.is_file() && !is_given(&file)) => Claim::Sure,
        _ if is_open() => Claim::Former,
        _ => Claim::Possible,
    }
}

fn only_group(options: &RootOptions) -> Option<&str> {
    let Some(GroupRule::One(group)) = &options.groups else { return None };
    options.rows.as_ref().is_none_or(|rows| rows.group.is_none()).then_some(group)
}
