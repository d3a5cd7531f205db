//! What became of every item of one source.
#![warn(missing_docs)]

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// How many of a source's items were archived, passed over, deleted on purpose, or could not be read.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Account {
    /// When the source was read, in seconds since 1970.
    pub time: i64,
    /// The documents that the collection has.
    pub archived: u64,
    /// What is nobody's document, by its kind.
    pub passed_over: BTreeMap<PassedOver, u64>,
    /// The documents that `delete` or `erase` has removed.
    pub deleted: u64,
    /// The documents, files and folders that should be in the collection, and are not.
    pub failed: u64,
}

/// Why an item is not archived, although nothing is wrong with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum PassedOver {
    /// It is a key file, a file of a store, or the manifest of saved documents.
    Hushdex,
    /// It is a mail program's index, lock, settings or saved passwords.
    MailProgram,
    /// It is an mbox that has lost all its mail.
    EmptyMailbox,
    /// A mail program has marked it as deleted, and the collection has the message from elsewhere.
    DeletedCopy,
}

impl Account {
    /// An account of nothing yet, of a source that is being read now.
    pub fn opened() -> Self {
        let time = std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() as i64;
        Self { time, ..Self::default() }
    }

    /// Counts so many items of a kind.
    pub fn pass_over(&mut self, kind: PassedOver, count: u64) {
        if count > 0 {
            *self.passed_over.entry(kind).or_default() += count;
        }
    }

    /// Notes that a document which was counted as archived could not be stored after all.
    pub fn count_as_failed(&mut self) {
        (self.archived, self.failed) = (self.archived.saturating_sub(1), self.failed + 1);
    }

    /// How many items there are in all.
    pub fn items(&self) -> u64 {
        self.archived + self.passed_over.values().sum::<u64>() + self.deleted + self.failed
    }
}

impl fmt::Display for PassedOver {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Hushdex => "hushdex's own files",
            Self::MailProgram => "a mail program's own files",
            Self::EmptyMailbox => "empty mailboxes",
            Self::DeletedCopy => "copies that are marked as deleted",
        })
    }
}
