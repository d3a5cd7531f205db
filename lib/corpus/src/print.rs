//! The print of a document, by which a sync knows it again without its bytes.
//!
//! ```text
//! print  marks (1) | content (32) | labels (8) | header (8) | origin (8) | form (4) | flags (1)
//! marks  1 a message; 2 it has a header's hash; 4 expunged; 8 it ends in a torn `From ` line
//! ```

use std::sync::LazyLock;

use hushdex_scheme::Digest;
use serde::{Deserialize, Serialize};

use crate::identity::Identity;
use crate::{Document, Flags, Name, is_in_mailbox};

/// The hashes and flags that tell one document from another. The default is that of a document which has not been read.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Print {
    /// A hash that is equal for equal documents. With `None`, the document equals no other.
    pub content: Option<[u8; 32]>,
    /// A hash of Gmail's labels, which are its folders.
    pub labels: u64,
    /// The hash of a message's header, if the header is known to be whole.
    pub header: Option<u64>,
    /// For a message, a hash that stays when a person edits its text.
    pub origin: u64,
    /// For a message, a short hash of its very bytes, which tells apart two forms of one content.
    pub form: u32,
    /// A message's flags. A stored one has those that the last sync saw, whatever its name and bytes say.
    pub flags: Flags,
    pub is_message: bool,
    /// This is a message, a row that is named by its position, or a file's earlier version. Another
    /// document with its name is not a new version of it.
    pub is_known_by_content: bool,
    /// The message was deleted, and waits for its mbox to be compacted or its folder to be expunged.
    pub is_expunged: bool,
    /// The message ends in a piece of the next one's From line, which was being written.
    pub has_torn_envelope: bool,
}

impl Print {
    /// The length of a stored print, which is the same for a message and a file.
    pub const LEN: usize = 62;

    pub fn of(document: &Document) -> Self {
        if !document.is_message() {
            let content = Some(hash_of_file(&document.bytes));
            return Self { content, ..Self::default() }.under(&document.name);
        }
        let identity = Identity::of(document);
        Self {
            content: Some(identity.content),
            labels: twox_hash::XxHash3_64::oneshot(identity.labels.join("\n").as_bytes()),
            header: identity.header,
            origin: u64::from_be_bytes(std::array::from_fn(|at| identity.origin[at])),
            form: twox_hash::XxHash3_64::oneshot(&document.bytes) as u32,
            flags: identity.flags,
            is_message: true,
            is_known_by_content: true,
            is_expunged: identity.is_expunged,
            has_torn_envelope: identity.has_torn_envelope,
        }
    }

    /// The print of the same bytes under a name, which says whether a file is known by its content.
    fn under(self, name: &Name) -> Self {
        // Number 0 is the text above an mbox's first message.
        let is_numbered = name.file_and_number().1.is_some_and(|number| number > 0);
        Self { is_known_by_content: self.is_message || is_numbered, ..self }
    }

    /// The print that this message has now that it has the flags, and any labels, of an outline with no text.
    pub fn marked_as(self, outline: &Document) -> Self {
        let now = Self::of(outline);
        let labels = if now.has_labels() { now.labels } else { self.labels };
        Self { labels, flags: now.flags, is_expunged: now.is_expunged, ..self }
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let marks =
            [self.is_message, self.header.is_some(), self.is_expunged, self.has_torn_envelope];
        let marks = marks.into_iter().zip(0..).map(|(is_set, bit)| u8::from(is_set) << bit).sum();
        let hashes =
            [self.labels, self.header.unwrap_or_default(), self.origin].map(u64::to_be_bytes);
        let (content, form) = (self.content.unwrap_or_default(), self.form.to_be_bytes());
        [&[marks][..], &content, hashes.as_flattened(), &form, &[self.flags.0]].concat()
    }

    /// The inverse of [`Self::to_bytes`], for the document of this name.
    pub fn from_bytes(bytes: [u8; Self::LEN], name: &Name) -> Self {
        let has = |bit: u8| bytes[0] >> bit & 1 == 1;
        let hash = |at: usize| u64::from_be_bytes(bytes[33..].as_chunks().0[at]);
        let [.., a, b, c, d, flags] = bytes;
        let print = Self {
            form: u32::from_be_bytes([a, b, c, d]),
            flags: Flags(flags),
            content: bytes[1..].first_chunk().copied(),
            labels: hash(0),
            header: has(1).then(|| hash(1)),
            origin: hash(2),
            is_message: has(0),
            is_known_by_content: false,
            is_expunged: has(2),
            has_torn_envelope: has(3),
        };
        print.under(name)
    }

    /// Whether this is the message that `earlier` was, given that both have or had this name. A person may
    /// edit a message that has a file of its own, but in a mailbox other content is another message.
    pub fn is_same_message(&self, earlier: &Self, name: &Name) -> bool {
        self.lasting_part(name) == earlier.lasting_part(name)
    }

    /// The bytes that [`Self::is_same_message`] compares.
    pub fn lasting_part(&self, name: &Name) -> Vec<u8> {
        match is_in_mailbox(name) {
            true => self.content.unwrap_or_default().into(),
            false => self.origin.to_be_bytes().into(),
        }
    }

    /// Whether this could be the beginning of that message. Only their bytes can tell for certain.
    pub fn may_begin(&self, whole: &Self) -> bool {
        whole.is_message
            && !self.is_empty()
            && self.header.is_none_or(|own| whole.header == Some(own))
    }

    /// Whether it is a message with Gmail's labels.
    pub fn has_labels(&self) -> bool {
        self.is_message && self.labels != twox_hash::XxHash3_64::oneshot(b"")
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_print_survives_its_bytes() {
        let expunged = "From: a@example.com\nX-Mozilla-Status: 0008\nX-Gmail-Labels: Oak\n\nText\n";
        for (name, text) in [("a.eml", expunged), ("b.eml", "From: a@b\n"), ("c#2", "x"), ("d", "")]
        {
            let document = Document::new(name.into(), text.into());
            let print = Print::of(&document);
            assert_eq!(
                Print::from_bytes(print.to_bytes().try_into().unwrap(), &document.name),
                print
            );
        }
    }
}
