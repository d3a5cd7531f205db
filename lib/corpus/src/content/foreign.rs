//! Files that need a parser. What one comes to is its *extract*, which is sealed with the document.

use std::borrow::Cow;
use std::time::{Duration, Instant};

use hushdex_extraction::text::decode;
use hushdex_extraction::{Header, Kind, Limits, Piece, parse};

use super::mail::headers;
use super::walk::{File, Place, Walk};
use super::{Content, Unread, append, html};
use crate::{Excess, MAX_DOCUMENT};

/// For each file.
const SECONDS: u64 = 20;
const MEMORY: u64 = 1 << 30;
/// For a file and all the files within it.
const PATIENCE: Duration = Duration::from_secs(120);
const ROOM: u64 = 2 * MAX_DOCUMENT;
const MAX_TEXT: usize = 32 << 20;
const MAX_PARSERS_DEEP: usize = 8;
/// For all the files of a document. Hadoop gives a silent task ten minutes.
const DOCUMENT_PATIENCE: Duration = Duration::from_secs(300);
const DOCUMENT_TEXT: usize = 2 * MAX_TEXT;

/// What a document, or a file in it, may still spend on parsers.
#[derive(Clone, Copy)]
pub(crate) struct Allowance {
    deadline: Instant,
    /// Of a document, for the text that is kept. Of a file, for all that parsers hand over.
    room: u64,
}

impl Allowance {
    pub(crate) fn whole() -> Self {
        Self { deadline: Instant::now() + DOCUMENT_PATIENCE, room: DOCUMENT_TEXT as u64 }
    }
}

/// A walk meets a document's files in one order, which is that of their extracts.
#[derive(Default)]
pub(crate) struct Extracts<'a> {
    pub sealed: &'a [Content],
    /// `None` if nothing may be parsed.
    pub allowance: Option<Allowance>,
    /// The extracts of the files that were met, if parsing is allowed.
    pub met: Vec<Content>,
}

impl Walk<'_> {
    pub(super) fn foreign(&mut self, bytes: &[u8], kind: Kind, place: Place) {
        let sealed = self.extracts.sealed.split_off_first();
        let is_final = |sealed: &&Content| !sealed.unread.contains(&Unread::NoParser);
        let extract = match (sealed, self.extracts.allowance) {
            (Some(sealed), allowance) if allowance.is_none() || is_final(&sealed) => {
                Cow::Borrowed(sealed)
            }
            (_, Some(allowance)) => Cow::Owned(self.extract(bytes, kind, place, allowance)),
            (_, None) => {
                Cow::Owned(Content { unread: [Unread::NoParser].into(), ..Content::default() })
            }
        };
        self.merge(&extract, place);
        if kind == Kind::Rtf && extract.unread.contains(&Unread::NoParser) {
            // Most of its words stand between the markup.
            self.add(decode(bytes, None).into_owned(), place);
        }
        if self.extracts.allowance.is_some() && place.parsers == 0 {
            self.extracts.met.push(extract.into_owned());
        }
    }

    /// Each outermost file has limits of its own, so that a bomb costs its neighbours nothing.
    fn extract(&mut self, bytes: &[u8], kind: Kind, place: Place, left: Allowance) -> Content {
        let mut inner = Walk::new(Extracts::default());
        if place.parsers > 0 {
            inner.expansion_left = self.expansion_left;
            inner.parse(bytes, kind, place, left);
            (self.expansion_left, self.extracts.allowance) =
                (inner.expansion_left, inner.extracts.allowance);
        } else {
            let deadline = left.deadline.min(Instant::now() + PATIENCE);
            inner.parse(bytes, kind, place, Allowance { deadline, room: ROOM });
            let kept = inner.content.shorten(MAX_TEXT.min(left.room as usize));
            self.extracts.allowance = Some(Allowance { room: left.room - kept as u64, ..left });
        }
        inner.content
    }

    fn parse(&mut self, bytes: &[u8], kind: Kind, mut place: Place, left: Allowance) {
        let patience = left.deadline.saturating_duration_since(Instant::now());
        self.extracts.allowance = Some(left);
        if place.parsers >= MAX_PARSERS_DEEP || left.room == 0 {
            return self.leave_unread(Unread::TooLarge);
        } else if patience.is_zero() {
            return self.leave_unread(Unread::OutOfTime);
        }
        let parsed =
            parse(bytes, &Limits { seconds: SECONDS, patience, memory: MEMORY, room: left.room });
        self.extracts.allowance = Some(Allowance { room: parsed.room, ..left });
        (place.parsers, place.is_attached, place.is_outermost) = (place.parsers + 1, false, true);
        self.pieces(parsed.pieces, kind, place);
    }

    fn pieces(&mut self, pieces: Vec<Piece>, kind: Kind, place: Place) {
        let mut text = String::new();
        for piece in pieces {
            if let Piece::Text(more) = &piece {
                text.extend([more, "\n"]);
            } else if self.piece(piece, kind, place).is_err() {
                self.leave_unread(Unread::TooLarge);
            }
        }
        if !text.trim().is_empty() {
            self.content.body.insert(0, text);
        }
    }

    fn piece(&mut self, piece: Piece, kind: Kind, mut place: Place) -> Result<(), Excess> {
        let content = &mut self.content;
        match piece {
            Piece::Text(_) => {}
            Piece::Header(header, text) => {
                content.should_have_date = true;
                match header {
                    Header::From => append(&mut content.from, &text),
                    Header::Subject => append(&mut content.subject, &text),
                    Header::Cc => append(&mut content.cc, &text),
                    Header::Bcc => append(&mut content.bcc, &text),
                    Header::MessageId => content.message_id = headers::message_ids(&text).pop(),
                    Header::References => content.references.extend(headers::message_ids(&text)),
                    Header::To => {}
                }
                if matches!(header, Header::To | Header::Cc | Header::Bcc) {
                    append(&mut content.to, &text);
                }
            }
            Piece::Date(date) => content.date = Some(date),
            Piece::Html(page) => {
                let texts = html::texts(&page);
                texts.into_iter().for_each(|text| self.add(text, place));
            }
            Piece::Body(bytes) if is_mime(&bytes) && matches!(kind, Kind::Cms | Kind::Pgp) => {
                self.message(&bytes, place.deeper()?)?
            }
            Piece::Body(bytes) => {
                let kind = &headers::Kind::default();
                self.file(
                    &File { name: &"".into(), bytes: &bytes, format: None, kind },
                    place.inner(),
                )?;
            }
            Piece::File { name, bytes } => {
                // An archive's members are all the text that it has.
                place.is_attached = kind != Kind::Zip;
                content.has_attachment |= place.is_attached;
                self.member(&name, &bytes, place)?;
            }
            Piece::Unread(reason) => self.leave_unread(reason),
        }
        Ok(())
    }

    fn merge(&mut self, extract: &Content, place: Place) {
        let content = &mut self.content;
        if place.is_outermost {
            (content.date, content.should_have_date) = (extract.date, extract.should_have_date);
            (content.from, content.to) = (extract.from.clone(), extract.to.clone());
            (content.cc, content.bcc) = (extract.cc.clone(), extract.bcc.clone());
            content.subject = extract.subject.clone();
            content.message_id = extract.message_id.clone();
            content.references = extract.references.clone();
        }
        content.attachments.extend_from_slice(&extract.attachments);
        content.file_names.extend_from_slice(&extract.file_names);
        content.has_attachment |= extract.has_attachment;
        content.unread.extend(&extract.unread);
        let headers = [&extract.subject, &extract.from, &extract.to];
        for text in extract.body.iter().chain(headers.into_iter().filter(|_| !place.is_outermost)) {
            self.add(text.clone(), place);
        }
    }
}

/// What was signed has a header with no sender, so it would not pass for mail.
fn is_mime(bytes: &[u8]) -> bool {
    let (headers, _) = headers::Headers::split(bytes.trim_ascii_start());
    headers.has("content-type") || headers.has("content-transfer-encoding")
}

impl Content {
    /// Keeps as much text as there is room for, and says how much that is.
    fn shorten(&mut self, most: usize) -> usize {
        let mut room = most;
        let headers =
            [&mut self.subject, &mut self.from, &mut self.to, &mut self.cc, &mut self.bcc];
        let parts = [&mut self.file_names, &mut self.body, &mut self.attachments];
        let ids = self.message_id.iter_mut().chain(&mut self.references);
        for text in headers.into_iter().chain(ids).chain(parts.into_iter().flatten()) {
            if text.len() > room {
                let end = (0..=room).rfind(|&end| text.is_char_boundary(end));
                *text = text[..end.unwrap_or(0)].to_owned();
                self.unread.insert(Unread::TooLarge);
            }
            room -= text.len();
        }
        most - room
    }
}
