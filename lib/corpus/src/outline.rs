//! A large document in two parts: an outline that searches and reading panes use, and its bulk.
//!
//! The **bulk** is all of the original after its **head**, with the annex. The head is a message's header, in
//! which mail programs keep their flags, so a message that is flagged or moved still has the same bulk. An
//! *outlined* [`Record`] has only the head for its bytes, and its annex has only the [`Outline`].

use hushdex_scheme::Digest;
use hushdex_scheme::packed::BulkRef;
use serde::{Deserialize, Serialize};
use sha2::{Digest as _, Sha256};

use crate::{Annex, Content, Presentation, Print, Record};

/// A longer header stays in the bulk.
const MOST_HEAD_BYTES: usize = 64 << 10;

/// An outline keeps the pictures that a message's own HTML shows, up to this many bytes in all.
const MOST_PICTURE_BYTES: usize = 256 << 10;

/// All that is known of a large document without its bulk.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Outline {
    /// The text and the fields that were indexed.
    pub content: Content,
    /// Of the attachments, it has the bytes of small pictures alone.
    pub presentation: Presentation,
    /// The length of [`crate::Document::original`].
    pub original_len: u64,
    /// The SHA-256 of [`crate::Document::original`].
    pub sha256: Digest,
}

/// An outline, and the way to the bulk that goes with it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Outlined {
    pub outline: Outline,
    pub bulk: StoredBulk,
}

/// Where a bulk is stored, and what opens it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StoredBulk {
    pub reference: BulkRef,
    /// The key that masks this bulk, and no other.
    pub key: Digest,
    /// What [`Bulk::digest`] gave.
    pub digest: Digest,
    /// The lengths of the bulk's two parts.
    pub bytes_len: u32,
    pub annex_len: u32,
    /// This is 0 if the bulk is not compressed.
    pub compressed_len: u32,
}

/// The plaintext of a document's bulk.
pub struct Bulk<'a> {
    pub bytes: &'a [u8],
    pub annex: Vec<u8>,
}

impl Bulk<'_> {
    /// A hash by which a stored bulk is known to be this one.
    pub fn digest(&self) -> Digest {
        Digest::of("bulk", &[self.bytes, &self.annex])
    }
}

impl Outline {
    /// A document of fewer bytes is always stored whole.
    pub const LEAST_DOCUMENT: u64 = 16 << 10;

    /// The outline of a prepared record that says `content`. `None` if the record is outlined already, or if
    /// its outline would not be much smaller than it is.
    pub fn of(record: &Record, content: &Content) -> Option<Self> {
        let document = &record.document;
        let room = document.bytes.len() / 2;
        let text: usize = content.body.iter().chain(&content.attachments).map(String::len).sum();
        if record.annex.outlined.is_some() || text > room {
            return None;
        }
        let presentation = Presentation::of(document).with_only_pictures(MOST_PICTURE_BYTES);
        let outline = Self {
            content: content.clone(),
            presentation,
            original_len: document.original().len() as u64,
            sha256: record.sha256(),
        };
        let stored = record.head_len() + serde_json::to_vec(&outline).ok()?.len();
        (stored <= room).then_some(outline)
    }
}

impl Record {
    /// The SHA-256 of [`crate::Document::original`], also if the record is outlined.
    pub fn sha256(&self) -> Digest {
        match &self.annex.outlined {
            Some(outlined) => outlined.outline.sha256,
            None => Digest(Sha256::digest(self.document.original()).into()),
        }
    }

    /// The length of [`crate::Document::original`], also if the record is outlined.
    pub fn original_len(&self) -> u64 {
        match &self.annex.outlined {
            Some(outlined) => outlined.outline.original_len,
            None => self.document.original().len() as u64,
        }
    }

    /// The length of the whole document, also if the record is outlined.
    pub fn size(&self) -> u64 {
        self.document.bytes.len() as u64
            + self.stored_bulk().map_or(0, |bulk| bulk.bytes_len.into())
    }

    /// `None` unless the record is outlined.
    pub fn stored_bulk(&self) -> Option<&StoredBulk> {
        self.annex.outlined.as_ref().map(|outlined| &outlined.bulk)
    }

    /// The bulk of a whole record.
    pub fn bulk(&self) -> Bulk<'_> {
        Bulk { bytes: &self.document.bytes[self.head_len()..], annex: self.annex.to_bytes() }
    }

    /// Makes a whole record an outlined one, now that its bulk is stored.
    pub fn leave_out_bulk(&mut self, outlined: Outlined) {
        self.print.get_or_insert_with(|| Print::of(&self.document));
        self.document.bytes = self.document.bytes[..self.head_len()].to_vec();
        self.annex = Annex { outlined: Some(outlined.into()), ..Annex::default() };
    }

    /// Makes an outlined record whole again. `None` if the annex cannot be read.
    pub fn with_bulk(mut self, Bulk { bytes, annex }: Bulk<'_>) -> Option<Self> {
        self.annex = Annex::from_bytes(&annex)?;
        self.document.bytes.extend_from_slice(bytes);
        Some(self)
    }

    fn head_len(&self) -> usize {
        let bytes = &self.document.bytes;
        let mut len = 0;
        let mut lines = crate::lines(&bytes[..bytes.len().min(MOST_HEAD_BYTES)]);
        let has_header = self.document.format.is_mail()
            && lines.any(|line| {
                len += line.len();
                line.trim_ascii().is_empty()
            });
        if has_header { len } else { 0 }
    }
}
