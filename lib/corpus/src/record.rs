//! A document together with what was worked out about it once, so that it need never be again.

use serde::{Deserialize, Serialize};

use crate::content::{self, Parsing};
use crate::{Accession, Content, DateOrder, Document, Error, Excess, Outlined, Print, Result};

/// All that is sealed of a document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// The original; or only its head, if the record is [outlined](crate::Outline).
    pub document: Document,
    /// Empty for nearly all mail.
    pub annex: Annex,
    /// A collection has taken it in, so a limit may cut its text short, but not leave it out.
    pub is_admitted: bool,
    /// `None` until the document is first archived.
    pub accession: Option<Accession>,
    /// The document's print, if it has been taken already.
    pub print: Option<Print>,
}

/// What a document's content depends on beside its own bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Annex {
    /// What the whole column showed, for a row whose date could be read in two ways.
    pub(crate) date_order: Option<DateOrder>,
    /// What parsers made of the document's files.
    pub(crate) extracts: Vec<Content>,
    /// What stands in for a large document's bulk. The fields above are then in the bulk.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) outlined: Option<Box<Outlined>>,
}

impl Annex {
    /// Makes the annex of a document that no parser has seen yet.
    pub fn with_date_order(date_order: Option<DateOrder>) -> Self {
        Self { date_order, ..Self::default() }
    }

    /// Whether there is nothing to seal.
    pub fn is_empty(&self) -> bool {
        *self == Self::default()
    }

    /// JSON, or nothing at all.
    pub fn to_bytes(&self) -> Vec<u8> {
        match self.is_empty() {
            true => Vec::new(),
            false => serde_json::to_vec(self).expect("an annex has no map"),
        }
    }

    /// The inverse of [`Self::to_bytes`].
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        if bytes.is_empty() { Some(Self::default()) } else { serde_json::from_slice(bytes).ok() }
    }

    /// Whether this says how a row's date is read.
    pub fn orders_date(&self) -> bool {
        self.date_order.is_some()
    }
}

impl From<Document> for Record {
    fn from(document: Document) -> Self {
        Self { document, annex: Annex::default(), is_admitted: false, accession: None, print: None }
    }
}

impl Record {
    /// What it says. No parser runs.
    pub fn content(&self) -> Result<Content> {
        if let Some(outlined) = &self.annex.outlined {
            return Ok(outlined.outline.content.clone());
        }
        let read = content::read(&self.document, &self.annex, Parsing::Never);
        self.confirm(read.excess).map(|()| read.content)
    }

    /// Makes the record ready to be sealed, and returns what it says. Its files that need a
    /// parser, and have not had one, get one now.
    pub fn prepare(&mut self) -> Result<Content> {
        if self.annex.outlined.is_some() {
            return self.content();
        }
        let read = content::read(&self.document, &self.annex, Parsing::Allowed);
        self.confirm(read.excess)?;
        self.annex.extracts = read.extracts;
        self.is_admitted = true;
        Ok(read.content)
    }

    fn confirm(&self, excess: Option<Excess>) -> Result<()> {
        let excess = excess.filter(|_| !self.is_admitted);
        excess.map_or(Ok(()), |excess| Err(Error::Excess(self.document.name.clone(), excess)))
    }
}
