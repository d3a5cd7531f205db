//! A document as the planner knows it: by its name, its group and a print of its content.

use hushdex_corpus::{Filing, InMaildir, Name, Print};
use serde::{Deserialize, Serialize};

/// A document of a source or of the collection, without its bytes.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Item {
    pub name: Name,
    pub group: String,
    pub print: Print,
    /// An offered document has the default.
    pub filing: Filing,
}

impl Item {
    pub fn new(name: Name, group: String, print: Print) -> Self {
        Self { name, group, print, filing: Filing::default() }
    }

    pub fn is_in_mbox(&self) -> bool {
        self.print.is_message && self.name.file_and_number().1.is_some()
    }

    /// The root, which has no name, and then the folders and the archive or mbox that the item lies in.
    pub fn holders(&self) -> impl Iterator<Item = &[u8]> {
        let name = self.name.as_bytes();
        let ends = (0..name.len()).filter(|&at| matches!(name[at], b'/' | b'#'));
        [0].into_iter().chain(ends).map(|end| &name[..end])
    }
}

/// What stays of a message's name while a mail program works on it.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Home<'a> {
    /// An mbox, or a message's own file.
    File(&'a [u8]),
    Maildir {
        folder: &'a [u8],
        unique: &'a [u8],
    },
}

impl<'a> Home<'a> {
    pub fn of(name: &'a Name) -> Self {
        match InMaildir::of(name) {
            Some(place) => Self::Maildir { folder: place.maildir, unique: place.unique },
            None => Self::File(name.file_and_number().0),
        }
    }
}
