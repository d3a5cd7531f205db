//! What a list of hits or a reading pane shows of a document. It never needs a large document's bulk.

#![warn(missing_docs)]

use crate::{Accession, Content, Format, Name, Presentation, Record, Result};

/// A stored document's text, without the promise of its original bytes.
#[derive(Clone, Debug)]
pub struct Preview {
    /// Which document it is.
    pub document: Label,
    /// Its lasting id, and when it was received.
    pub accession: Option<Accession>,
    record: Record,
}

/// The name and the kind of a document.
#[derive(Clone, Debug)]
pub struct Label {
    /// The name that it is stored under.
    pub name: Name,
    /// How its bytes are read.
    pub format: Format,
}

impl From<Record> for Preview {
    fn from(record: Record) -> Self {
        let document = Label { name: record.document.name.clone(), format: record.document.format };
        Self { document, accession: record.accession, record }
    }
}

impl Preview {
    /// What the document says. No parser runs.
    pub fn content(&self) -> Result<Content> {
        self.record.content()
    }

    /// The document as a mail program would show it. A large one has no attachment's bytes, but for small pictures.
    pub fn presentation(&self) -> Presentation {
        match &self.record.annex.outlined {
            Some(outlined) => outlined.outline.presentation.clone(),
            None => Presentation::of(&self.record.document),
        }
    }

    /// The length of the original, in bytes.
    pub fn original_len(&self) -> u64 {
        match &self.record.annex.outlined {
            Some(outlined) => outlined.outline.original_len,
            None => self.record.document.original().len() as u64,
        }
    }
}
