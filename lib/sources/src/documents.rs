//! The numbered documents that a build reads.

use std::sync::Arc;

use hushdex_corpus::{Content, Document, Name, Record};

use crate::Result;

/// A document that has not been read yet.
#[derive(Clone, Debug)]
pub struct Entry {
    pub name: Name,
    pub group: Arc<str>,
    /// In bytes, for pacing the work.
    pub size: u64,
}

/// Documents that are known by name and group before any is read, and can be read in any order.
pub trait Documents: Sync {
    fn entries(&self) -> &[Entry];

    /// The document of the entry at `index`.
    fn read(&self, index: usize) -> Result<Document>;

    /// The mboxes that were found with no mail in them.
    fn empty_mailboxes(&self) -> &[Name] {
        &[]
    }

    /// The path of the source that counts this document as archived, if any does.
    fn source_of(&self, _index: usize) -> Option<&str> {
        None
    }

    /// Returns the document, with whatever else is known of it.
    fn record(&self, index: usize) -> Result<Record> {
        self.read(index).map(Record::from)
    }

    /// Returns a record that is ready to be sealed, with what it says.
    fn prepare(&self, index: usize) -> Result<(Record, Content)> {
        let mut record = self.record(index)?;
        let content = record.prepare()?;
        Ok((record, content))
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

impl Documents for InMemory {
    fn entries(&self) -> &[Entry] {
        &self.entries
    }

    fn read(&self, index: usize) -> Result<Document> {
        Ok(self.documents[index].clone())
    }
}
