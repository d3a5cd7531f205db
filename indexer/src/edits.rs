//! What an addition is asked to do, and what it reports.

use hushdex_corpus::{Accession, Filing, Flags, Name, Record};
use hushdex_reader::owner::Stored;
use hushdex_scheme::Hit;
use hushdex_sources::Documents;

use crate::error::MAX_ADDITION;
use crate::{Error, Remarks, Result};

/// What one change stores and removes.
#[derive(Default)]
pub struct Edits {
    pub fresh: Vec<Fresh>,
    /// These documents go, and nothing takes their place.
    pub removed: Vec<Stored>,
}

/// A document that is to be stored.
pub struct Fresh {
    /// The document's index among the entries that it is read from.
    pub entry: usize,
    /// The name to store it under, which may differ from its entry's.
    pub name: Name,
    pub group: String,
    /// The document that goes if this one is stored.
    pub replaces: Option<Stored>,
    /// The accession of that document, if this is the same one under another name or in another form.
    pub accession: Option<Accession>,
    /// The message's flags, if its source has others than the document that is read.
    pub flags: Option<Flags>,
    pub filing: Filing,
}

impl Fresh {
    /// A document that is new to the collection, or takes the place of another one.
    pub fn new(entry: usize, name: Name, group: String, replaces: Option<Stored>) -> Self {
        Self {
            entry,
            name,
            group,
            replaces,
            accession: None,
            flags: None,
            filing: Filing::default(),
        }
    }

    /// The row of the replaced document's bulk, if this is that document. It must stay in its group, since the
    /// users of the old group may know the key to its bulk.
    pub(crate) fn bulk_to_take_over(&self) -> Option<Hit> {
        self.replaces
            .as_ref()
            .filter(|old| old.group == self.group && self.accession.is_some())?
            .bulk
    }

    pub(crate) fn record(&self, source: &dyn Documents) -> hushdex_sources::Result<Record> {
        let mut record = source.record(self.entry)?;
        (record.document.name, record.accession) = (self.name.clone(), self.accession);
        record.filing = self.filing.clone();
        record.print.iter_mut().zip(self.flags).for_each(|(print, flags)| print.flags = flags);
        Ok(record)
    }
}

impl Edits {
    /// The size of the new documents. Fails if they would not fit in memory.
    pub(crate) fn bytes(&self, source: &dyn Documents) -> Result<u64> {
        let bytes = self.fresh.iter().map(|fresh| source.entries()[fresh.entry].size).sum();
        if bytes > MAX_ADDITION { Err(Error::LargeAddition(bytes)) } else { Ok(bytes) }
    }
}

/// What an addition stored.
#[derive(Debug, Default)]
pub struct Added {
    pub added: u64,
    pub replaced: u64,
    pub new_groups: Vec<String>,
    /// The row of each document that was written, also of those that a merge took along.
    pub rows: Vec<(Name, Hit)>,
    pub remarks: Remarks,
}
