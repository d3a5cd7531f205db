//! From files to documents, and from documents to keywords. Everything here is plaintext.

pub mod analyzer;
mod charset;
mod compression;
mod content;
mod corpus;
mod dates;
mod delivery;
mod error;
mod format;
mod groups;
mod identity;
mod listing;
mod mailbox;
pub mod mbox;
mod name;
mod record;
mod roots;
mod rules;
mod snippet;
mod spool;
pub mod table;

use std::borrow::Cow;
use std::io::{self, Read};
use std::sync::Arc;

pub use content::{Attachment, Content, Part, Presentation, Unread};
pub use corpus::Corpus;
pub use dates::DateOrder;
pub use delivery::Delivery;
pub use error::{Error, Excess, Result};
pub use format::Format;
pub use groups::Grouping;
pub use identity::Identity;
pub use listing::{Changes, ListOptions, Listed, SourceFile, Stamp, Survey};
pub use mailbox::{InMaildir, is_delivery_name, is_maildir_folder};
pub use name::{Name, printable, steers_terminal};
pub use record::{Annex, Record};
pub use roots::{GroupRule, Listing, Root};
pub use rules::Rules;
pub use snippet::{Highlighter, Snippet, shortened};
pub use spool::Spool;
pub use table::Columns;

/// The largest document, in bytes, before and after it is expanded.
pub const MAX_DOCUMENT: u64 = 256 << 20;
/// Of MIME parts and forwarded messages.
pub const MAX_NESTING: usize = 64;
pub const MAX_ARCHIVE_DEPTH: usize = 4;
/// An archive may expand to this many times its size.
pub const MAX_EXPANSION: u64 = 200;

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

    /// What it says by the latest rules. This may run parsers; a stored [`Record`] needs none.
    pub fn content(&self) -> Result<Content> {
        Content::extract(self).map_err(|excess| Error::Excess(self.name.clone(), excess))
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
        Name::from(self.name.file_and_number().0).extension(Rules::LATEST) == "msg"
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
        let plain = compression::unpacked(&original, MAX_DOCUMENT, Rules::LATEST)?.bytes;
        let narrow = charset::is_wide(&plain).then(|| charset::decode(&plain));
        let message = narrow.as_deref().map_or(&*plain, str::as_bytes);
        Ok(content::mail::start::without_apple_wrapping(message).to_vec())
    }
}

/// A document that has not been read yet.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: Name,
    pub group: Arc<str>,
    /// In bytes, for pacing the work.
    pub size: u64,
}

/// Documents that are known by name and group before any is read, and can be read in any order.
pub trait Source: Sync {
    fn entries(&self) -> &[Entry];

    /// The document of the entry at `index`.
    fn read(&self, index: usize) -> Result<Document>;

    /// With what it says. One that is beyond a limit is an error.
    fn open(&self, index: usize) -> Result<(Document, Content)> {
        let document = self.read(index)?;
        document.content().map(|content| (document, content))
    }

    /// The mboxes that were found with no mail in them.
    fn empty_mailboxes(&self) -> &[Name] {
        &[]
    }

    /// The document, with whatever else the source knows of it.
    fn record(&self, index: usize) -> Result<Record> {
        self.read(index).map(Record::from)
    }

    /// A record that is ready to be sealed under these rules, with what it says.
    fn prepare(&self, index: usize, rules: Rules) -> Result<(Record, Content)> {
        let mut record = self.record(index)?;
        record.prepare(rules).map(|content| (record, content))
    }
}

/// Documents that are already in memory, each with its group.
#[derive(Default)]
pub struct InMemory {
    entries: Vec<Entry>,
    documents: Vec<Document>,
}

impl<G: AsRef<str>> FromIterator<(G, Document)> for InMemory {
    fn from_iter<I: IntoIterator<Item = (G, Document)>>(documents: I) -> Self {
        let with_entry = |(group, document): (G, Document)| {
            let (name, size) = (document.name.clone(), document.bytes.len() as u64);
            (Entry { name, group: group.as_ref().into(), size }, document)
        };
        let (entries, documents) = documents.into_iter().map(with_entry).unzip();
        Self { entries, documents }
    }
}

impl Source for InMemory {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&self, index: usize) -> Result<Document> {
        Ok(self.documents[index].clone())
    }
}

/// Lines with their ends, which are LF, CRLF or CR.
fn lines(mut rest: &[u8]) -> impl Iterator<Item = &[u8]> {
    std::iter::from_fn(move || {
        let end = memchr::memchr2(b'\n', b'\r', rest);
        let len =
            end.map_or(rest.len(), |at| at + 1 + usize::from(rest[at..].starts_with(b"\r\n")));
        rest.split_off(..len).filter(|line| !line.is_empty())
    })
}

/// The first bytes of an input, and the whole input.
fn peek<R: Read>(mut input: R, len: usize) -> io::Result<(Vec<u8>, impl Read + use<R>)> {
    // An empty vector would be filled by many small reads.
    let mut start = Vec::with_capacity(len.min(8 << 10));
    input.by_ref().take(len as u64).read_to_end(&mut start)?;
    Ok((start.clone(), io::Cursor::new(start).chain(input)))
}
