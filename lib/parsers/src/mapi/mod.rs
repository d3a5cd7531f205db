//! Outlook's model of a message, which `.msg`, `winmail.dat` and PST files store in three ways.

mod compressed_rtf;
mod headers;
pub mod id;
pub mod mail;
mod mime;
mod properties;

use std::collections::HashMap;

use hushdex_extraction::text::CodePage;
use hushdex_extraction::{Header, Piece};

pub use self::headers::ticks;
pub use self::properties::{Properties, Value};
use crate::expansion::Expansion;
use crate::{Sink, rtf};

/// How many messages may lie one within the other, below the file's own.
pub const DEEPEST: usize = 64;

/// A message without its attachments.
#[derive(Default)]
pub struct Message<'a> {
    pub properties: Properties<'a>,
    pub recipients: Vec<Properties<'a>>,
}

/// How to read the attachments of a message.
#[derive(Clone, Copy)]
pub struct Cover {
    /// The code page of their names.
    pub page: CodePage,
    /// Outlook keeps the whole content of S/MIME mail as its one attachment.
    is_smime: bool,
}

impl Message<'_> {
    /// Hands over headers and bodies. Only at depth 0 are the headers those of the file.
    pub fn hand_over(&self, depth: usize, expansion: &mut Expansion, sink: Sink<'_>) -> Cover {
        let (properties, page) = (&self.properties, self.properties.code_page());
        let envelope = headers::Envelope::of(self, page);
        for (header, text) in envelope.texts() {
            match header {
                _ if depth == 0 => sink(Piece::Header(header, text)),
                Header::MessageId | Header::References => {}
                _ => sink(Piece::Text(text)),
            }
        }
        if let (0, Some(date)) = (depth, envelope.date) {
            sink(Piece::Date(date));
        }
        let fields = [id::BODY].into_iter().chain(id::FORM_FIELDS.iter().map(|(id, _)| *id));
        fields.filter_map(|id| properties.text(id, page)).for_each(|text| sink(Piece::Text(text)));
        // The bodies should say the same, but one may be cut short or be a mere notice.
        if let Some(html) = properties.text(id::HTML, self.html_page().unwrap_or(page)) {
            sink(Piece::Html(html));
        }
        if let Some(compressed @ [_, ..]) = properties.bytes(id::COMPRESSED_RTF) {
            let body = compressed_rtf::expand(compressed, expansion);
            expansion.note(rtf::read(&body, sink));
        }
        let class = properties.text(id::MESSAGE_CLASS, page).unwrap_or_default();
        Cover { page, is_smime: class.to_ascii_lowercase().contains(".smime") }
    }

    /// Binary HTML is as it came from the internet, which is not how the other text is kept.
    fn html_page(&self) -> Option<CodePage> {
        self.properties.bytes(id::HTML)?;
        let stated = self.properties.number(id::INTERNET_CODE_PAGE);
        Some(stated.map_or(CodePage::UNKNOWN, CodePage::numbered))
    }
}

impl Cover {
    /// An attachment's name; empty if it has none.
    pub fn name(self, attachment: &Properties<'_>) -> String {
        let names = [id::LONG_FILE_NAME, id::SHORT_FILE_NAME, id::DISPLAY_NAME];
        attachment.first_text(&names, self.page).unwrap_or_default()
    }

    /// The piece for an attachment that is not a message.
    pub fn piece(self, name: String, bytes: Vec<u8>) -> Piece {
        let is_content =
            self.is_smime && (name.is_empty() || name.to_lowercase().ends_with(".p7m"));
        if is_content { Piece::Body(bytes) } else { Piece::File { name, bytes } }
    }
}

/// Hands over the name under which a message is attached, if it has one.
pub fn hand_over_title(name: String, sink: Sink<'_>) {
    if !name.is_empty() {
        sink(Piece::Text(name));
    }
}

/// The numeric name for which each of a file's own ids stands, given the entries of its table of names.
pub fn numeric_names(entries: &[u8]) -> HashMap<u16, u16> {
    let named = |entry: &[u8; 8]| {
        let [name, above, kind, index] =
            [0, 2, 4, 6].map(|at| u16::from_le_bytes([entry[at], entry[at + 1]]));
        (kind & 1 == 0 && above == 0 && name >= id::FIRST_NAMED)
            .then_some((index | id::FIRST_NAMED, name))
    };
    entries.as_chunks().0.iter().filter_map(named).collect()
}
