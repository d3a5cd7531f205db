//! Gathers text that comes as bytes of changing code pages and as halves of UTF-16 pairs.

use std::mem::take;

use hushdex_extraction::text::CodePage;

use super::words::SYMBOLS;

/// Text so far. Its end stays undecoded, since the rest of a character may follow.
#[derive(Default)]
pub struct Text {
    decoded: String,
    bytes: Vec<u8>,
    page: CodePage,
    units: Vec<u16>,
}

impl Text {
    /// Adds bytes in a font's code page.
    pub fn push_bytes(&mut self, bytes: &[u8], page: CodePage) {
        if page != self.page || !self.units.is_empty() {
            self.decode();
        }
        self.page = page;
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
        take(&mut self.decoded)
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
    }
}
