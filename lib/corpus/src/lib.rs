//! What a document's bytes mean: its text, fields and keywords. Everything here is plaintext.

mod accession;
pub mod analyzer;
pub mod compression;
mod content;
mod dates;
mod delivery;
mod error;
mod filing;
mod flags;
mod format;
mod highlights;
mod identity;
mod mailbox;
pub mod mbox;
mod name;
mod outline;
mod preview;
mod print;
mod record;
mod snippet;

use std::borrow::Cow;

pub use accession::{Accession, DocumentId};
pub use content::mail::headers::{Headers, skip_envelope};
pub use content::row::date_cell;
pub use content::{Attachment, Content, Part, Presentation, Unread};
pub use dates::{DateOrder, Reading};
pub use delivery::Delivery;
pub use error::{Error, Excess, Result};
pub use filing::{Filing, Location, SourceId};
pub use flags::Flags;
pub use format::{Format, is_mail, is_of_macos, is_tar, is_text};
pub use highlights::Highlights;
pub use mailbox::{
    InMaildir, delivery_name, folder_of, from_utf7, is_delivery_name, is_in_mailbox,
};
pub use name::{Name, counted, printable, steers_terminal};
pub use outline::{Bulk, Outline, Outlined, StoredBulk};
pub use preview::{Label, Preview};
pub use print::Print;
pub use record::{Annex, Record};
pub use snippet::{Snippet, shortened};

/// The largest document, in bytes, before and after it is expanded.
pub const MAX_DOCUMENT: u64 = 256 << 20;
/// MIME parts and forwarded messages may be nested this deep.
const MAX_NESTING: usize = 64;

/// A document as it is stored, and as it comes back.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Document {
    pub name: Name,
    pub format: Format,
    pub bytes: Vec<u8>,
}

impl Document {
    pub fn new(name: Name, bytes: Vec<u8>) -> Self {
        Self { format: Format::of(&name, &bytes), name, bytes }
    }

    /// Returns what the document says. This may run parsers; a stored [`Record`] needs none.
    pub fn content(&self) -> Result<Content> {
        Content::extract(self).map_err(|excess| Error::Excess(self.name.clone(), excess))
    }

    /// Detects the format again from the name and the bytes, for a document whose stored format may be
    /// out of date. Detection cannot tell an mbox's message or a table's row, so those formats stay if
    /// the bytes bear them out.
    pub fn redetect_format(&mut self) {
        let is_borne_out = match self.format {
            Format::MboxMessage => self.bytes.starts_with(b"From "),
            Format::Row => serde_json::from_slice::<serde::de::IgnoredAny>(&self.bytes).is_ok(),
            _ => false,
        };
        if !is_borne_out {
            self.format = Format::of(&self.name, &self.bytes);
        }
    }

    /// Whether it is a message, which is known by its content wherever it lies. Any other document is a
    /// file, which is known by its name.
    pub fn is_message(&self) -> bool {
        self.format.is_mail()
            || InMaildir::of(&self.name).is_some_and(|place| is_delivery_name(place.unique))
            || self.is_outlook_message()
    }

    /// Office files have the same container as a `.msg`, so the name must tell.
    fn is_outlook_message(&self) -> bool {
        use hushdex_extraction::Kind;
        Name::from(self.name.file_and_number().0).extension() == "msg"
            && Kind::of(&self.bytes) == Some(Kind::Compound)
    }

    /// The bytes, but for what an mbox added to them.
    pub fn original(&self) -> Cow<'_, [u8]> {
        match self.format {
            Format::MboxMessage => mbox::unwrap(&self.bytes).into(),
            _ => self.bytes.as_slice().into(),
        }
    }

    /// Mail as an `.eml` file has it: not compressed, in a narrow charset, and without Apple's wrapping.
    pub fn message(&self) -> Result<Vec<u8>, Excess> {
        let original = self.original();
        let plain = compression::unpacked(&original, MAX_DOCUMENT)?.bytes;
        let message = hushdex_extraction::text::narrowed(&plain);
        Ok(content::mail::start::without_apple_wrapping(&message).to_vec())
    }
}

/// Yields each line with its end, which is LF, CRLF or CR.
pub fn lines(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let end = memchr::memchr2(b'\n', b'\r', rest);
        let len =
            end.map_or(rest.len(), |at| at + 1 + usize::from(rest[at..].starts_with(b"\r\n")));
        rest.split_off(..len).filter(|line| !line.is_empty())
    })
}
