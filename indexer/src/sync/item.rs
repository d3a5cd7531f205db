use std::sync::LazyLock;

use hushdex_corpus::{Document, Identity, Name, Rules};
use hushdex_scheme::Digest;
use serde::{Deserialize, Serialize};

/// A document of the files or of the collection, without its bytes.
#[derive(Clone, Serialize, Deserialize)]
pub struct Item {
    pub name: Name,
    pub group: String,
    pub print: Print,
}

impl Item {
    pub fn is_in_mbox(&self) -> bool {
        self.print.is_message && self.name.file_and_number().1.is_some()
    }

    /// The root, which has no name, and then the folders and the archive or mbox that it lies in.
    pub fn holders(&self) -> impl Iterator<Item = &[u8]> {
        let name = self.name.as_bytes();
        let ends = (0..name.len()).filter(|&at| matches!(name[at], b'/' | b'#'));
        [0].into_iter().chain(ends).map(|end| &name[..end])
    }
}

/// What tells one document from another.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Print {
    pub content: [u8; 32],
    /// Of Gmail's labels, which are its folders.
    pub labels: u64,
    /// The hash of a message's header, if the header is known to be whole.
    pub header: Option<u64>,
    pub is_message: bool,
    /// A message, a row that is named by its position, or a file's earlier version. Another with its name
    /// is not a new version.
    pub is_known_by_content: bool,
    /// It waits for its mbox to be compacted.
    pub is_expunged: bool,
    /// Whether the message ends in a piece of the next one's From line, which was being written.
    pub has_torn_envelope: bool,
}

impl Print {
    pub fn of(document @ Document { name, bytes, .. }: &Document, rules: Rules) -> Self {
        if document.is_message() {
            let Identity { content, header, labels, is_expunged, has_torn_envelope, .. } =
                Identity::of(document, rules);
            let labels = twox_hash::XxHash3_64::oneshot(labels.join("\n").as_bytes());
            return Self {
                content,
                labels,
                header,
                is_message: true,
                is_known_by_content: true,
                is_expunged,
                has_torn_envelope,
            };
        }
        // Number 0 is the text above an mbox's first message.
        let is_known_by_content = name.file_and_number().1.is_some_and(|number| number > 0);
        Self {
            content: Digest::of("file", &[bytes]).0,
            labels: 0,
            header: None,
            is_message: false,
            is_known_by_content,
            is_expunged: false,
            has_torn_envelope: false,
        }
    }

    /// Whether this could be the beginning of that message. Only their bytes can tell for certain.
    pub fn may_begin(&self, whole: &Self) -> bool {
        whole.is_message
            && !self.is_empty()
            && self.header.is_none_or(|own| whole.header == Some(own))
    }

    pub fn is_empty(&self) -> bool {
        static OF_NOTHING: LazyLock<Digest> = LazyLock::new(|| Digest::of("file", &[b""]));
        self.content == OF_NOTHING.0
    }

    /// Whether it is empty, or has only the line end that `echo > FILE` leaves.
    pub fn is_blank(&self) -> bool {
        static OF_LINE_END: LazyLock<Digest> = LazyLock::new(|| Digest::of("file", &[b"\n"]));
        self.is_empty() || self.content == OF_LINE_END.0
    }
}
