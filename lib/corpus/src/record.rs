//! A document together with what was worked out about it once, so that it need never be again.

use serde::{Deserialize, Serialize};

use crate::content::{self, Parsing};
use crate::{Content, DateOrder, Document, Error, Excess, Format, Result, Rules};

/// All that is sealed of a document.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Record {
    /// The original.
    pub document: Document,
    /// Empty for nearly all mail.
    pub annex: Annex,
    /// What it is read by.
    pub rules: Rules,
    /// A collection has taken it in, so a limit may cut its text short, but not leave it out.
    pub is_admitted: bool,
}

/// What a document's content depends on beside its own bytes.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Annex {
    /// What the whole column showed, for a row whose date could be read in two ways.
    pub(crate) date_order: Option<DateOrder>,
    /// What parsers made of the document's files.
    pub(crate) extracts: Vec<Content>,
}

impl Annex {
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
        Self { document, annex: Annex::default(), rules: Rules::LATEST, is_admitted: false }
    }
}

impl Record {
    /// What it says. No parser runs.
    pub fn content(&self) -> Result<Content> {
        let read = content::read(&self.document, &self.annex, self.rules, Parsing::Never);
        self.confirm(read.excess).map(|()| read.content)
    }

    /// Makes it ready for a collection with these rules, and returns what it says. Its files that
    /// need a parser, and have not had one, get one now.
    pub fn prepare(&mut self, rules: Rules) -> Result<Content> {
        self.move_to(rules);
        let read = content::read(&self.document, &self.annex, rules, Parsing::Allowed);
        self.confirm(read.excess)?;
        self.annex.extracts = read.extracts;
        self.is_admitted = true;
        Ok(read.content)
    }

    /// From now on it is read by these rules. Later ones know more files for mail.
    pub fn move_to(&mut self, rules: Rules) {
        let Document { name, format, bytes } = &mut self.document;
        // In format 1 the owner does not vouch for the format, so it stays only if the bytes bear it out.
        let is_borne_out = || match format {
            Format::MboxMessage => bytes.starts_with(b"From "),
            Format::Row => serde_json::from_slice::<serde::de::IgnoredAny>(bytes).is_ok(),
            _ => false,
        };
        if self.rules < rules && !is_borne_out() {
            *format = Format::by(rules, name, bytes);
        }
        if rules == Rules::V1 {
            self.annex = Annex::default();
        }
        self.rules = rules;
    }

    fn confirm(&self, excess: Option<Excess>) -> Result<()> {
        let is_fatal = !self.is_admitted || self.rules == Rules::V1;
        let excess = excess.filter(|_| is_fatal);
        excess.map_or(Ok(()), |excess| Err(Error::Excess(self.document.name.clone(), excess)))
    }
}
