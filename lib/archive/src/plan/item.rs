//! A document as the planner knows it: by its name, its group and a print of its content.

use std::sync::LazyLock;

use hushdex_corpus::{Document, Identity, InMaildir, Name};
use hushdex_scheme::Digest;
use serde::{Deserialize, Serialize};

/// A document of a source or of the collection, without its bytes.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Item {
    pub name: Name,
    pub group: String,
    pub print: Print,
}

impl Item {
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

/// Whether a name is that of a message in an mbox or a Maildir, which mail programs change.
pub fn is_in_mailbox(name: &Name) -> bool {
    name.file_and_number().1.is_some() || InMaildir::of(name).is_some()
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

/// What tells one document from another. The default is that of a document which has not been read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Print {
    /// A hash that is equal for equal documents. With `None`, the document equals no other.
    pub content: Option<[u8; 32]>,
    /// A hash of Gmail's labels, which are its folders.
    pub labels: u64,
    /// The hash of a message's header, if the header is known to be whole.
    pub header: Option<u64>,
    /// For a message in a file of its own, a hash that stays when a person edits its text.
    pub origin: Option<u64>,
    pub is_message: bool,
    /// This is a message, a row that is named by its position, or a file's earlier version. Another
    /// document with its name is not a new version of it.
    pub is_known_by_content: bool,
    /// The message was deleted, and waits for its mbox to be compacted.
    pub is_expunged: bool,
    /// The message ends in a piece of the next one's From line, which was being written.
    pub has_torn_envelope: bool,
}

impl Print {
    pub fn of(document: &Document) -> Self {
        match document.is_message() {
            true => Self::of_message(&document.name, &Identity::of(document)),
            false => Self::of_file(&document.name, &document.bytes),
        }
    }

    pub fn of_message(name: &Name, identity: &Identity) -> Self {
        let origin = identity.origin.first_chunk().copied().map(u64::from_be_bytes);
        Self {
            content: Some(identity.content),
            labels: twox_hash::XxHash3_64::oneshot(identity.labels.join("\n").as_bytes()),
            header: identity.header,
            origin: origin.filter(|_| !is_in_mailbox(name)),
            is_message: true,
            is_known_by_content: true,
            is_expunged: identity.is_expunged,
            has_torn_envelope: identity.has_torn_envelope,
        }
    }

    pub fn of_file(name: &Name, bytes: &[u8]) -> Self {
        // Number 0 is the text above an mbox's first message.
        let is_known_by_content = name.file_and_number().1.is_some_and(|number| number > 0);
        Self { content: Some(hash_of_file(bytes)), is_known_by_content, ..Self::default() }
    }

    /// Whether this could be the beginning of that message. Only their bytes can tell for certain.
    pub fn may_begin(&self, whole: &Self) -> bool {
        whole.is_message
            && !self.is_empty()
            && self.header.is_none_or(|own| whole.header == Some(own))
    }

    pub fn is_empty(&self) -> bool {
        static OF_NOTHING: LazyLock<[u8; 32]> = LazyLock::new(|| hash_of_file(b""));
        self.content == Some(*OF_NOTHING)
    }

    /// Whether the document is empty, or has only the line end that `echo > FILE` leaves.
    pub fn is_blank(&self) -> bool {
        static OF_LINE_END: LazyLock<[u8; 32]> = LazyLock::new(|| hash_of_file(b"\n"));
        self.is_empty() || self.content == Some(*OF_LINE_END)
    }
}

fn hash_of_file(bytes: &[u8]) -> [u8; 32] {
    Digest::of("file", &[bytes]).0
}
