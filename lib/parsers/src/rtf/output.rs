//! Sends each character to where its group says that it belongs.

use std::mem::take;

use hushdex_extraction::Piece;
use hushdex_extraction::text::CodePage;

use super::Group;
use super::embedded::{Object, link_host};
use super::text::Text;
use super::words::Destination;
use crate::Sink;

/// The property of a shape that holds the words of WordArt.
const WORD_ART: &str = "gtextUNICODE";

/// What has been found. Asides come after the body, so that they break none of its phrases.
#[derive(Default)]
pub struct Output {
    /// The document's code page.
    pub page: CodePage,
    /// Whether the body is HTML that Outlook wrapped.
    pub is_html: bool,
    body: Text,
    asides: Text,
    has_body_gone_on: bool,
    instruction: Text,
    property_name: Text,
    is_word_art: bool,
    object: Object,
}

impl Output {
    /// Adds text in the code page of its font, if the font has one.
    pub fn push_bytes(&mut self, group: &Group, bytes: &[u8], font_page: Option<CodePage>) {
        let document_page = self.page;
        let page = match group.destination {
            Destination::Object => return self.object.push_digits(bytes),
            Destination::HtmlTag => document_page,
            _ => font_page.unwrap_or(document_page),
        };
        let needs_escapes = self.needs_escapes(group);
        let Some(text) = self.text(group) else { return };
        // Neither of these bytes is ever the second of a character.
        for run in bytes.split_inclusive(|byte| needs_escapes && b"<&".contains(byte)) {
            let parts: [&[u8]; 2] = match run {
                [before @ .., b'<'] if needs_escapes => [before, b"&lt;"],
                [.., b'&'] if needs_escapes => [run, b"amp;"],
                _ => [run, b""],
            };
            parts.iter().for_each(|part| text.push_bytes(part, page));
        }
    }

    /// Adds the character of a `\u`, whose number is signed, and from a few writers over 16 bits.
    pub fn push_code(&mut self, group: &Group, number: i32) {
        match u32::try_from(number).ok().and_then(char::from_u32) {
            Some(ascii @ ('<' | '&')) => self.push_bytes(group, &[ascii as u8], None),
            Some(character) => {
                for unit in character.encode_utf16(&mut [0; 2]) {
                    self.push_unit(group, *unit);
                }
            }
            None => self.push_unit(group, number as u16),
        }
    }

    /// Adds a UTF-16 code unit.
    pub fn push_unit(&mut self, group: &Group, unit: u16) {
        if let Some(text) = self.text(group) {
            text.push_unit(unit);
        }
    }

    /// Adds what follows `\bin`.
    pub fn push_binary(&mut self, group: &Group, bytes: &[u8]) {
        if group.destination == Destination::Object {
            self.object.push_bytes(bytes);
        }
    }

    /// Keeps the next aside apart from the last.
    pub fn start_aside(&mut self) {
        self.asides.end_line();
    }

    /// Uses what a destination has gathered, now that its group is closed.
    pub fn leave(&mut self, destination: Destination, sink: Sink<'_>) {
        match destination {
            Destination::Aside | Destination::PropertyValue => self.asides.end_line(),
            Destination::PropertyName => {
                self.is_word_art = self.property_name.take().trim() == WORD_ART
            }
            Destination::Instruction => {
                if let Some(host) = link_host(&self.instruction.take()) {
                    self.asides.end_line();
                    self.asides.push_str(host);
                    self.asides.end_line();
                }
            }
            Destination::Object => match take(&mut self.object).into_file(self.page) {
                Ok(file) => file.into_iter().for_each(sink),
                Err(why) => sink(Piece::Unread(why)),
            },
            _ => {}
        }
    }

    /// Hands over the text.
    pub fn finish(mut self, sink: Sink<'_>) {
        let body_piece: fn(String) -> Piece = if self.is_html { Piece::Html } else { Piece::Text };
        for (text, piece) in [(self.body.take(), body_piece), (self.asides.take(), Piece::Text)] {
            if !text.trim().is_empty() {
                sink(piece(text));
            }
        }
    }

    fn needs_escapes(&self, group: &Group) -> bool {
        self.is_html && group.destination == Destination::Body
    }

    fn text(&mut self, group: &Group) -> Option<&mut Text> {
        let is_aside = match group.destination {
            _ if group.is_fallback => return None,
            Destination::Body if self.is_html && group.is_not_html => return None,
            Destination::Body if self.is_html => false,
            // Left in the body, a deleted word would join the word that replaced it.
            Destination::Body => group.is_hidden || group.is_deleted,
            Destination::HtmlTag if self.is_html => false,
            Destination::Aside => true,
            Destination::PropertyValue if self.is_word_art => true,
            Destination::Instruction => return Some(&mut self.instruction),
            Destination::PropertyName => return Some(&mut self.property_name),
            _ => return None,
        };
        if is_aside && self.has_body_gone_on {
            self.asides.end_line();
        }
        self.has_body_gone_on = !is_aside;
        Some(if is_aside { &mut self.asides } else { &mut self.body })
    }
}
