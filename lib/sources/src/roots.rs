//! What a collection remembers of where its documents came from, and how they were listed.
#![warn(missing_docs)]

use std::path::Path;

use hushdex_corpus::{DateOrder, Name, SourceId};
use serde::{Deserialize, Serialize};

use crate::imap::Address;
use crate::{Account, Columns, Grouping, Result};

/// A path or an IMAP address that was given, with its options.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Root {
    /// From [`Root::name_of`].
    pub path: String,
    /// What was said with it.
    pub listing: RootOptions,
    /// The most documents that it was seen with since any were deleted for being gone from it.
    pub documents: u64,
    /// Whether its documents are named after its files, so that a name shows if it is from here. Not so
    /// for an archive that was given by itself, or for rows that a column names.
    pub has_plain_names: bool,
    /// False for a folder or an account.
    pub is_file: bool,
    /// What became of its items in the last change that read it. The catalog of an older format has none.
    #[serde(default)]
    pub account: Account,
}

impl Root {
    /// So many are remembered, since every command of the owner's reads them.
    pub const REMEMBERED: usize = 256;

    /// The same for every way of writing a path.
    pub fn name_of(path: &Path) -> String {
        if Address::is_meant(path) {
            // An address that is not valid may have a password in it.
            return Address::of(path)
                .ok()
                .flatten()
                .map_or("imaps://...".into(), |it| it.to_string());
        }
        let resolved = path.canonicalize().or_else(|_| std::path::absolute(path));
        resolved.as_deref().unwrap_or(path).to_string_lossy().into()
    }

    /// A path whose documents are yet to be counted.
    pub fn new(path: &Path, listing: &RootOptions) -> Self {
        Self {
            path: Self::name_of(path),
            listing: listing.clone(),
            documents: 0,
            has_plain_names: !listing.has_free_names(),
            is_file: !path.is_dir() && !Address::is_meant(path),
            account: Account::default(),
        }
    }

    /// The address, if this is an IMAP account.
    pub fn imap_address(&self) -> Option<Address> {
        Address::of(self.path.as_ref()).ok().flatten()
    }

    /// Whether the path was that of a pipe, such as `/dev/stdin`.
    pub fn is_pipe(&self) -> bool {
        self.is_file
            && ["/dev", "/proc"].iter().any(|folder| Path::new(&self.path).starts_with(folder))
    }

    /// What stands for this path in the ledger.
    pub fn id(&self) -> SourceId {
        SourceId::of(&self.path)
    }

    /// How many documents this path had, by the roots that a collection remembers.
    pub fn documents_among(&self, known: &[Self]) -> u64 {
        known.iter().find(|known| known.path == self.path).map_or(0, |known| known.documents)
    }

    /// Counts one of its documents. An empty one does not count, since an mbox that has lost its mail
    /// is one.
    pub fn count(&mut self, name: &Name, is_empty: bool) {
        self.documents += u64::from(!is_empty);
        if self.is_file {
            let file = Path::new(&self.path).file_name().unwrap_or_default();
            self.has_plain_names &= name.file_and_number().0 == file.as_encoded_bytes();
        }
    }
}

/// The options that say which documents some files are, and in which groups.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct RootOptions {
    /// `None` if nothing was said of groups.
    pub groups: Option<GroupRule>,
    /// With this, each row of a table is a document.
    pub rows: Option<Columns>,
    /// `None` if each table's own dates must show it.
    pub date_order: Option<DateOrder>,
}

impl RootOptions {
    /// Whether a column names the documents, so that a name says nothing of its file.
    pub fn has_free_names(&self) -> bool {
        self.rows.as_ref().is_some_and(|rows| rows.name.is_some())
    }
}

/// A [`Grouping`], as it was asked for.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum GroupRule {
    /// The name of the one group.
    One(String),
    /// Each top folder is a group.
    TopFolder,
    /// The path of a table of names and groups. It is read anew each time.
    File(String),
}

impl GroupRule {
    /// Reads the table, if there is one.
    pub fn grouping(&self) -> Result<Grouping> {
        match self {
            Self::One(group) => Ok(Grouping::One(group.clone())),
            Self::TopFolder => Ok(Grouping::TopFolder),
            Self::File(path) => Grouping::from_file(path.as_ref()),
        }
    }
}
