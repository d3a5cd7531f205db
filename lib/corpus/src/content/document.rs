//! From a whole document to its content.

use hushdex_extraction::text::decode;
use hushdex_scheme::Fields;

use super::foreign::{Allowance, Extracts};
use super::mail::headers::Kind;
use super::mail::start::envelope_date;
use super::walk::{File, Place, Walk};
use super::{Content, Unread, row};
use crate::compression::unpacked;
use crate::{Annex, Document, Excess, Filing, Format, MAX_DOCUMENT, is_text, mailbox};

/// Whether a file that has no extract yet is given to a parser.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Parsing {
    Allowed,
    Never,
}

pub(crate) struct Read {
    pub content: Content,
    /// All of them, if parsing was allowed.
    pub extracts: Vec<Content>,
    /// The limit at which reading stopped.
    pub excess: Option<Excess>,
}

pub(crate) fn read(document: &Document, annex: &Annex, filing: &Filing, parsing: Parsing) -> Read {
    let allowance = (parsing == Parsing::Allowed).then(Allowance::whole);
    let mut walk = Walk::new(Extracts { sealed: &annex.extracts, allowance, met: Vec::new() });
    let outcome = walk.document(document, annex);
    if outcome.is_err() {
        walk.leave_unread(Unread::TooLarge);
    }
    let (mut content, name) = (walk.content, decode(document.name.as_bytes(), None));
    let has_text =
        content.texts(Fields::All, None).any(|text| text.contains(char::is_alphanumeric));
    content.is_textless = !has_text;
    content.has_opaque_attachment = document.format.is_mail() && !content.unread.is_empty();
    if content.is_textless {
        content.body = vec![name.to_string()];
    } else if outcome == Ok(Was::Binary) {
        // Such a file's name often says what its text does not.
        content.body.push(name.to_string());
    }
    content.folder = mailbox::folders(document, filing);
    if matches!(document.format, Format::Text | Format::Html) {
        content.file_names.extend(name.rsplit('/').next().map(str::to_owned));
    }
    Read { content, extracts: walk.extracts.met, excess: outcome.err() }
}

#[derive(PartialEq, Eq)]
enum Was {
    Binary,
    Text,
}

impl Walk<'_> {
    fn document(&mut self, document: &Document, annex: &Annex) -> Result<Was, Excess> {
        let plain = unpacked(&document.bytes, MAX_DOCUMENT)?;
        let bytes = &*plain.bytes;
        if !plain.is_whole {
            self.leave_unread(Unread::Damaged);
        }
        match document.format {
            Format::Mail => self.message(bytes, Place::TOP)?,
            Format::MboxMessage => {
                self.message(&document.original(), Place::TOP)?;
                if self.content.date.is_none() {
                    self.content.date = crate::lines(bytes).next().and_then(envelope_date);
                }
            }
            Format::Row => row::read(&decode(bytes, None), annex.date_order, &mut self.content),
            format => {
                let (name, kind) = (&document.name, &Kind::default());
                self.expanded(&File { name, bytes, format: Some(format), kind }, Place::TOP)?;
                if !is_text(bytes) {
                    return Ok(Was::Binary);
                }
            }
        }
        Ok(Was::Text)
    }
}
