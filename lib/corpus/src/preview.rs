//! What a list of hits or a reading pane shows of a document. It never needs a large document's bulk.

#![warn(missing_docs)]

use hushdex_scheme::Digest;

use crate::content::mail::start::Start;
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

    /// The SHA-256 of the original.
    pub fn sha256(&self) -> Digest {
        self.record.sha256()
    }

    /// The decoded values of some of a message's headers. A header that it lacks gives an empty string, and so does
    /// a document that is not mail.
    pub fn headers<const N: usize>(&self, names: [&str; N]) -> [String; N] {
        let document = Some(&self.record.document).filter(|document| document.format.is_mail());
        let message = document.and_then(|document| document.message().ok()).unwrap_or_default();
        let headers = Start::of(&message).headers;
        names.map(|name| headers.text(&[name]))
    }

    /// The length of the original, in bytes.
    pub fn original_len(&self) -> u64 {
        self.record.original_len()
    }
}
