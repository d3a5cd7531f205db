//! Which access group each document is in.

use std::collections::HashMap;
use std::fs::File;
use std::path::{Path, PathBuf};

use hushdex_corpus::{InMaildir, Name, is_delivery_name};
use unicode_normalization::UnicodeNormalization;

use crate::error::at;
use crate::table::records::{Records, decode};
use crate::{Error, Result};

const MAX_TITLE_ROWS: usize = 10;
/// The group, by top folder, of the documents that are in no folder.
const NO_FOLDER: &str = ".";

/// The kind of file or folder that holds a document, which helps to decide the document's group.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Holder {
    Folder,
    Mbox,
    /// The `cur` or `new` of a Maildir that was given by itself.
    GivenMaildir,
}

#[derive(Clone, Debug)]
pub enum Grouping {
    One(String),
    /// The first folder in the document's name; `.` for a document that is in none. An mbox counts as
    /// a folder, and a Maildir's `cur` and `new` do not.
    TopFolder,
    /// The group given for the document's name, or else for the nearest folder or mbox above it.
    Listed {
        path: PathBuf,
        groups: HashMap<Name, String>,
    },
}

impl Default for Grouping {
    fn default() -> Self {
        Self::One(Self::DEFAULT.to_owned())
    }
}

impl Grouping {
    /// The group of documents that were given none.
    pub const DEFAULT: &str = "default";

    /// Whether it puts every document in the default group.
    pub fn is_default(&self) -> bool {
        matches!(self, Self::One(group) if group == Self::DEFAULT)
    }

    /// Reads rows of `name,group`. A header may put the two in other columns.
    pub fn from_file(path: &Path) -> Result<Self> {
        let fault = |problem: String| Error::Table { path: path.to_owned(), problem };
        let mut records = File::open(path).and_then(Records::open).map_err(at(path))?;
        let (mut groups, mut columns, mut number) = (HashMap::new(), [0, 1], 0);
        while let Some(record) = records.next().map_err(at(path))? {
            let row: Vec<_> = decode(&record).iter().map(|field| field.trim().to_owned()).collect();
            number += 1;
            if let Some(named) = header(&row).filter(|_| number <= MAX_TITLE_ROWS) {
                (groups, columns) = (HashMap::new(), named);
                continue;
            }
            let [Some(name), Some(group)] =
                columns.map(|at| row.get(at).filter(|field| !field.is_empty()))
            else {
                if groups.is_empty() && number <= MAX_TITLE_ROWS {
                    continue;
                }
                return Err(fault(format!("row {number} must have a name and a group")));
            };
            let name = composed(name.trim_end_matches('/').as_bytes()).without_dots();
            if groups.insert(name.clone(), group.clone()).is_some_and(|earlier| earlier != *group) {
                return Err(fault(format!("row {number} gives {name} a second group")));
            }
        }
        Ok(Self::Listed { path: path.to_owned(), groups })
    }

    /// The group that a name alone gives.
    pub fn group_of(&self, name: &Name) -> Result<String> {
        let bytes = name.as_bytes();
        let before = |marks: &'static [u8]| {
            (0..bytes.len()).filter(|&at| marks.contains(&bytes[at])).map(|at| &bytes[..at])
        };
        match self {
            Self::One(group) => Ok(group.clone()),
            Self::TopFolder => {
                Ok(Name::from(before(b"/").next().unwrap_or(NO_FOLDER.as_bytes())).to_string())
            }
            Self::Listed { path, groups } => ([bytes].into_iter().chain(before(b"/#").rev()))
                .find_map(|prefix| groups.get(&composed(prefix)).cloned())
                .ok_or_else(|| Error::NoGroup { path: path.clone(), name: name.clone() }),
        }
    }

    /// As [`Self::group_of`], for a caller who knows what holds the document.
    pub(crate) fn group_within(&self, holder: Holder, name: &Name) -> Result<String> {
        let file = name.file_and_number().0;
        // In an archive, only the name shows that a folder is a Maildir's.
        let is_delivered =
            |place: InMaildir<'_>| place.maildir.is_empty() && is_delivery_name(place.unique);
        match self {
            Self::TopFolder if holder == Holder::Mbox && !file.contains(&b'/') => {
                Ok(Name::from(file).to_string())
            }
            Self::TopFolder
                if holder == Holder::GivenMaildir
                    || InMaildir::of(name).is_some_and(is_delivered) =>
            {
                Ok(NO_FOLDER.to_owned())
            }
            _ => self.group_of(name),
        }
    }

    /// The group of every document that a file or a folder could hold. `None` if they could differ.
    pub(crate) fn only_group_below(&self, path: &Name) -> Option<String> {
        let group = self.group_of(&path.joined(b"any")).ok()?;
        let Self::Listed { groups, .. } = self else { return Some(group) };
        let path = composed(path.as_bytes());
        let is_below = |name: &Name| {
            matches!(name.as_bytes().strip_prefix(path.as_bytes()), Some([b'/' | b'#', ..]))
        };
        groups.iter().all(|(name, other)| *other == group || !is_below(name)).then_some(group)
    }
}

/// File systems and editors differ in how they spell an accent.
fn composed(name: &[u8]) -> Name {
    str::from_utf8(name).map_or(name.into(), |text| text.nfc().collect::<String>().as_str().into())
}

/// The columns of the name and the group, if this row names them.
fn header(row: &[String]) -> Option<[usize; 2]> {
    let find =
        |words: &[&str]| row.iter().position(|field| words.contains(&&*field.to_lowercase()));
    let group = find(&["group", "groups"])?;
    Some([find(&["name", "file", "filename", "path", "folder", "document"])?, group])
}
