//! A document together with what was worked out about it once, so that it need never be again.

use serde::{Deserialize, Serialize};

use crate::content::{self, Parsing};
use crate::{
    Accession, Content, DateOrder, Document, Error, Excess, Filing, Outlined, Print, Result,
    Unread, mailbox,
};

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
    pub filing: Filing,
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

    /// Has each file whose parser ran out of time parsed again, when the record is next prepared.
    pub fn retry_unfinished(&mut self) {
        for extract in self.extracts.iter_mut().filter(|it| it.unread.contains(&Unread::OutOfTime))
        {
            extract.unread.insert(Unread::NoParser);
        }
    }

    /// Whether this says how a row's date is read.
    pub fn orders_date(&self) -> bool {
        self.date_order.is_some()
    }
}

impl From<Document> for Record {
    fn from(document: Document) -> Self {
        let (annex, accession, print, filing) = Default::default();
        Self { document, annex, is_admitted: false, accession, print, filing }
    }
}

impl Record {
    /// What it says. No parser runs.
    pub fn content(&self) -> Result<Content> {
        if let Some(outlined) = &self.annex.outlined {
            // The document may have been filed anew since it was outlined.
            let folder = mailbox::folders(&self.document, &self.filing);
            return Ok(Content { folder, ..outlined.outline.content.clone() });
        }
        let read = content::read(&self.document, &self.annex, &self.filing, Parsing::Never);
        self.confirm(read.excess).map(|()| read.content)
    }

    /// Makes the record ready to be sealed, and returns what it says. Its files that need a
    /// parser, and have not had one, get one now.
    pub fn prepare(&mut self) -> Result<Content> {
        if self.annex.outlined.is_some() {
            return self.content();
        }
        let read = content::read(&self.document, &self.annex, &self.filing, Parsing::Allowed);
        self.confirm(read.excess)?;
        self.annex.extracts = read.extracts;
        self.is_admitted = true;
        Ok(read.content)
    }

    /// The record's entry in the ledger, as it travels from one segment to another.
    ///
    /// ```text
    /// entry  1 if it has an accession, plus 2 if it has a print (1) | accession | print | filing
    /// ```
    pub fn entry_to_bytes(&self) -> Vec<u8> {
        let mut bytes =
            vec![u8::from(self.accession.is_some()) + 2 * u8::from(self.print.is_some())];
        bytes.extend(self.accession.iter().flat_map(Accession::to_bytes));
        bytes.extend(self.print.iter().flat_map(Print::to_bytes));
        bytes.extend(self.filing.to_bytes());
        bytes
    }

    /// Makes the record that a collection has taken in, given the bytes of its annex and of its entry.
    pub fn admitted(document: Document, annex: &[u8], mut entry: &[u8]) -> Option<Self> {
        let mut record = Self { annex: Annex::from_bytes(annex)?, ..document.into() };
        let parts = *entry.split_off_first()?;
        if parts & 1 != 0 {
            let bytes = *entry.split_off(..Accession::LEN)?.first_chunk()?;
            record.accession = Some(Accession::from_bytes(bytes));
        }
        if parts & 2 != 0 {
            let bytes = *entry.split_off(..Print::LEN)?.first_chunk()?;
            record.print = Some(Print::from_bytes(bytes, &record.document.name));
        }
        Some(Self { filing: Filing::take(&mut entry)?, is_admitted: true, ..record })
    }

    fn confirm(&self, excess: Option<Excess>) -> Result<()> {
        let excess = excess.filter(|_| !self.is_admitted);
        excess.map_or(Ok(()), |excess| Err(Error::Excess(self.document.name.clone(), excess)))
    }
}
