//! Gathers text that comes as bytes of changing code pages and as halves of UTF-16 pairs.

use std::mem::take;

use super::words::SYMBOLS;
use crate::code_page::CodePage;

/// Text so far. Its end stays undecoded, since the rest of a character may follow.
#[derive(Default)]
pub struct Text {
    decoded: String,
    bytes: Vec<u8>,
    page: CodePage,
    document_page: CodePage,
    units: Vec<u16>,
    second_readings: String,
}

impl Text {
    /// Adds bytes in a font's code page.
    pub fn push_bytes(&mut self, bytes: &[u8], page: CodePage, document_page: CodePage) {
        if page != self.page || !self.units.is_empty() {
            self.decode();
        }
        (self.page, self.document_page) = (page, document_page);
        self.bytes.extend(bytes);
    }

    /// Adds a UTF-16 code unit.
    pub fn push_unit(&mut self, unit: u16) {
        if !self.bytes.is_empty() {
            self.decode();
        }
        self.units.push(unit);
    }

    /// Adds text that needs no decoding.
    pub fn push_str(&mut self, text: &str) {
        self.decode();
        self.decoded += text;
    }

    /// Ends the line, unless it is empty.
    pub fn end_line(&mut self) {
        self.decode();
        if !self.decoded.is_empty() && !self.decoded.ends_with('\n') {
            self.decoded.push('\n');
        }
    }

    /// All the text, which leaves this empty.
    pub fn take(&mut self) -> String {
        self.decode();
        take(&mut self.decoded) + &take(&mut self.second_readings)
    }

    fn decode(&mut self) {
        self.decoded += &String::from_utf16_lossy(&take(&mut self.units));
        let bytes = take(&mut self.bytes);
        if bytes.is_empty() {
            return;
        }
        if self.page == SYMBOLS {
            // The J that shows as a smile must not join the word before it.
            self.decoded.extend([" ", &CodePage::WESTERN.decode(&bytes), " "]);
            return;
        }
        self.decoded += &self.page.decode(&bytes);
        // Some writers call every font Western. Runs of high bytes suggest the document's script.
        if self.page == CodePage::WESTERN
            && self.document_page != CodePage::WESTERN
            && bytes.windows(3).any(|run| !run.iter().any(u8::is_ascii) && run[0] != run[1])
        {
            self.second_readings.extend(["\n", &self.document_page.decode(&bytes)]);
        }
    }
}
