//! What a document says, and the terms that it is indexed under.

mod cards;
mod document;
mod foreign;
mod html;
pub(crate) mod mail;
mod plain;
mod presentation;
pub(crate) mod row;
mod style;
mod walk;
mod xml;

use std::collections::BTreeSet;

pub use hushdex_extraction::Unread;
use hushdex_scheme::Fields;
use jiff::Timestamp;
use jiff::tz::Offset;
use serde::{Deserialize, Serialize};

pub(crate) use self::document::{Parsing, read};
pub use self::presentation::{Attachment, Part, Presentation};
use crate::analyzer::{self, DATE_PREFIXES, EVERYTHING, Field, HAS_ATTACHMENT, HAS_UNINDEXED};
use crate::{Annex, Document, Excess, Filing};

/// As JSON it is an extract or a part of an outline, so the names of its fields are part of the format.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Content {
    /// Seconds since 1970.
    pub date: Option<i64>,
    pub from: String,
    /// To, Cc and Bcc.
    pub to: String,
    pub cc: String,
    pub bcc: String,
    /// The further addresses of its header, such as Reply-To and Delivered-To.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub other_addresses: String,
    pub subject: String,
    /// Its Message-ID, without the angle brackets.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub message_id: Option<String>,
    /// The Message-IDs of its In-Reply-To and References.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub references: Vec<String>,
    /// Each part of the text. A phrase does not run from one into the next.
    pub body: Vec<String>,
    /// Their names, and their text.
    pub attachments: Vec<String>,
    /// Of its attachments and members, and its own if it is not mail.
    pub file_names: Vec<String>,
    pub has_attachment: bool,
    /// Why some of it is not searchable.
    pub unread: BTreeSet<Unread>,
    /// It is a message, or a row with a column for a date.
    pub should_have_date: bool,
    /// Gmail's.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub labels: Vec<String>,
    /// The folders in its name, and its mbox.
    #[serde(skip_serializing_if = "String::is_empty")]
    pub folder: String,
    /// There was no text, so the body is the document's name.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub is_textless: bool,
    /// Some attachment has no text that can be read.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub has_opaque_attachment: bool,
}

impl Content {
    pub(crate) fn extract(document: &Document) -> Result<Self, Excess> {
        let read = read(document, &Annex::default(), &Filing::default(), Parsing::Allowed);
        read.excess.map_or(Ok(read.content), Err)
    }

    /// The texts that a word in this field, or in none, is looked for in.
    pub fn texts(&self, fields: Fields, field: Option<Field>) -> impl Iterator<Item = &str> {
        use std::slice::from_ref as one;
        let texts: [&[String]; 6] = match (field, fields) {
            (None, Fields::None) => [one(&self.subject), &self.body, &[], &[], &[], &[]],
            (None, Fields::All) => [
                one(&self.subject),
                one(&self.from),
                one(&self.to),
                one(&self.other_addresses),
                &self.body,
                &self.attachments,
            ],
            (Some(field), _) => [self.field(field), &[], &[], &[], &[], &[]],
        };
        texts.into_iter().flatten().map(String::as_str)
    }

    fn field(&self, field: Field) -> &[String] {
        std::slice::from_ref(match field {
            Field::From => &self.from,
            Field::To => &self.to,
            Field::Subject => &self.subject,
            Field::Cc => &self.cc,
            Field::Bcc => &self.bcc,
            Field::Folder => &self.folder,
            Field::Filename => return &self.file_names,
            Field::Label => return &self.labels,
        })
    }

    /// Calls `visit` with each term, as often as it occurs.
    pub fn terms(&self, fields: Fields, mut visit: impl FnMut(&str)) {
        visit(EVERYTHING);
        for text in self.texts(fields, None).filter(|text| !text.is_empty()) {
            analyzer::tokens(text, |token| token.spellings().for_each(&mut visit));
        }
        if !self.unread.is_empty() {
            visit(HAS_UNINDEXED);
        }
        if fields == Fields::None {
            return;
        }
        if self.has_attachment {
            visit(HAS_ATTACHMENT);
        }
        let mut term = String::new();
        for field in Field::ALL {
            for text in self.field(field).iter().filter(|text| !text.is_empty()) {
                term.replace_range(.., field.prefix());
                analyzer::tokens(text, |token| {
                    for spelling in token.spellings() {
                        term.truncate(field.prefix().len());
                        term.push_str(spelling);
                        visit(&term);
                    }
                });
            }
        }
        self.links().for_each(|id| visit(&analyzer::link_term(id)));
        let day = self.timestamp().map(|time| Offset::UTC.to_datetime(time).date());
        if let Some(day) = day.filter(|day| day.year() >= 0) {
            DATE_PREFIXES.iter().for_each(|&len| visit(&analyzer::date_term(day, len)));
        }
    }

    pub fn keywords(&self, fields: Fields) -> BTreeSet<String> {
        let mut keywords = BTreeSet::new();
        self.terms(fields, |term| _ = keywords.insert(analyzer::keyword(term).into_owned()));
        keywords
    }

    /// The Message-IDs that tie it to its conversation: its own, and those that it refers to.
    pub fn links(&self) -> impl Iterator<Item = &str> {
        self.message_id.iter().chain(&self.references).map(String::as_str)
    }

    pub fn timestamp(&self) -> Option<Timestamp> {
        Timestamp::from_second(self.date?).ok()
    }
}

/// A field may be given twice.
fn append(field: &mut String, more: &str) {
    if !field.is_empty() && !more.is_empty() {
        field.push_str(", ");
    }
    field.push_str(more);
}
